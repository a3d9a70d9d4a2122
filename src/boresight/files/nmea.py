"""NMEA 0183 logs: positions from GGA sentences, on the dates of the RMC or ZDA around them."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from operator import xor

import polars as pl

from ..errors import InputError
from . import limits
from .source import Source
from .table import Request, Table

# A logger may put its own stamp before a sentence, and a receiver binary messages between them.
_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC|ZDA),[^$*\r\n]*)(?:\*([0-9A-Fa-f]{2}))?")
_MEASURED = {"1", "2", "3", "4", "5", "9"}  # 0 is no fix; 6 to 8 are reckoned, typed or simulated
_DAY = 86_400
_COLUMNS = ("line", "clock", "lat_deg", "lon_deg", "sea_level", "separation", "midnight", "then")


def is_log(data: bytes) -> bool:
    """Whether there is a sentence near the start, other than in a table's quoted cell."""
    start = data[:20_000].replace(b"\0", b"")
    return bool(re.search(rb'(?<!")\$[A-Z]{2}(GGA|RMC),[\d.]*,', start))


def read_nmea(source: Source, request: Request) -> Table:
    """One row for each fix. Heights are the ellipsoid's where GGA gives the geoid's separation."""
    name, dropped = source.name, Counter[str]()
    if request.role != "reference":
        raise InputError(f"{name}: an NMEA log holds one track; give it with --reference")
    limits.check_size(name, len(source.data), limits.PARSED)
    rows: list[tuple[float | None, ...]] = []
    for line, kind, fields in _sentences(source.data, dropped):
        try:
            if kind != "GGA":
                rows += _date(kind, fields)
            elif fields[6] not in _MEASURED or not (fields[2] and fields[9]):
                dropped["sentences without a fix"] += 1
            else:
                rows.append((line, *_fix(fields), None, None))
        except (ValueError, LookupError, OverflowError):
            dropped["damaged sentences"] += 1
    limits.check_shape(name, len(rows))
    frame = pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.Float64), orient="row")
    frame = frame.with_columns(pl.col("midnight", "then").forward_fill().backward_fill())
    frame = frame.drop_nulls("line")
    if not len(frame):
        found = ", ".join(f"{count} {cause}" for cause, count in dropped.items())
        raise InputError(
            f"{name}: an NMEA log without a usable GGA sentence ({found or 'there is none'}); RMC "
            "has no height, and zero is not assumed. Log GGA too, or give the track as CSV"
        )
    clock = pl.col("clock")
    dated = pl.col("midnight") + clock + _DAY * ((pl.col("then") - clock) / _DAY).round()
    height = pl.col("sea_level") + pl.col("separation")
    columns = frame.select(
        clock.alias("time_of_day_s") if frame["midnight"].has_nulls() else dated.alias("time_s"),
        "lat_deg",
        "lon_deg",
        height_m=height,
        height_msl_m=pl.when(height.is_null()).then("sea_level"),
    )
    given = pl.DataFrame([column for column in columns if column.null_count() < len(column)])
    lines = frame["line"].cast(pl.Int64)
    return Table(given, "NMEA", lines, "line", dict(dropped), from_receiver=True)


def _sentences(data: bytes, dropped: Counter[str]) -> Iterator[tuple[int, str, list[str]]]:
    """The line, kind and fields of each sound one. Checksums are needed if most have one."""
    found = [
        (number, match[1], match[2], match[3])
        for number, line in enumerate(data.replace(b"\0", b"").splitlines(), 1)
        for match in _SENTENCE.finditer(line.decode("latin-1"))
    ]
    summed = 2 * sum(checksum is not None for *_, checksum in found) > len(found)
    for number, body, kind, checksum in found:
        if int(checksum, 16) != reduce(xor, body.encode("latin-1")) if checksum else summed:
            dropped["sentences with a bad checksum"] += 1
        else:
            yield number, kind, [field.strip() for field in body.split(",")]


def _fix(fields: list[str]) -> tuple[float | None, ...]:
    if fields[10] != "M" or fields[12] not in ("M", ""):
        raise ValueError("heights are in metres")
    latitude = _degrees(fields[2]) * {"N": 1, "S": -1}[fields[3]]
    longitude = _degrees(fields[4]) * {"E": 1, "W": -1}[fields[5]]
    separation = float(fields[11]) if fields[11] else None
    return _seconds(fields[1]), latitude, longitude, float(fields[9]), separation


def _date(kind: str, fields: list[str]) -> list[tuple[float | None, ...]]:
    """A row with just the day's start and the time of day, if the receiver knew them."""
    if kind == "RMC" and fields[2] == "A":
        day = datetime.datetime.strptime(fields[9], "%d%m%y")
    elif kind == "ZDA" and fields[4]:
        day = datetime.datetime(int(fields[4]), int(fields[3]), int(fields[2]))
    else:
        return []
    return [(*[None] * 6, day.replace(tzinfo=datetime.UTC).timestamp(), _seconds(fields[1]))]


def _seconds(hhmmss: str) -> float:
    if not re.fullmatch(r"[0-2]\d[0-5]\d[0-6]\d(\.\d*)?", hhmmss):
        raise ValueError(hhmmss)
    return int(hhmmss[:2]) * 3600 + int(hhmmss[2:4]) * 60 + float(hhmmss[4:])


def _degrees(dddmm: str) -> float:
    whole, minutes = divmod(float(dddmm), 100)
    if not minutes < 60:
        raise ValueError(dddmm)
    return whole + minutes / 60
