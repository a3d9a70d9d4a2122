from pathlib import Path

import numpy as np
import polars as pl
import pytest

import boresight


def test_own_numbers_on_far_clocks_from_import_to_apply(cli):
    scenario = ["--targets", 3, "--periods", "8,10", "--sensors", 3]
    cli("simulate", "true", *scenario)
    cli("simulate", "own", *scenario, "--names", "own", "--time-offset-s", 3600)
    cli("import", "c", "own/sensors.csv", "own/measurements.csv")
    result = cli("solve", "c", "--json")
    assert result["match"] == "tracks"
    assert [s["time_offset_s"] for s in result["sensors"]] == pytest.approx(
        [0, 3600, -3600], abs=0.2
    )
    assert "matched" in cli("show", "c")
    cli("report", "c", "--output", "c.html")
    assert "a time zone?" in Path("c.html").read_text(encoding="utf-8")

    cli("apply", "c", "--output", "out.csv", "--positions", "fused.csv")
    raw, out, true = map(pl.read_csv, ("own/measurements.csv", "out.csv", "true/measurements.csv"))
    assert out.columns[out.columns.index("target") + 1] == "common_target"
    assert out["target"].equals(raw["target"])
    both = out.with_columns(read=raw["az_deg"]).join(true, left_on="read", right_on="az_deg")
    assert len(both) == len(raw) and np.abs(both["time_s"] - both["time_s_right"]).max() < 0.2
    both = both.drop_nulls("common_target")
    assert len(both) > 0.9 * len(raw)
    assert both.group_by("common_target").n_unique()["target_right"].max() == 1
    assert set(pl.read_csv("fused.csv")["target"]) <= set(both["common_target"])

    raw.filter(sensor="s2").write_csv("later.csv")
    cli("apply", "c", "later.csv", "--output", "one.csv")
    alone, same = pl.read_csv("one.csv"), out.filter(sensor="s2")
    assert alone["time_s"].equals(same["time_s"]) and alone["common_target"].is_null().all()


def test_a_mode_that_the_data_cannot_have_is_refused(cli):
    cli("simulate", "bare", "--names", "none")
    files = "bare/sensors.csv", "bare/measurements.csv"
    assert "missing column target" in cli("calibrate", *files, "--match", "names", status=2)
    assert "did you mean 'tracks'" in cli("calibrate", *files, "--match", "track", status=2)
    assert "--names" in cli("simulate", "other", "--clutter", 0.2, status=2)
    assert not Path("boresight.db").exists()


@pytest.mark.parametrize(
    "more", [pytest.param([], marks=pytest.mark.long), ["icao24"]], ids=["some addresses", "bare"]
)
def test_air_traffic_radars_without_names(recordings, more):
    folder = recordings / "atc-radars"
    plots = pl.read_csv(folder / "measurements.csv", infer_schema=False).drop("target", *more)
    result = boresight.solve(boresight.read(folder / "sensors.csv", plots))
    expected = pl.read_csv(folder / "expected.csv")["yaw_deg"].to_list()
    assert [s.orientation_deg[0] for s in result.sensors] == pytest.approx(expected, abs=0.025)
