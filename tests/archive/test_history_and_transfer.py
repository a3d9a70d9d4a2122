import csv
import resource
import shutil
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


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize("folder", ["new/deep", "earlier", "flight/.."])
@pytest.mark.parametrize("largest", [1000, 60_000])
def test_an_export_that_finds_the_disk_full_changes_nothing(cli, files, folder, largest):
    files[1].write_text(files[1].read_text() + "# a remark\n" * 10_000)  # its copy is the largest
    cli("import", "c", *files)
    cli("export", "c", "earlier")
    before, usual = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest, usual[1]))
    try:
        message = cli("export", "c", folder, status=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert message.startswith(f"Error: {folder}") and "cannot be written" in message
    assert contents() == before


def test_an_export_that_cannot_place_its_last_files_puts_the_earlier_ones_back(cli, files):
    cli("import", "c", *files)
    cli("export", "c", "out")
    Path("out/sensors.csv").write_text("earlier")
    shutil.rmtree("out/sources")
    Path("out/sources").write_text("in the way")
    before = contents()
    cli("export", "c", "out", status=2)
    assert contents() == before
    Path("out/sources").unlink()
    cli("export", "c", "out")
    assert "same data" in cli("import", "c", "out")


def test_a_source_with_a_long_name_is_exported(cli, files):
    plots = files[1].rename("測" * 83 + "xx.csv")  # 255 bytes
    cli("import", "c", files[0], plots)
    cli("export", "c", "out")
    cli("import", "c", "out", "--store", "other.db")
    assert boresight.Store("other.db").campaign("c").files[1].content == plots.read_bytes()
