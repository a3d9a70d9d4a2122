"""From a raw table to canonical columns and units."""

import math
import re
from dataclasses import replace

import polars as pl

from ..errors import InputError
from ..files import Request, Source, Table
from ..files.headers import Column
from ..files.layouts import regular
from ..files.vocabulary import UNITS
from ..files.writing import unescape
from . import times
from .choice import choose
from .columns import CODED, Columns
from .crs import LOCAL, System
from .numbers import Numbers, blank_missing, split_units
from .schema import COLUMNS
from .sentinels import codes_in

_LARGEST = 1e15  # no measurement is larger, and squares of such numbers stay finite
_OF_HEMISPHERE = re.compile(r"(?i)^(n.?s|e.?w)$|hemi|^(lat|lon)")
_HEMISPHERES = {"lat_deg": ("N", "S"), "lon_deg": ("E", "W")}


def convert(source: Source, request: Request, table: Table) -> Columns:
    """Work out what each column is, and convert it."""
    name, table = source.name, regular(source.name, table, request)
    spans = [column.name for column in table.frame if column.dtype == pl.Duration]
    raw = table.frame.with_columns(_seconds(table.frame[span]) for span in spans)
    chosen = [replace(c, unit="s") if c.header in spans else c for c in choose(name, raw, request)]
    frame = pl.DataFrame({"line": table.lines})
    if table.aliases is not None:
        frame = frame.with_columns(alias=table.aliases)
    rest = raw.drop(column.header for column in chosen if column.quantity.column != "date")
    rest = rest.rename({key: f"{key} as read" for key in COLUMNS[request.role]}, strict=False)
    kept = pl.DataFrame([_text(column) for column in rest])
    file = Columns(source, request, table, frame, kept, table.faults)

    split = {c: split_units(raw[c.header], c.quantity.dimension) for c in chosen if _is_numeric(c)}
    numeric = [cells for cells, _ in split.values()]
    numbers = Numbers(name, numeric, request.options, table.format.startswith("semicolon"))
    if numbers.mark == "comma":
        table.notes.append("decimal commas")
    for column in sorted(chosen, key=lambda column: column.quantity.column != "date"):
        cells, sizes = split.get(column, (raw[column.header], None))
        _convert(file, column, cells, sizes, numbers)
    return file


def _is_numeric(column: Column) -> bool:
    return column.quantity.dimension != "text"


def _convert(
    file: Columns, column: Column, cells: pl.Series, sizes: pl.Series | None, numbers: Numbers
) -> None:
    """sizes: of the units that are typed in the cells, if any are."""
    key, dimension, unit = column.quantity.column, column.quantity.dimension, column.unit
    if sizes is not None:
        values = numbers.read(cells)
        _flag_unread(file, column, cells, values)
        column, cells = _in_one_unit(file, column, values, sizes)
        unit = column.unit
    if dimension == "text":
        values = _text(cells)
        if values.str.contains(r"[^\x00-\x7f]").any():
            values = values.str.normalize("NFC")
    elif dimension == "time":
        values, unit = _time(file, column, cells, numbers)
    elif dimension == "angle" and (unit is None or column.size == 1):
        values, spelt = numbers.read_degrees(cells, "".join(_HEMISPHERES.get(key, ())))
        values = _uncoded(file, column, values, 1.0)
        if unit in (None, "dms") and values.filter(~spelt).is_finite().any():
            _prove_degrees(file, column, values)
        values, unit = _hemisphere(file, column, values) if key in _HEMISPHERES else values, "deg"
    else:
        levels = unit == "fl" and cells.dtype == pl.String
        values = numbers.read(cells.str.replace("^(?i)FL ?", "") if levels else cells)
        size = _grid_unit(column, file.request) or column.size
        wide = dimension == "pixel" and (values.abs() > 4).any()  # and so no share of an image
        if dimension == "number" or key == "sigma_px" or wide:
            size = 1.0
        if math.isnan(size) and values.is_finite().any():
            raise _no_unit(file, column)
        values = _uncoded(file, column, values, size)
        values = values if size == 1 or math.isnan(size) else values * size
    if dimension != "text":
        _flag_unread(file, column, cells, values)
        values = values.set(~(values.abs() <= _LARGEST).fill_null(True), None) + 0.0
    if key in file.frame.columns:  # the same quantity in another unit, for other rows
        values = file.frame[key].fill_null(values)
    file.frame = file.frame.with_columns(values.alias(key))
    file.ranks.setdefault(key, column.rank)
    if values.null_count() < len(values) and key != "date":
        file.understood[column.header] = key + (f" from {unit}" if _differs(key, unit) else "")


def _flag_unread(file: Columns, column: Column, cells: pl.Series, values: pl.Series) -> None:
    what = "time" if column.quantity.dimension == "time" else "number"
    start = pl.lit(f"{column.header} is '") + pl.lit(cells).cast(pl.String).str.head(40)
    file.flag(values.is_nan(), start + f"', which is no {what}")
    file.flag(values.abs() > _LARGEST, start + f"', which is no finite {what}")


def _in_one_unit(
    file: Columns, column: Column, values: pl.Series, sizes: pl.Series
) -> tuple[Column, pl.Series]:
    """The column in the unit of its first cell that has one. A bare number has the header's."""
    units = UNITS[column.quantity.dimension]
    bare = sizes.is_null() & values.is_finite()
    if math.isnan(column.size) and bare.any():
        raise _no_unit(file, column)
    first = sizes.drop_nulls()[0]
    unit = next(word for word, size in units.items() if size == first)
    factors = sizes.fill_null(column.size).to_numpy() / first
    return replace(column, unit=unit), values * pl.Series(factors)


def _uncoded(file: Columns, column: Column, values: pl.Series, size: float) -> pl.Series:
    """`values` with null for a code such as -999. Such cells are counted, and their rows marked."""
    request = file.request
    codes = [] if request.exported else codes_in(values, column.quantity.column, size, request.role)
    if not codes:
        return values
    coded = values.is_in(codes).fill_null(False)
    marked = coded | file.frame[CODED] if file.has(CODED) else coded
    file.frame = file.frame.with_columns(marked.alias(CODED))
    shown = ", ".join(f"{code:.12g}" for code in codes)
    file.table.notes.append(f"{column.header}: {coded.sum()} cells of {shown} taken as missing")
    return values.set(coded, None)


def _time(
    file: Columns, column: Column, cells: pl.Series, numbers: Numbers
) -> tuple[pl.Series, str]:
    options, unit = file.request.options, column.unit
    if {"utc", "gmt", "z"} & set(column.words):
        options = replace(options, timezone="UTC")
    date = (
        file.frame["date"].str.replace(r"[ T]00:00(:00[.0]*)?$", "") if file.has("date") else None
    )
    spelt = cells.dtype == pl.String and cells.drop_nulls().head(1000).str.contains(r":|\dT\d")
    if spelt is not False and 2 * spelt.sum() > len(spelt):
        cells = blank_missing(cells)
        if (
            date is not None
        ):  # a spreadsheet gives a time of day the date that its calendar starts on
            bare = cells.str.replace(r"^(1899|1900|1904)-\S+ ", "")
            cells = bare.zip_with(
                bare.str.contains(r"^\d+[-/.]\d").fill_null(True), date + " " + bare
            )
        read = times.from_text(file.source.name, cells, options)
        unit = "time of day" if "day" in read.clock else "dates"
    else:
        values = _uncoded(file, column, numbers.read(cells), 1.0)
        if math.isnan(size := column.size):  # no other count is as large as an epoch time
            sizes = {word: UNITS["time"][word] for word in ("s", "ms", "us", "ns")}
            unit = next((word for word in sizes if times.is_epoch(values * sizes[word])), None)
            if unit is None and values.is_finite().any():
                raise _no_unit(file, column)
            size = sizes[unit or "s"]
        read = times.from_numbers(values, unit or "s", size)
        of_day = "tod" in column.words or "day" in column.words
        if read.clock == "utc":
            unit = f"epoch {unit}"
        elif (
            date is not None
            and (of_day or date.n_unique() > 1)
            and (read.seconds < times.DAY).all()
        ):
            midnight = times.from_text(file.source.name, date + " 00:00", options)
            read, unit = replace(midnight, seconds=midnight.seconds + read.seconds), "dates"
        elif of_day:
            read = replace(read, clock="day")
    in_utc = read.clock == "day" and options is not file.request.options
    file.clock, file.open_date = "utc day" if in_utc else read.clock, read.open_date
    if read.open_date:
        note = f"the date {read.open_date} is ambiguous, so only the time of day is used"
        file.table.notes.append(f"{note}; --date-order settles it")
    return read.seconds, unit or "s"


def _hemisphere(file: Columns, column: Column, values: pl.Series) -> pl.Series:
    """Apply a south or west that stands in the header, or in a column of its own."""
    positive, negative = _HEMISPHERES[column.quantity.column]
    if column.words[-1].upper() in (negative, {"S": "SOUTH", "W": "WEST"}[negative]):
        return -values
    for other in file.kept:
        letters = other.str.to_uppercase()
        if _OF_HEMISPHERE.search(other.name) and letters.is_in([positive, negative]).all():
            return (-values.abs()).zip_with(letters.eq_missing(negative), values)
    return values


def _prove_degrees(file: Columns, column: Column, values: pl.Series) -> None:
    """Latitude and longitude need no unit where radians are out of the question."""
    key = column.quantity.column
    if column.unit == "dms":
        raise InputError(
            f"{file.source.name}: {column.header!r} holds plain numbers, which may be packed "
            "degrees, minutes and seconds or not; write them as 123:45:30, or as decimal degrees "
            f"under the header {key}"
        )
    beyond = key in _HEMISPHERES and (values.abs() > {"lat_deg": 1.6, "lon_deg": 6.3}[key]).any()
    if not beyond and not (key == "lon_deg" and "lat_deg" in file.frame.columns):
        raise _no_unit(file, column)


def _no_unit(file: Columns, column: Column) -> InputError:
    stem, _, unit = column.quantity.column.rpartition("_")
    others = {"deg": "rad, mrad, mil or gon", "m": "km, nm or ft", "s": "ms, us or excel"}
    if unit == "m" and stem in ("x", "y") and file.request.role == "measurements":
        others["m"] = "u_px and v_px, for pixels"
    either = f" (or else {others[unit]})" if unit in others else ""
    return InputError(
        f"{file.source.name}: the column {column.header!r} states no unit that is known, and "
        f"none is guessed; if it is in {unit}, say so with --column "
        f"'{stem}_{unit}={column.header}'{either}, or leave it out with --column "
        f"'ignore={column.header}'"
    )


def _differs(key: str, unit: str | None) -> bool:
    return bool(unit) and not key.endswith(f"_{unit}")


def _grid_unit(column: Column, request: Request) -> float | None:
    """A map grid's own unit, for a header that states none, or just feet of either kind."""
    code = request.options.crs
    plane = column.quantity.column in ("north_m", "east_m", "x_m", "y_m")
    if code is None or str(code).lower() == LOCAL or request.role == "measurements":
        return None
    system = System(code)
    if system.crs.is_geographic or not (plane or system.crs.is_geocentric):
        return None
    same = column.unit is None or abs(column.size / system.unit - 1) < 1e-4
    return system.unit if same and column.quantity.dimension == "length" else None


def _seconds(span: pl.Series) -> pl.Series:
    exact = span.dt.total_nanoseconds().to_numpy() / 1e9  # polars multiplies by 1e-9
    return pl.Series(span.name, exact, nan_to_null=True)


def _text(column: pl.Series) -> pl.Series:
    """A whole number that a frame holds as a float is written without a fraction."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return unescape(column.cast(pl.String))
