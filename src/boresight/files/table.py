"""What a reader is asked, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

Role = Literal["sensors", "measurements", "reference", "truth", "platforms"]


@dataclass(frozen=True)
class ReadOptions:
    """How to settle what a file leaves open. Each is a flag of `boresight import`.

    columns: pairs of our header and theirs; ours may be `ignore`, or `ignore ROLE` for one table.
    target: the name of the one target, for files without a target column.
    """

    columns: tuple[tuple[str, str], ...] = ()
    skip_bad_rows: bool = False
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    sheet: str | None = None
    target: str | None = None


@dataclass(frozen=True)
class Request:
    """role: the kind of table wanted. radars: the listed sensors' names by (sac, sic)."""

    role: Role
    options: ReadOptions = ReadOptions()
    radars: dict[tuple[int, int], str] = field(default_factory=dict)
    # The latitude, longitude and height of each listed sensor that has them.
    sites: dict[str, tuple[float, float, float]] = field(default_factory=dict, kw_only=True)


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
