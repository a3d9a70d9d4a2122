from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tests.field import FAULTS, field
from tests.world import rms, world

ALL = "rotation,range_offset,range_gain,time_offset"


@pytest.mark.parametrize(
    ("scenario", "estimate"),
    [
        ("--kinds 3d,2d", "rotation"),
        ("--periods 4,5,6,8 --time-offset-s 0.4 --range-offset-m 60 --range-gain 0.002", ALL),
        ("--kinds altitude --origin 40,-3 --range-offset-m 50", "rotation,range_offset"),
        ("--kinds 3d,2d --position-offset-m 40 --reference-sigma-m 2", "rotation,position"),
    ],
)
def test_a_corrected_file_has_nothing_left_to_correct(cli, scenario, estimate):
    cli("simulate", ".", *scenario.split())
    more = ["--estimate", estimate, "--json"] + ["--reference", "reference.csv"] * (
        "reference" in scenario
    )
    first = cli(
        "calibrate", "sensors.csv", "measurements.csv", "--truth", "truth.csv", "--name", "c", *more
    )
    assert first["error_mrad"] < 2
    cli("apply", "c", "--output", "corrected.csv")
    for sensor in cli("calibrate", "sensors.csv", "corrected.csv", *more)["sensors"]:
        keys = ("range_offset_m", "range_gain", "time_offset_s", "position_offset_m")
        for value, sigma in [
            ("misalignment_deg", "sigma_deg"),
            *((key, f"sigma_{key}") for key in keys),
        ]:
            assert not (
                np.abs(np.array(sensor[value], float)) > 0.5 * np.array(sensor[sigma], float) + 1e-9
            ).any()


@pytest.mark.parametrize("network", FAULTS)
def test_all_that_the_default_angles_rest_on_is_applied(cli, network):
    drawn = field(network, **FAULTS[network] | {"correlated": 0})
    drawn.sensors.write_csv("sensors.csv")
    drawn.plots.write_csv("plots.csv")
    first = cli("calibrate", "sensors.csv", "plots.csv", "--name", "c", "--json")
    cli("apply", "c", "--output", "corrected.csv")
    again = cli("calibrate", "sensors.csv", "corrected.csv", "--json")
    assert len(first["evident"]) > 1 and not again["evident"]
    for sensor in again["sensors"]:
        left, sigmas = (sensor[key][drawn.axes] for key in ("misalignment_deg", "sigma_deg"))
        assert (np.abs(left) < sigmas).all()


def test_a_run_in_which_nothing_fits_is_applied_only_by_number(cli):
    w = world()
    w.values[0, :, 1] *= -1
    for table, name in zip(w.tables(), ("sensors.csv", "plots.csv"), strict=False):
        table.write_csv(name)
    cli("calibrate", "sensors.csv", "plots.csv", "--name", "c", "--match", "names")
    assert "nothing fits in run 1" in cli("apply", "c", "--output", "out.csv", status=2)
    assert not Path("out.csv").exists()
    assert "Nothing fits" in cli("apply", "c", "--output", "out.csv", "--run", 1)


def test_a_free_combination_is_warned_of(cli):
    cli("simulate", ".", "--sensors", 2)
    cli("calibrate", "sensors.csv", "measurements.csv", "--name", "c")
    assert "free" in cli("apply", "c", "--output", "out.csv")


def test_a_new_file_keeps_its_columns_and_is_never_corrected_twice(cli, files):
    cli("calibrate", *files, "--name", "c")
    w = world()
    w.tables()[1].filter(sensor="s2").with_columns(code=pl.lit("007")).write_csv("new.csv")
    cli("apply", "c", "new.csv", "--output", "out.csv")
    out = pl.read_csv("out.csv", schema_overrides={"code": pl.String})
    north, east, _ = (w.points - w.sites[1]).T
    assert (
        rms((out["az_deg"].to_numpy() - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180)
        < 0.25
    )
    assert out["code"].unique().to_list() == ["007"]
    assert "already corrected" in cli("apply", "c", "out.csv", "--output", "again.csv", status=2)
    assert "would be lost" in cli("apply", "c", "new.csv", "--output", "new.csv", status=2)


def test_fused_positions_are_near_the_truth(cli, files):
    cli("calibrate", *files, "--name", "c")
    cli("apply", "c", "--output", "out.csv", "--positions", "fused.csv")
    assert (
        rms(
            pl.read_csv("fused.csv").select("north_m", "east_m", "down_m").to_numpy()
            - world().points
        )
        < 20
    )


def test_dates_stay_dates(cli, files):
    cli("calibrate", *files, "--name", "c")
    Path("new.csv").write_text(
        "time,target,sensor,az_deg,el_deg\n2026-05-04T12:00:00.25+02:00,t,s1,1,2"
    )
    cli("apply", "c", "new.csv", "--output", "out.csv")
    assert pl.read_csv("out.csv")["time"].to_list() == ["2026-05-04T10:00:00.250000Z"]
