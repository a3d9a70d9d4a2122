import csv
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import world


def test_history_flags_the_mast_that_moved(cli):
    spring, store = world(), boresight.Store()
    nudge = Rotation.from_rotvec([[0, 0, 0], [0, 0, 0.5], [0, 0, 0], [0, 0, 0]], degrees=True)
    for month in (9, 3, 6):
        turned = spring.rotations * nudge if month == 9 else spring.rotations
        w = world(month, sites=spring.sites, rotations=turned)
        store.add(f"m{month}", boresight.read_campaign(*w.tables()), date=f"2026-0{month}-01")
        cli("solve", f"m{month}")
    moved = cli("history", "s2", "--json")
    assert [(epoch["campaign"], epoch["moved"]) for epoch in moved] == [
        ("m3", False),
        ("m6", False),
        ("m9", True),
    ]
    assert moved[2]["change_deg"] == pytest.approx(0.5, abs=0.15)
    assert "between m6 and m9" in cli("history", "s2")
    assert "explain all" in cli("history", "s1")
    assert "no campaign" in cli("history", "s9", status=2)


NAMES = {"s1": "=SUM(A1)", "s2": "'+1", "s3": "-5", "s4": 'a,"b"'}


@pytest.fixture
def awkward(cli):
    sensors, plots = (
        table.with_columns(pl.col("sensor").replace(NAMES)) for table in world().tables()
    )
    plots = plots.with_columns(
        remark=pl.lit("@home"), snr=-pl.col("az_deg"), range=pl.lit(3), north_m=1
    )
    plots.with_columns(pl.col("sensor").replace("'+1", "''+1")).write_csv("m.csv")
    sensors.with_columns(pl.col("sensor").replace("'+1", "''+1")).write_csv("s.csv")
    cli(
        "calibrate",
        "s.csv",
        "m.csv",
        "--name",
        "=c",
        "--tag",
        "x",
        "--note",
        "n",
        "--date",
        "2020-02-02",
    )


def test_an_export_comes_back_with_the_same_hashes_and_results(cli, awkward):
    cli("export", "=c", "out")
    cli("import", "=c", "out", "--store", "other.db")
    for words in (["show", "=c"], ["list"]):
        first, second = (
            cli(*words, "--json", "--store", store) for store in ("boresight.db", "other.db")
        )
        assert first == second or first[0] | {"imported": 0} == second[0] | {"imported": 0}
    again = cli("solve", "=c", "--store", "other.db", "--json")
    assert again["problem_sha256"] == cli("show", "=c", "--json")["problem_sha256"]
    assert [sensor["name"] for sensor in again["sensors"]] == list(NAMES.values())
    assert Path("out/sources/2-m.csv").read_bytes() == Path("m.csv").read_bytes()
    assert "same data" in cli("import", "=c", "out/sensors.csv", "out/measurements.csv")
    assert cli("check", "--store", "other.db", "--json")["ok"]


def test_a_changed_export_is_refused_and_other_files_are_not_overwritten(cli, awkward):
    cli("export", "=c", "out")
    table = Path("out/measurements.csv")
    table.write_text(table.read_text().replace("\n10.0,", "\n10.5,"))
    assert "changed after the export" in cli("import", "d", "out", status=2)
    assert "overwritten" in cli("simulate", "out", status=2)
    assert "would be lost" in cli("show", "=c", "--csv", "boresight.db", status=2)


def test_no_name_in_a_csv_is_a_formula(cli, awkward):
    cli("export", "=c", "out")
    cli("compare", "=c", "--solver", "als", "--csv", "compared.csv")
    Path("shown.csv").write_text(cli("show", "=c", "--csv"))
    for name in ("out/measurements.csv", "compared.csv", "shown.csv"):
        rows = list(csv.DictReader(Path(name).read_text().splitlines()))
        texts = [row.get(key, "x") for row in rows for key in ("sensor", "campaign", "remark")]
        assert rows and not any(text[0] in "=+-@" for text in texts)
    assert np.isfinite(float(rows[0]["sigma_z_deg"]))
