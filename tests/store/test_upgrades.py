"""An upgrade that fails, is killed or is raced loses nothing, and leaves one backup."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import boresight
import boresight_migrations
from boresight.store.database import Database

STORE = Path("old.db")
OPEN = [
    sys.executable,
    "-c",
    "from pathlib import Path; from boresight.store.database import Database; "
    "assert Database(Path('old.db'), Path('revisions')).exists()",
]


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def beside():
    return sorted(path.name for path in Path().glob("old.db.*"))


def release(*lines):
    """All of today's revisions, and then one that runs `lines`."""
    shutil.rmtree("revisions", ignore_errors=True)
    shutil.copytree(Path(boresight_migrations.__file__).parent, "revisions")
    head = f"revision, down_revision = '9000', '{Database(STORE).formats[-1]}'"
    body = "\n    ".join(["def upgrade():", "op.execute('CREATE TABLE added (x)')", *lines])
    text = f"import os, time\nfrom alembic import op\n{head}\n{body}\n"
    Path("revisions/versions/9000_trial.py").write_text(text)
    return Database(STORE, Path("revisions"))


@pytest.fixture(autouse=True)
def original(elsewhere):
    with closing(sqlite3.connect(STORE)) as connection:
        connection.executescript((Path(__file__).parent / "frozen/0001.sql").read_text("utf-8"))
    return dump(STORE)


def test_a_migration_that_orphans_rows_is_undone(original):
    with pytest.raises(boresight.StoreError, match="without their row in campaigns"):
        release("op.execute('DELETE FROM campaigns')").exists()
    assert dump(STORE) == original


def test_an_orphan_from_before_does_not_lock_the_store_away():
    with closing(sqlite3.connect(STORE)) as connection, connection:
        connection.execute("INSERT INTO tags VALUES (99, 'stray')")
    assert release().exists()


def test_failed_tries_leave_no_backups(original):
    for _ in range(2):
        with pytest.raises(boresight.StoreError):
            release("op.execute('nonsense')").exists()
    assert (beside(), dump(STORE)) == ([], original)


@pytest.mark.parametrize("mode", [0o600, 0o660])
def test_a_backup_is_as_private_as_its_store(mode):
    STORE.chmod(mode)
    release().exists()
    assert Path("old.db.0001.bak").stat().st_mode & 0o777 == mode


def test_an_earlier_backup_is_kept():
    Path("old.db.0001.bak").write_text("precious")
    release().exists()
    assert beside() == ["old.db.0001-2.bak", "old.db.0001.bak"]
    assert Path("old.db.0001.bak").read_text() == "precious"


def test_a_kill_in_mid_migration_is_rolled_back_and_the_next_try_succeeds(original):
    before = STORE.read_bytes()
    release(
        "op.execute('PRAGMA cache_size = 1')",
        "op.execute('DELETE FROM measurements')",
        "op.execute('INSERT INTO added VALUES (zeroblob(1000000))')",
        "os.kill(os.getpid(), 9)",
    )
    assert subprocess.run(OPEN).returncode == -signal.SIGKILL
    assert STORE.read_bytes() != before  # half of it reached the disk
    assert release().exists()
    assert (beside(), dump("old.db.0001.bak")) == (["old.db.0001.bak"], original)
    assert sum('INTO "measurements"' in line for line in dump(STORE)) == 24


def test_two_processes_that_open_an_old_store_at_once_migrate_it_once(original):
    release("op.execute('INSERT INTO added VALUES (1)')", "time.sleep(0.5)")
    started = [subprocess.Popen(OPEN, stderr=subprocess.PIPE) for _ in range(2)]
    assert [(process.communicate()[1], process.returncode) for process in started] == [(b"", 0)] * 2
    assert (beside(), dump("old.db.0001.bak")) == (["old.db.0001.bak"], original)
    assert sum('INTO "added"' in line for line in dump(STORE)) == 1


def test_sqlite_gets_only_the_path_by_position(monkeypatch):
    connect = sqlite3.connect  # as Python 3.15 declares it
    monkeypatch.setattr(sqlite3, "connect", lambda path, **options: connect(path, **options))
    assert release().exists()
