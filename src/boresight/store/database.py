"""The SQLite file: transactions, its format and upgrades, and a message for each way it can fail.

It keeps SQLite's rollback journal, so that a store is one file, and can be read where nothing
can be written. Writers take the lock as they begin and wait their turn, which cannot deadlock.
"""

import os
import shutil
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

import boresight_migrations

from .. import progress
from ..errors import StoreError

PATIENCE_S = 120
_DEAF_S = 0.25  # SQLite hears no Ctrl-C while it waits for a lock
_CAUSES = {
    "FULL": "the disk is full; free some space, or use another --store",
    "IOERR": "a read or write failed, as when the disk is full or a quota is reached; free some "
    "space, and check the disk",
    "READONLY": "the store is read-only; make it and its folder writable, or work on a copy",
    "NOTADB": "this file is not a database, so it is no boresight store; choose another --store",
    "CORRUPT": "the database is damaged; restore it from a backup",
    "CANTOPEN": "cannot be opened, or its folder is read-only; check the path and its permissions",
    "BUSY": f"another process has held the store for over {PATIENCE_S} s; try again later",
}


class Database:
    """revisions: the folder of Alembic's `env.py` and `versions`."""

    def __init__(self, path: Path, revisions: Path = Path(boresight_migrations.__file__).parent):
        self.path, self.revisions = path, revisions
        self.formats = sorted(file.name[:4] for file in revisions.glob("versions/[0-9]*.py"))
        self._current = False
        self._engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=NullPool, isolation_level="AUTOCOMMIT"
        )

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path.absolute(), timeout=_DEAF_S, isolation_level=None)

    def exists(self) -> bool:
        """Whether there is a store. An older one is upgraded; none is created."""
        if not self._current and self.path.exists():
            with self._transaction("BEGIN") as connection:
                found = self._format(connection)
            if found not in (None, self.formats[-1]):
                self._upgrade()
            self._current = found is not None
        return self._current

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view."""
        if not self.exists():
            raise StoreError(
                f"{self.path}: there is no store here yet; import a campaign, or name the store "
                "with --store or BORESIGHT_STORE"
            )
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, which is kept whole or not at all. The store is created if need be."""
        if not self.exists():
            self._upgrade()
        self.require_writable()
        with self._transaction("PRAGMA foreign_keys = ON", "BEGIN IMMEDIATE") as connection:
            yield connection

    def require_writable(self) -> None:
        """Refuse before long work, not after. The superuser too is held to the file's mode."""
        if not (self.path.stat().st_mode & 0o222 and os.access(self.path, os.W_OK)):
            raise StoreError(f"{self.path}: {_CAUSES['READONLY']}. Nothing was changed.")

    @contextmanager
    def _transaction(self, *opening: str) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:  # closing it rolls back what is open
                for statement in (*opening, "PRAGMA schema_version"):  # which takes a reader's lock
                    _in_turn(connection, statement)
                # Readers wait once a write outgrows the cache.
                connection.exec_driver_sql("PRAGMA cache_size = -65536")
                yield connection
                _in_turn(connection, "COMMIT")
        except (DBAPIError, sqlite3.Error) as error:
            cause = getattr(error, "orig", error)
            advice = _CAUSES.get(_kind(cause), f"{cause}; run boresight check, or restore a backup")
            raise StoreError(f"{self.path}: {advice}. Nothing was changed.") from error

    def _format(self, connection: Connection) -> str | None:
        """The store's revision, or None for an empty database."""
        tables = connection.exec_driver_sql("SELECT name FROM sqlite_master").scalars().all()
        if not tables:
            return None
        found = None
        if "alembic_version" in tables and "campaigns" in tables:
            found = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if found is None:
            raise StoreError(
                f"{self.path}: a database of some other program, not a boresight store; choose "
                "another --store. Nothing was changed."
            )
        if found not in self.formats:
            raise StoreError(
                f"{self.path}: the store is from a newer release (format {found}; this one knows "
                f"up to {self.formats[-1]}); upgrade boresight. Nothing was changed."
            )
        return str(found)

    def _upgrade(self) -> None:
        """Create the store, or back it up and migrate it, in one transaction."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"{self.path}: its folder cannot be made ({error.strerror})") from None
        backup = None
        try:
            with self._transaction("BEGIN IMMEDIATE") as connection:
                found = self._format(connection)  # another process may have been quicker
                if found is None:
                    self._migrate(connection)
                elif found != self.formats[-1]:
                    self.require_writable()
                    progress.report(f"upgrading {self.path}")
                    with self._copy(found) as draft:
                        self._migrate(connection)
                        backup = draft.replace(self._backup_path(found))
        except StoreError:
            if backup is not None:  # the commit failed, so the store is still its own backup
                backup.unlink()
            raise

    def _migrate(self, connection: Connection) -> None:
        """Foreign keys are off, so that a table can be rebuilt, and are checked afterwards."""
        from alembic import command
        from alembic.config import Config

        before = _orphans(connection)  # those are for `check` to name, which needs an open store
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(self.revisions).replace("%", "%%"))
        command.upgrade(config, "head")
        if lost := _orphans(connection) - before:
            raise StoreError(
                f"{self.path}: upgrading it would leave {lost.total()} rows without their row in "
                f"{', '.join(lost)}; go on with the release that wrote it, and report this. "
                "Nothing was changed."
            )

    @contextmanager
    def _copy(self, revision: str) -> Iterator[Path]:
        """A draft of the backup, as private as the store. Each try takes the last one's place."""
        draft = self.path.with_name(f"{self.path.name}.{revision}.part")
        try:
            draft.unlink(missing_ok=True)
            draft.touch(0o600)
            with closing(self._connect()) as source, closing(sqlite3.connect(draft)) as copy:
                copy.execute("PRAGMA journal_mode = OFF")
                source.backup(copy)
            with suppress(OSError, AttributeError):  # not every user may, nor every system can
                os.chown(draft, -1, self.path.stat().st_gid)
                os.chown(draft, self.path.stat().st_uid, -1)
            with suppress(OSError):
                shutil.copymode(self.path, draft)
            yield draft
        except OSError as error:
            raise StoreError(
                f"{self.path}: it needs an upgrade, and its backup cannot be written beside it "
                f"({error.strerror}); work on a copy in a writable folder. Nothing was changed."
            ) from None
        finally:
            with suppress(OSError):
                draft.unlink()

    def _backup_path(self, revision: str) -> Path:
        names = (f"{self.path.name}.{revision}{f'-{n}' * (n > 1)}.bak" for n in count(1))
        return next(path for path in map(self.path.with_name, names) if not path.exists())


def _in_turn(connection: Connection, statement: str) -> None:
    """Run a statement that takes a lock, waiting for it in short spells."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            connection.exec_driver_sql(statement).close()
            return
        except DBAPIError as error:
            if _kind(error.orig) != "BUSY" or time.monotonic() > deadline:
                raise


def _kind(cause: object) -> str:
    """Such as IOERR, for SQLITE_IOERR_WRITE."""
    return str([*getattr(cause, "sqlite_errorname", "").split("_"), ""][1])


def _orphans(connection: Connection) -> Counter[str]:
    """For each table, how many rows refer to a row that it lacks."""
    return Counter(row.parent for row in connection.exec_driver_sql("PRAGMA foreign_key_check"))
