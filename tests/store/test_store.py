import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import boresight
from boresight.archive.check import check
from boresight.store import schema
from boresight.store.database import Database
from tests.world import world

FROZEN = Path(__file__).with_name("frozen")


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(script).fetchall()


@pytest.fixture
def store(files):
    store = boresight.Store()
    store.add("c", boresight.read_campaign(*files), tags=["masts"], note="windy", date="2026-03-01")
    return store


def test_a_stored_campaign_is_the_problem_that_its_files_are(store, files):
    assert store.problem("c").sha256 == boresight.read(*files).sha256
    assert [file.content for file in store.campaign("c").files] == [f.read_bytes() for f in files]
    assert sql(
        store.path, "SELECT count(*), max(time_s) FROM measurements WHERE sensor = 's2'"
    ) == [(91, 900)]


def test_a_campaign_never_changes(store):
    sensors, plots = world().tables()
    assert store.add("c", boresight.read_campaign(sensors, plots.reverse())) == ("c", False)
    with pytest.raises(boresight.InputError, match="other data"):
        store.add("c", boresight.read_campaign(sensors, plots[1:]))
    assert [(entry.measurements, entry.note) for entry in store.entries()] == [(364, "windy")]


def test_deleting_leaves_nothing_behind(store):
    store.add_run("c", boresight.solve(store.problem("c")))
    store.delete("c")
    assert all(
        sql(store.path, f"SELECT count(*) FROM {t}") == [(0,)] for t in schema.metadata.tables
    )


def test_the_list_reads_no_measurements(store):
    sql(store.path, "DROP TABLE measurements")
    assert store.entries()[0].measurements == 364


def test_the_models_and_the_migrations_agree(store):
    with store.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def thaw(revision):
    with closing(sqlite3.connect("old.db")) as connection:
        connection.executescript((FROZEN / f"{revision}.sql").read_text(encoding="utf-8"))
    return boresight.Store("old.db")


@pytest.mark.parametrize("revision", Database(Path()).formats)
def test_a_frozen_store_of_each_format_opens_whole(revision):
    store = thaw(revision)
    (entry,), kept = store.entries(), store.run("frozen")
    assert (entry.tags, entry.note, entry.measurements) == (["masts"], "Größe", 24)
    assert check(store) == []
    again = boresight.solve(store.problem("frozen", **kept.settings), kept.solver)
    for old, new in zip(kept.sensors, again.sensors, strict=True):
        assert old.orientation_deg == pytest.approx(new.orientation_deg, abs=max(old.sigma_deg))


def later_release(store, body):
    shutil.copytree(store.database.revisions, "revisions")
    head = store.database.formats[-1]
    Path("revisions/versions/9000_trial.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9000', '{head}'\n"
        f"def upgrade():\n    op.execute('CREATE TABLE added (x)')\n    {body}\n"
    )
    return Database(store.path, Path("revisions")), Path(f"{store.path}.{head}.bak")


def test_an_older_store_is_backed_up_and_migrated(store):
    database, backup = later_release(store, "pass")
    assert database.exists()
    assert sql(store.path, "SELECT count(*) FROM added, measurements") == [(0,)]
    assert check(boresight.Store(backup)) == []
    with pytest.raises(boresight.StoreError, match="newer release"):
        boresight.Store().entries()


def test_a_migration_that_fails_leaves_the_store_as_it_was(store):
    before, (database, _) = store.path.read_bytes(), later_release(store, "op.execute('nonsense')")
    with pytest.raises(boresight.StoreError):
        database.exists()
    assert store.path.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_text("a letter, not a database " * 20), "not a database"),
        (lambda path: sql(path, "DROP TABLE alembic_version"), "other program"),
        (
            lambda path: sql(path, "UPDATE alembic_version SET version_num = '9999'"),
            "newer release",
        ),
        (lambda path: path.chmod(0o444), "read-only"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
    ],
)
def test_each_trouble_has_its_own_message_and_the_file_is_unharmed(store, cli, files, spoil, words):
    spoil(store.path)
    before = store.path.read_bytes()
    assert words in cli("import", "d", *files, status=2)
    assert store.path.read_bytes() == before


def test_a_read_only_store_can_be_read(store, cli):
    cli("solve", "c")
    store.path.chmod(0o444)
    assert cli("show", "c", "--json")["run"] == 1
    assert cli("check", "--json")["ok"]


def test_a_full_disk_has_its_own_message(store, files, monkeypatch):
    before, connect = store.path.read_bytes(), sqlite3.connect

    def cramped(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA max_page_count = 1")  # no larger than it is
        return connection

    monkeypatch.setattr(sqlite3, "connect", cramped)
    with pytest.raises(boresight.StoreError, match="disk is full; free"):
        store.add("d", boresight.read_campaign(*files))
    assert store.path.read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("UPDATE measurements SET az_deg = az_deg + 1e-9 WHERE row = 17", "measurements row 17"),
        ("UPDATE measurements SET az_deg = 'north' WHERE row = 17", "altered"),
        ("UPDATE sensors SET north_m = 0 WHERE row = 2", "sensors row 2"),
        ("DELETE FROM measurements WHERE row = 3", "altered"),
        ("UPDATE packed SET content = substr(content, 9)", "altered"),
        ("UPDATE files SET content = x'00'", "source file"),
        ("INSERT INTO tags VALUES (99, 'stray')", "no campaign"),
    ],
)
def test_check_finds_an_edit_by_hand(store, cli, edit, words):
    assert "sound" in cli("check")
    sql(store.path, edit)
    assert words in cli("check", status=2)


def test_a_run_is_not_kept_under_other_data(store):
    result, other = boresight.solve(store.problem("c")), boresight.Store()
    other.delete("c")
    other.add("c", boresight.read_campaign(*world(1).tables()))
    with pytest.raises(boresight.StoreError, match="replaced"):
        store.add_run("c", result)
