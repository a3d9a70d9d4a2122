"""From whatever a reader returned to a plain table: one row for each plot, sensor or fix."""

from dataclasses import replace

import polars as pl

from ..errors import InputError
from . import limits, opensky, wide
from .headers import meaning
from .sheets import cell_text, to_frame
from .table import Request, Table
from .writing import unescape

_TOTAL = r"(?i)^(grand |sub-? ?)?(totals?|totale|sum|summe|gesamt|average|mean)\s*:?$"


def regular(name: str, table: Table, request: Request) -> Table:
    """`table` with a polars frame of numbers, durations and trimmed text, and all its series."""
    frame = to_frame(name, table.frame)
    limits.check_shape(name, *frame.shape)
    frame = frame.rename(
        dict(zip(frame.columns, unescape(pl.Series(frame.columns, dtype=pl.String)), strict=True))
    )
    count = len(frame)
    lines = pl.int_range(1, count + 1, eager=True) if table.lines is None else table.lines
    faults = pl.repeat(None, count, dtype=pl.String, eager=True)
    table = replace(
        table,
        frame=frame if table.trimmed else pl.DataFrame([_plain(column) for column in frame]),
        lines=pl.Series(lines, dtype=pl.Int64),
        faults=faults if table.faults is None else pl.Series(table.faults, dtype=pl.String),
        aliases=None if table.aliases is None else pl.Series(table.aliases, dtype=pl.String),
    )
    if count and not request.exported:
        table = table.without(_totals(table.frame, request), "rows of totals")
    if count and request.role == "measurements":
        table = wide.to_long(name, table, request)
        limits.check_shape(name, *table.frame.shape)
    if count and request.role == "reference":
        table = opensky.as_reference(table, request)
    if not len(table.frame):
        found = ", ".join(f"{number} {cause}" for cause, number in table.dropped.items() if number)
        raise InputError(
            f"{name}: there is a header but no rows; the file is empty of data"
            + f" (dropped: {found})" * bool(found)
        )
    return table


def _totals(frame: pl.DataFrame, request: Request) -> pl.Series:
    """The rows that a spreadsheet sums up in: their label stands first, or in place of a name."""
    found = pl.repeat(False, len(frame), eager=True)
    for index, cells in enumerate(frame):
        column = meaning(cells.name, request)
        label = index == 0 or (column and column.quantity.dimension in ("text", "time"))
        if label and cells.dtype == pl.String:
            total = cells.str.contains(_TOTAL).fill_null(False)
            if total.any() and column and column.quantity.column in ("sensor", "target"):
                total &= ~_names_a_sensor(frame, request)  # then it is just an odd name
            found |= total
    return found


def _names_a_sensor(frame: pl.DataFrame, request: Request) -> pl.Series:
    names = pl.col(pl.String).is_in(request.sensors).fill_null(False)
    return frame.select(pl.any_horizontal(names)).to_series()


def _plain(column: pl.Series) -> pl.Series:
    """Numbers and durations stay; all else becomes trimmed text, and dates become ISO 8601."""
    if column.dtype.is_numeric() or column.dtype == pl.Duration:
        return column
    if column.dtype.is_temporal():
        return column.dt.to_string("iso")
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        column = pl.Series(column.name, list(map(cell_text, column.to_list())), pl.String)
    return column.cast(pl.String).str.strip_chars().replace("", None)
