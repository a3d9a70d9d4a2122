"""From a raw table to canonical columns and units."""

import polars as pl

from ..errors import InputError
from ..files import Request, Source, Table, limits
from ..files.headers import Column, meaning
from ..files.sheets import to_frame
from ..files.vocabulary import QUANTITIES, UNITS
from ..files.writing import unescape
from . import times
from .columns import Columns
from .numbers import Numbers, blank_missing
from .schema import COLUMNS

_LARGEST = 1e15  # no measurement is larger, and squares of such numbers stay finite
_HEMISPHERES = {"lat_deg": "NS", "lon_deg": "EW"}


def convert(source: Source, request: Request, table: Table) -> Columns:
    """Work out what each column is, and convert it."""
    name, raw = source.name, to_frame(source.name, table.frame)
    limits.check_shape(name, *raw.shape)
    if not len(raw):
        raise InputError(f"{name}: there is a header but no rows; the file is empty of data")
    raw.columns = unescape(pl.Series(raw.columns)).to_list()
    raw = raw if table.trimmed else pl.DataFrame([_plain(column) for column in raw])
    chosen = _choose(name, raw, request)
    lines = pl.int_range(1, len(raw) + 1, eager=True) if table.lines is None else table.lines
    frame = pl.DataFrame({"line": pl.Series(lines, dtype=pl.Int64)})
    if table.aliases is not None:
        frame = frame.with_columns(alias=pl.Series(table.aliases, dtype=pl.String))
    faults = pl.Series([None] * len(raw) if table.faults is None else table.faults, dtype=pl.String)
    rest = raw.drop(column.header for column in chosen if column.quantity.column != "date")
    rest = rest.rename({key: f"{key} as read" for key in COLUMNS[request.role]}, strict=False)
    file = Columns(source, request, table, frame, pl.DataFrame([_text(c) for c in rest]), faults)

    numeric = [raw[c.header] for c in chosen if c.quantity.dimension != "text"]
    numbers = Numbers(name, numeric, request.options, table.format.startswith("semicolon"))
    if numbers.mark == "comma":
        table.notes.append("decimal commas")
    for column in sorted(chosen, key=lambda column: column.quantity.column != "date"):
        _convert(file, column, raw[column.header], numbers)
    return file


def _convert(file: Columns, column: Column, cells: pl.Series, numbers: Numbers) -> None:
    key, dimension, unit = column.quantity.column, column.quantity.dimension, column.unit
    if dimension == "text":
        values = _text(cells)
        if values.str.contains(r"[^\x00-\x7f]").any():
            values = values.str.normalize("NFC")
    elif dimension == "time":
        values, unit = _time(file, column, cells, numbers)
    elif dimension == "angle" and (unit is None or column.size == 1):
        values, spelt = numbers.read_degrees(cells, _HEMISPHERES.get(key, ""))
        if unit is None and values.filter(~spelt).is_finite().any():
            _prove_degrees(file, column, values)
        unit = "deg"
    else:
        values = numbers.read(cells)
        if unit is None and values.is_finite().any():
            raise _no_unit(file, column)
        values = values if column.size == 1 or unit is None else values * column.size
    if dimension != "text":
        what = "time" if dimension == "time" else "number"
        start = pl.lit(f"{column.header} is '") + pl.lit(cells.cast(pl.String)).str.head(40)
        file.flag(values.is_nan(), start + f"', which is no {what}")
        file.flag(values.abs() > _LARGEST, start + f"', which is no finite {what}")
        values = values.set(~(values.abs() <= _LARGEST).fill_null(True), None) + 0.0
    if key in file.frame.columns:  # the same quantity in another unit, for other rows
        values = file.frame[key].fill_null(values)
    file.frame = file.frame.with_columns(values.alias(key))
    if values.null_count() < len(values):
        file.understood[column.header] = key + (f" from {unit}" if _differs(key, unit) else "")


def _time(
    file: Columns, column: Column, cells: pl.Series, numbers: Numbers
) -> tuple[pl.Series, str]:
    name, unit, size = file.source.name, column.unit, column.size
    spelt = cells.dtype == pl.String and cells.drop_nulls().head(1000).str.contains(r":|\dT\d")
    if spelt is not False and 2 * spelt.sum() > len(spelt):
        cells = blank_missing(cells)
        if "date" in file.frame.columns and not cells.str.contains(r"^\d+[-/.]\d+[-/.]").any():
            cells = file.frame["date"].str.replace(r"[ T]00:00(:00[.0]*)?$", "") + " " + cells
        elif "date" in file.frame.columns:  # as a spreadsheet saves a date and a time apart
            bare = cells.str.contains("^(1899|1900|1904)-")
            joined = file.frame["date"].str.head(10) + " " + cells.str.slice(11)
            cells = joined.zip_with(bare.fill_null(False), cells)
        read = times.from_text(name, cells, file.request.options)
        unit = "time of day" if read.clock == "day" else "dates"
    else:
        values = numbers.read(cells)
        if size != size:  # no unit is stated; but no other count is as large as an epoch time
            units = (
                u for u in ("s", "ms", "us", "ns") if times.is_epoch(values * UNITS["time"][u])
            )
            if (unit := next(units, None)) is None and values.is_finite().any():
                raise _no_unit(file, column)
            size = UNITS["time"][unit or "s"]
        read = times.from_numbers(values, unit or "s", size)
        unit = f"epoch {unit}" if read.clock == "utc" else unit
    file.clock = read.clock
    file.table.notes.extend(filter(None, [read.note]))
    return read.seconds, unit or "s"


def _prove_degrees(file: Columns, column: Column, values: pl.Series) -> None:
    """Latitude and longitude need no unit where radians are out of the question."""
    key = column.quantity.column
    beyond = key in _HEMISPHERES and (values.abs() > {"lat_deg": 1.6, "lon_deg": 6.3}[key]).any()
    if not beyond and not (key == "lon_deg" and "lat_deg" in file.frame.columns):
        raise _no_unit(file, column)


def _no_unit(file: Columns, column: Column) -> InputError:
    stem, _, unit = column.quantity.column.rpartition("_")
    others = {"deg": "rad, mrad, mil, gon", "m": "km, nm, ft", "s": "ms, us, excel"}[unit]
    return InputError(
        f"{file.source.name}: the column {column.header!r} states no unit that is known, and "
        f"none is guessed; say it with --column '{stem}_{unit}={column.header}' (or {others}), "
        f"or leave it out with --column 'ignore={column.header}'"
    )


def _differs(key: str, unit: str | None) -> bool:
    return bool(unit) and not key.endswith(f"_{unit}")


def _choose(name: str, raw: pl.DataFrame, request: Request) -> list[Column]:
    """For each quantity its best column, with any others that spell it alike in another unit."""
    rivals: dict[str, list[Column]] = {}
    for header in raw.columns:
        if column := meaning(header, request):
            rivals.setdefault(column.quantity.column, []).append(column)
    if "time_s" not in rivals and "date" in rivals:  # the date column holds the whole time
        whole = meaning("time", Request(request.role))
        assert whole is not None
        rivals["time_s"] = [Column(rivals.pop("date")[0].header, whole.quantity, None, 3)]
    chosen = []
    for key, columns in rivals.items():
        columns.sort(key=lambda c: (c.rank > 0, c.rank, c.unit is None))
        best, *others = columns
        filled = raw[best.header].is_not_null()
        chosen.append(best)
        for other in others:
            if (
                other.unit
                and other.rank < 3
                and not (filled & raw[other.header].is_not_null()).any()
            ):
                chosen.append(other)
            elif (other.rank, other.unit is None) == (best.rank, best.unit is None) and (
                (best.quantity.dimension != "time" and best.size == other.size) or best.rank == 3
            ):
                raise InputError(
                    f"{name}: both {best.header!r} and {other.header!r} could be {key}; leave one "
                    f"out, as in --column 'ignore={other.header}'"
                )
    return sorted(chosen, key=lambda column: QUANTITIES[request.role].index(column.quantity))


def _plain(column: pl.Series) -> pl.Series:
    """Numbers stay numbers; all else becomes trimmed text, and dates become ISO 8601."""
    if column.dtype.is_numeric():
        return column
    if column.dtype == pl.Duration:
        return column.dt.total_nanoseconds() / 1e9
    if column.dtype.is_temporal():
        return column.dt.to_string("iso")
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        cells = [None if cell is None else str(cell) for cell in column.to_list()]
        return pl.Series(column.name, cells, pl.String)
    return column.cast(pl.String).str.strip_chars().replace("", None)


def _text(column: pl.Series) -> pl.Series:
    """A whole number that a frame holds as a float is written without a fraction."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return unescape(column.cast(pl.String))
