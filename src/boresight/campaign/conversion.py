"""From a raw table to canonical columns and units."""

import math
import re
from dataclasses import replace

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
_OF_HEMISPHERE = re.compile(r"(?i)^(n.?s|e.?w)$|hemi|^(lat|lon)")
_HEMISPHERES = {"lat_deg": ("N", "S"), "lon_deg": ("E", "W")}


def convert(source: Source, request: Request, table: Table) -> Columns:
    """Work out what each column is, and convert it."""
    name, raw = source.name, to_frame(source.name, table.frame)
    limits.check_shape(name, *raw.shape)
    if not len(raw):
        raise InputError(f"{name}: there is a header but no rows; the file is empty of data")
    raw.columns = unescape(pl.Series(raw.columns)).to_list()
    spans = [column.name for column in raw if column.dtype == pl.Duration]
    raw = raw if table.trimmed else pl.DataFrame([_plain(column) for column in raw])
    chosen = [replace(c, unit="s") if c.header in spans else c for c in _choose(name, raw, request)]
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
        values, spelt = numbers.read_degrees(cells, "".join(_HEMISPHERES.get(key, ())))
        if unit in (None, "dms") and values.filter(~spelt).is_finite().any():
            _prove_degrees(file, column, values)
        values, unit = _hemisphere(file, column, values) if key in _HEMISPHERES else values, "deg"
    else:
        levels = unit == "fl" and cells.dtype == pl.String
        values = numbers.read(cells.str.replace("^(?i)FL ?", "") if levels else cells)
        if unit is None and values.is_finite().any():
            raise _no_unit(file, column)
        values = values if column.size == 1 or unit is None else values * column.size
    if dimension != "text":
        what = "time" if dimension == "time" else "number"
        start = pl.lit(f"{column.header} is '") + pl.lit(cells).cast(pl.String).str.head(40)
        file.flag(values.is_nan(), start + f"', which is no {what}")
        file.flag(values.abs() > _LARGEST, start + f"', which is no finite {what}")
        values = values.set(~(values.abs() <= _LARGEST).fill_null(True), None) + 0.0
    if key in file.frame.columns:  # the same quantity in another unit, for other rows
        values = file.frame[key].fill_null(values)
    file.frame = file.frame.with_columns(values.alias(key))
    if values.null_count() < len(values) and key != "date":
        file.understood[column.header] = key + (f" from {unit}" if _differs(key, unit) else "")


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
        values = numbers.read(cells)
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
    if (
        "el_deg" in rivals
        and rivals["el_deg"][0].unit
        and not any(c.unit for c in rivals.get("altitude_m", []))
    ):
        rivals.pop("altitude_m", None)  # it is not needed, so its unit is not asked for
    chosen = []
    for key, columns in rivals.items():
        columns.sort(key=lambda c: (c.rank, c.unit is None))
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
            elif other.rank == best.rank and _rival(best, other):
                raise InputError(
                    f"{name}: both {best.header!r} and {other.header!r} could be {key}; leave one "
                    f"out, as in --column 'ignore={other.header}'"
                )
    return sorted(chosen, key=lambda column: QUANTITIES[request.role].index(column.quantity))


def _rival(best: Column, other: Column) -> bool:
    """Whether `other` has as good a claim: `time` beside `time_ms` may be its whole seconds."""
    if best.quantity.dimension == "time":
        return best.size < 1 and math.isnan(other.size)
    return (best.unit is None) == (other.unit is None) and (
        best.size == other.size or best.rank == 3
    )


def _plain(column: pl.Series) -> pl.Series:
    """Numbers stay numbers; all else becomes trimmed text, and dates become ISO 8601."""
    if column.dtype.is_numeric():
        return column
    if column.dtype == pl.Duration:
        exact = column.dt.total_nanoseconds().to_numpy() / 1e9  # polars multiplies by 1e-9
        return pl.Series(column.name, exact, nan_to_null=True)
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
