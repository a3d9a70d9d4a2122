"""What a reader is asked, and what it returns."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

Role = Literal["sensors", "measurements", "reference", "truth", "platforms"]


@dataclass(frozen=True)
class ReadOptions:
    """How to settle what a file leaves open. Each is a flag of `boresight import`.

    columns: pairs of our header and theirs; ours may be `ignore`, or `ignore ROLE` for one table.
    target: the name of the one target, for files without a target column.
    axes: those of x, y and z in the measurements: ours, ROS's, or a camera's optical frame.
    crs: the coordinate system of the positions, as PROJ names it; `local` for a flat frame.
    geoid: how far sea level lies above the ellipsoid, in metres or as a PROJ grid.
    """

    columns: tuple[tuple[str, str], ...] = ()
    skip_bad_rows: bool = False
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    sheet: str | None = None
    target: str | None = None
    axes: Literal["frd", "flu", "rdf"] | None = None
    crs: str | None = None
    geoid: float | str | None = None


@dataclass(frozen=True)
class Request:
    """role: the kind of table wanted. radars: the listed sensors' names by (sac, sic).

    sensors, targets: the names in the files that were read before this one.
    exported: the file is a table of an export, whose rows are taken exactly as they are.
    """

    role: Role
    options: ReadOptions = ReadOptions()
    radars: dict[tuple[int, int], str] = field(default_factory=dict)
    # The latitude, longitude and height of each listed sensor that has them.
    sites: dict[str, tuple[float, float, float]] = field(default_factory=dict, kw_only=True)
    sensors: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    exported: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """Rows as a reader found them. The library works out headers, units and faults afterwards.

    frame: a polars or pandas data frame, or a dict of columns; cells may be text or typed.
    format: for the import summary.
    lines: where each row stands in the file, counted in `unit`s; by default from 1.
    dropped: how many records the reader skipped, for each cause.
    faults: for each row, None or why it is bad.
    aliases: for each row, None or a second name of its target. Rows of any file whose target is
        that name are given this row's target, where that is unambiguous.
    trimmed: all cells are text without surrounding space, and empty ones are null.
    from_receiver: positions are a GNSS receiver's, and so on WGS-84 whatever `--crs` says.
    """

    frame: Any
    format: str
    lines: Any = None
    unit: str = "row"
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: Any = None
    aliases: Any = None
    trimmed: bool = False
    from_receiver: bool = False

    def take(self, rows: Any) -> "Table":
        """The rows with these indices. The frame and the series must be those of polars."""
        parts = {key: getattr(self, key) for key in ("frame", "lines", "faults", "aliases")}
        return replace(self, **{key: part[rows] for key, part in parts.items() if part is not None})

    def without(self, which: Any, cause: str) -> "Table":
        """The rest, once the rows of this mask are dropped and counted."""
        if not which.any():
            return self
        self.dropped[cause] = self.dropped.get(cause, 0) + int(which.sum())
        return self.take((~which.fill_null(False)).arg_true())
