"""Raw ASTERIX data blocks: CAT048 and CAT001 plots, and CAT021 reports as a reference."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl
from asterix.base import Bits, ParsingMode
from asterix.generated import Cat_001_1_4, Cat_002_1_2, Cat_021_2_7, Cat_034_1_29, Cat_048_1_32

from .. import progress
from ..errors import InputError
from .source import Source
from .table import Request, Table

_RECORDS = {
    2: Cat_002_1_2.cv_record,
    21: Cat_021_2_7.cv_record,
    34: Cat_034_1_29.cv_record,
    48: Cat_048_1_32.cv_record,
}
_WANTED = {"measurements": (1, 2, 34, 48), "reference": (21,)}
_TIME_OF_DAY = {2: "030", 34: "030", 48: "140"}
_CONSPICUITY = {0o0000, 0o1000, 0o1200, 0o2000, 0o7000, 0o7777}  # many aircraft share these
_DAY, _WRAP = 86_400, 512


class _Skip(Exception):
    """A record is of no use; the message says why."""


def read_asterix(source: Source, request: Request) -> Table:
    """The plots of the listed radars, or the ADS-B reports."""
    name, radars = source.name, request.radars
    if request.role not in _WANTED:
        raise InputError(f"{name}: an ASTERIX recording cannot serve as the {request.role} file")
    if request.role == "measurements" and not radars:
        raise InputError(f"{name}: to read ASTERIX, give the sensors file the columns sac and sic")
    dropped: Counter[str] = Counter()
    rows: list[dict[str, Any]] = []
    clocks: dict[Any, float] = {}  # the latest full time of each radar; under None, of any
    first_clock, radar = None, None
    for block, category, record in _records(source, _WANTED[request.role], dropped):
        if (sac := _number(record, "010", "SAC")) is not None:
            radar = sac, _number(record, "010", "SIC")
        if category in _TIME_OF_DAY and (time := _amount(record, _TIME_OF_DAY[category])):
            clocks[radar] = clocks[None] = time
            first_clock = first_clock or time
        try:
            if category == 21:
                rows.append(_report(record) | {"block": block})
            elif category in (1, 48):
                if radar not in radars:
                    raise _Skip("plots of unlisted radars")
                row = _plot(record, category) | {"sensor": radars[radar], "block": block}
                rows.append(row | {"clock": clocks.get(radar, clocks.get(None))})
        except _Skip as cause:
            dropped[str(cause)] += 1
    for row in rows:
        clock = row.pop("clock", None) or first_clock
        if row["cat"] == 1:
            if clock is None:
                raise InputError(
                    f"{name}: CAT001 times wrap every 512 s, and the recording has no CAT002 or "
                    "other full time to complete them; record the service messages too"
                )
            row["time_s"] = _complete(row["time_s"], clock)
    if not rows:
        wanted = "CAT021 reports" if request.role == "reference" else "plots of the listed sac,sic"
        skipped = ", ".join(f"{count} {cause}" for cause, count in dropped.items()) or "nothing"
        raise InputError(f"{name}: no usable {wanted}; skipped {skipped}. It must hold raw blocks")
    frame = pl.DataFrame(rows, infer_schema_length=None)
    same = [key for key in frame.columns if key not in ("block", "cat")]
    unique = frame.unique(same, keep="first", maintain_order=True)
    dropped["duplicates"] = len(frame) - len(unique)
    unique = unique.rename({"time_s": "time"}).with_columns(_clock_text("time"))
    aliases = unique.select(pl.when(pl.col("icao24").is_not_null()).then("alias")).to_series()
    table = unique.drop("block", "alias")
    return Table(table, "ASTERIX", unique["block"], "block", dict(dropped), aliases=aliases)


def _clock_text(column: str) -> pl.Expr:
    """As a time of day, so that it may run past midnight. 1/128 s is a whole number of ns."""
    return (
        (pl.col(column) % _DAY * 1e9).round().cast(pl.Int64).cast(pl.Time).dt.to_string("%T%.9fZ")
    )


def _records(source: Source, wanted: tuple[int, ...], dropped: Counter[str]) -> Iterator[Any]:
    """The number of its block, its category, and the record."""
    data, at, block = source.data, 0, 0
    while at < len(data):
        category, length = data[at], int.from_bytes(data[at + 1 : at + 3])
        block += 1
        if at + max(length, 3) > len(data):
            dropped[f"cut-off last block ({len(data) - at} bytes)"] += 1
            return
        if length < 3:
            raise InputError(
                f"{source.name}, block {block} (byte {at}): an impossible length; the file must "
                "hold raw ASTERIX blocks, without a recorder's or a network's framing"
            )
        if block % 50 == 1:
            progress.report(f"reading {source.name}", at, len(data))
        payload, at = data[at + 3 : at + length], at + length
        if category not in wanted:
            dropped["blocks of other categories"] += 1
        elif (records := _parse(category, payload)) is None:
            dropped["damaged blocks"] += 1
        else:
            yield from ((block, category, record) for record in records)


def _parse(category: int, payload: bytes) -> list[Any] | None:
    bits, records = Bits.from_bytes(payload), []
    while len(bits):
        forms = [_RECORDS[category]] if category != 1 else Cat_001_1_4.cv_uap.cv_uaps.values()
        for is_track, form in enumerate(forms):  # a CAT001 record says which form it has
            parsed = form.parse(ParsingMode.StrictParsing, bits)
            if not isinstance(parsed, ValueError) and (
                category != 1 or _number(parsed[0], "020", "TYP") == is_track
            ):
                break
        else:
            return None
        record, bits = parsed
        records.append(record)
    return records


def _plot(record: Any, category: int) -> dict[str, Any]:
    detected = _number(record, "020", "TYP" if category == 48 else "SSRPSR")
    if any(_number(record, "020", flag) for flag in ("SIM", "TST", "RAB")):
        raise _Skip("test and simulated plots")
    distance, azimuth = _amount(record, "040", "RHO"), _amount(record, "040", "THETA")
    time = _amount(record, "140" if category == 48 else "141")
    if detected == 0 or not distance or time is None:
        raise _Skip("records without a detection or a time")
    names = _names(record, _number(record, "220") if category == 48 else None)
    level = _amount(record, "090", "FL" if category == 48 else "HGT")
    if level is None or _number(record, "090", "V") or _number(record, "090", "G"):
        raise _Skip("plots without a valid flight level")
    level -= 4096 * (level >= 2048)  # 14 bits in two's complement
    values = {"range_nm": distance, "az_deg": azimuth, "flight_level": level}
    return {"time_s": time, **names, **values, "cat": category}


def _report(record: Any) -> dict[str, Any]:
    item = "131" if _find(record, "131") else "130"
    latitude, longitude = _amount(record, item, "LAT"), _amount(record, item, "LON")
    time = _first(_amount(record, "071"), _amount(record, "073"))
    feet, level = _amount(record, "140"), _amount(record, "145")
    feet = _first(feet, None if level is None else 100 * level)
    if latitude is None or time is None or feet is None:
        raise _Skip("reports without a position, a height or a time")
    place = {"lat_deg": latitude, "lon_deg": longitude, "height_ft": feet}
    return {"time_s": time, **_names(record, _number(record, "080")), **place, "cat": 21}


def _names(record: Any, address: int | None) -> dict[str, str | None]:
    """The target is the Mode S address where there is one, and otherwise the Mode A code."""
    code = _number(record, "070", "MODE3A")
    garbled = _number(record, "070", "V") or _number(record, "070", "G")
    if not address and (code is None or garbled or code in _CONSPICUITY):
        cause = "missing" if code is None else "garbled" if garbled else "conspicuity"
        raise _Skip(f"plots with {cause} codes")
    mode_a = None if code is None or garbled else f"{code:04o}"
    alias = None if mode_a is None or code in _CONSPICUITY else mode_a
    icao24 = f"{address:06X}" if address else None
    return {"target": icao24 or alias, "alias": alias, "icao24": icao24, "mode_a": mode_a}


def _complete(truncated: float, clock: float) -> float:
    """The time of day nearest to `clock` that is `truncated` modulo 512 s, across midnight too."""
    near = [
        truncated + _WRAP * round((clock + shift - truncated) / _WRAP) for shift in (0, _DAY, -_DAY)
    ]
    valid = [time for time in near if 0 <= time < _DAY] or near
    return min(valid, key=lambda time: abs((time - clock + _DAY / 2) % _DAY - _DAY / 2))


def _find(record: Any, item: str, part: str | None = None) -> Any:
    found = record.items_regular.get(item)
    return found.variation.get_item(part) if found is not None and part else found


def _number(record: Any, item: str, part: str | None = None) -> Any:
    found = _find(record, item, part)
    return None if found is None else found.as_uint()


def _amount(record: Any, item: str, part: str | None = None) -> Any:
    """In the unit of the specification: seconds, NM, degrees, flight levels or feet."""
    found = _find(record, item, part)
    return None if found is None else found.variation.content.as_quantity()


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)
