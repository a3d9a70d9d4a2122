"""A store of format 0001 under the columns and tables that came after it."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import polars as pl
import pytest

import boresight
from boresight.archive.check import check
from boresight.archive.transfer import export, restore
from tests.world import world

SHA256 = "029c2c4a22493a473f40979c07f5cc1fd28fdb0efc162ac213c50f872fbc2a80"


def sql(script):
    with closing(sqlite3.connect("old.db")) as connection:
        return connection.execute(script).fetchall()


@pytest.fixture
def old():
    with closing(sqlite3.connect("old.db")) as connection:
        dump = Path(__file__).with_name("frozen") / "0001.sql"
        connection.executescript(dump.read_text(encoding="utf-8"))
    return boresight.Store("old.db")


def test_an_old_run_is_reprocessed_as_before_without_the_new_default(old):
    (again,) = boresight.reprocess(old, ["frozen"], ["ml"], as_before=True)
    assert again.settings["estimate"] == old.run("frozen", 1).settings["estimate"] == ["rotation"]
    assert again.sensors[0].position_offset_m is None and not again.reused
    assert boresight.reprocess(old, ["frozen"], ["ml"])[0].settings["estimate"] == ["auto"]


def test_the_upgrade_keeps_hashes_runs_and_the_form_of_the_tables(old):
    runs = sql("SELECT * FROM runs")
    assert old.campaign("frozen").sha256 == SHA256
    assert sql("SELECT * FROM runs") == runs
    tables = dict(sql("SELECT name, sql FROM sqlite_master"))
    assert "AUTOINCREMENT" in tables["campaigns"]
    for name in ("sensors", "measurements", "reference_points", "truths", "platforms"):
        assert "WITHOUT ROWID" in tables[name] and "ON DELETE CASCADE" in tables[name]


def test_an_upgraded_store_takes_the_new_columns(old):
    sensors, plots = world().tables()
    surveyed = sensors.with_columns(sigma_site_m=pl.Series([0.5, None, 2, 3]))
    old.add("new", boresight.read_campaign(surveyed, plots))
    sigmas = old.problem("new").sensors.site_sigmas
    assert sigmas == pytest.approx([0.5, float("nan"), 2, 3], nan_ok=True)
    assert check(old) == []


def test_a_column_that_the_first_release_only_kept_stays_so_in_its_export(old):
    sensors, plots = world().tables()
    kept = {"ignore": "sigma_site_m"}
    campaign = boresight.read_campaign(sensors.with_columns(sigma_site_m=2), plots, columns=kept)
    assert campaign.sensors["extra"][0] == '{"sigma_site_m":"2"}'
    old.add("kept", campaign)
    export(old, "kept", Path("out"))
    restore(old, "again", Path("out"))
    assert old.campaign("again").sha256 == campaign.sha256


def test_an_export_by_the_first_release_imports_with_its_hashes_and_its_run():
    """It has columns that were only kept then, and that mean something now."""
    folder, store = Path(__file__).with_name("frozen") / "0001-export", boresight.Store()
    manifest, (then,) = (
        json.loads((folder / f).read_text()) for f in ("campaign.json", "runs.json")
    )
    restore(store, "first", folder)
    assert store.campaign("first").sha256 == manifest["sha256"]
    assert store.problem("first", **then["settings"]).sha256 == then["problem_sha256"]
    assert "'instrument_height_m' was only kept" in store.problem("first").warnings[0]
    for old, new in zip(then["sensors"], store.run("first").to_dict()["sensors"], strict=True):
        assert {key: new[key] for key in old} == old
