"""What can be done with a store."""

import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Row, func, select

from ..errors import InputError, StoreError, unknown
from ..result import Result
from .database import Database
from .schema import RECORDED, campaigns, runs
from .schema import tags as tag_rows

if TYPE_CHECKING:
    from ..campaign.campaign import Campaign
    from ..problem import Problem


@dataclass(frozen=True)
class Entry:
    """A campaign in the list. `sensors`, `measurements` and `runs` are counts."""

    name: str
    date: str
    tags: list[str]
    note: str
    sensors: int
    measurements: int
    runs: int
    sha256: str
    imported: str


class Store:
    """The store at `path`, else at `BORESIGHT_STORE`, else `boresight.db`.

    It is created by the first `add`. Each method is one transaction, and holds no lock after.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = Path(path or os.environ.get("BORESIGHT_STORE") or "boresight.db").expanduser()
        self.database = Database(self.path)
        self._loaded: dict[str, str] = {}  # the hash of each campaign when it was last loaded

    def add(
        self,
        name: str,
        campaign: "Campaign",
        *,
        date: datetime.date | str | None = None,
        tags: Iterable[str] = (),
        note: str = "",
        results: Sequence[Result] = (),
        rename: bool = False,
    ) -> tuple[str, bool]:
        """Archive `campaign`. Returns its name, and whether it is new.

        Under a taken name, the same data changes nothing and other data is refused; with
        `rename`, a free name is made from `name` instead. `results` become its first runs.
        `date` defaults to that of the first measurement, else to today.
        """
        from . import rows

        now, tags = datetime.datetime.now(datetime.UTC), sorted(set(tags))
        for label in (name, *tags):
            if not label.strip() or not label.isprintable():
                raise InputError(f"{label!r} cannot be a name or a tag; use printable text")
        record = {
            "sha256": campaign.sha256,
            "date": iso_date(date) or campaign.date or now.date().isoformat(),
            "note": note.encode(errors="replace").decode(),
            "imported": now.isoformat(timespec="seconds"),
            "sensors": len(campaign.sensors),
            "measurements": len(campaign.measurements),
            "summary": campaign.summary(),
        }
        with self.database.writing() as connection:
            taken = {
                row.name: row.sha256
                for row in connection.execute(select(campaigns.c.name, campaigns.c.sha256))
            }
            if rename:
                names = (name + f"-{number}" * (number > 1) for number in count(1))
                name = next(free for free in names if free not in taken)
            if taken.get(name) == campaign.sha256:
                return name, False
            if name in taken:
                raise InputError(
                    f"the campaign {name!r} already exists with other data, and a campaign never "
                    "changes; choose another name, or delete it first"
                )
            key = connection.execute(campaigns.insert(), record | {"name": name}).lastrowid
            for tag in tags:
                connection.execute(tag_rows.insert(), {"campaign_id": key, "tag": tag})
            rows.insert(connection, key, campaign)
            for result in results:
                _insert_run(connection, key, name, result)
        self._loaded.pop(name, None)
        return name, True

    def entries(
        self,
        names: Sequence[str] = (),
        *,
        tags: Iterable[str] = (),
        sensors: Iterable[str] = (),
        since: datetime.date | str | None = None,
        until: datetime.date | str | None = None,
    ) -> list[Entry]:
        """The campaigns that pass every filter given, by date. No measurement is read."""
        if not names and not self.database.exists():
            return []
        key, listed = campaigns.c.id, RECORDED["sensors"].c
        counted = select(func.count()).where(runs.c.campaign_id == key).scalar_subquery()
        shown = [column for column in campaigns.c if column.name != "summary"]
        query = select(*shown, counted.label("runs")).order_by(campaigns.c.date, key)
        query = query.where(campaigns.c.date.between(iso_date(since) or "", iso_date(until) or "~"))
        for tag in tags:
            query = query.where(
                key.in_(select(tag_rows.c.campaign_id).where(tag_rows.c.tag == tag))
            )
        for sensor in sensors:
            query = query.where(key.in_(select(listed.campaign_id).where(listed.sensor == sensor)))
        with self.database.reading() as connection:
            if names:
                query = query.where(key.in_([_find(connection, name).id for name in names]))
            tagged: dict[int, list[str]] = {}
            for owner, tag in connection.execute(select(tag_rows).order_by(tag_rows.c.tag)):
                tagged.setdefault(owner, []).append(tag)
            found = [dict(row) for row in connection.execute(query).mappings()]
        return [Entry(tags=tagged.get(row.pop("id"), []), **row) for row in found]

    def summary(self, name: str) -> dict[str, Any]:
        """What was understood of the campaign's files when it was imported."""
        with self.database.reading() as connection:
            return dict(_find(connection, name).summary)

    def campaign(self, name: str, whole: bool = True) -> "Campaign":
        """The campaign; unless `whole`, without its other columns and its files' bytes."""
        from polars.exceptions import PanicException, PolarsError

        from ..files.limits import check_unread
        from . import rows

        with self.database.reading() as connection:
            found = _find(connection, name)
            check_unread(name, found.measurements)
            self._loaded[name] = found.sha256
            try:
                campaign = rows.load(connection, found.id, found.summary, whole)
                intact = len(campaign.sensors) and len(campaign.measurements) == found.measurements
            except (TypeError, ValueError, OSError, PolarsError, PanicException):
                intact = False
        if not intact:
            raise StoreError(
                f"{self.path}: the rows of {name!r} were altered since its import; restore a backup"
            )
        return campaign

    def problem(self, name: str, **settings: Any) -> "Problem":
        """The campaign's raw measurements as a problem, with the given fields of `Settings`."""
        from ..problem.reading import from_campaign

        return from_campaign(self.campaign(name, whole=False), **settings)

    def add_run(self, name: str, result: Result) -> Result:
        """Keep `result` as the campaign's next run, and return it with its number."""
        with self.database.writing() as connection:
            found = _find(connection, name)
            if self._loaded.get(name, found.sha256) != found.sha256:
                raise StoreError(f"{name!r} was replaced by other data meanwhile; solve it again")
            return _insert_run(connection, found.id, name, result)

    def runs(self, name: str) -> list[Result]:
        """All runs on the campaign, oldest first."""
        with self.database.reading() as connection:
            own = runs.c.campaign_id == _find(connection, name).id
            query = select(runs.c.number, runs.c.result.cast(runs.c.solver.type)).where(own)
            found = connection.execute(query.order_by(runs.c.number)).all()
        return [Result.from_json(text, f"{self.path}: {name}, run {n}") for n, text in found]

    def run(self, name: str, number: int | None = None) -> Result:
        """One run; by default the latest that converged, or else the latest."""
        return chosen_run(name, self.runs(name), number)

    def delete(self, name: str) -> None:
        """Remove the campaign with its files and runs."""
        self.entries([name])
        with self.database.writing() as connection:
            connection.execute(campaigns.delete().where(campaigns.c.name == name))


def chosen_run(name: str, found: Sequence[Result], number: int | None) -> Result:
    """`Store.run`, among the runs `found` on the campaign `name`."""
    if not found:
        raise InputError(f"{name!r} has no runs yet; make one with: boresight solve {name}")
    if number is None:
        return max(found, key=lambda r: (r.status == "converged", bool(r.sensors), r.run))
    for result in found:
        if result.run == number:
            return result
    raise InputError(f"{name!r} has no run {number}; its runs are 1 to {found[-1].run}")


def iso_date(date: datetime.date | str | None) -> str | None:
    """As YYYY-MM-DD."""
    try:
        return datetime.datetime.fromisoformat(str(date)).date().isoformat() if date else None
    except ValueError:
        raise InputError(f"{date!r} is no date; write it as YYYY-MM-DD") from None


def _find(connection: Connection, name: str) -> Row[Any]:
    name = name.encode(errors="replace").decode()
    found = connection.execute(select(campaigns).where(campaigns.c.name == name)).first()
    if found is None:
        raise InputError(unknown("campaign", name, connection.scalars(select(campaigns.c.name))))
    return found


def _insert_run(connection: Connection, key: int, name: str, result: Result) -> Result:
    last = connection.scalar(select(func.max(runs.c.number)).where(runs.c.campaign_id == key))
    result = result.but(campaign=name, run=(last or 0) + 1)
    data = result.to_dict()
    row = {column.name: data.get(column.name) for column in runs.c}
    connection.execute(
        runs.insert(), row | {"campaign_id": key, "number": result.run, "result": data}
    )
    return result
