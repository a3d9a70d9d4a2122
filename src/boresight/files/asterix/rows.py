"""What the records mean: plots, ADS-B reports and service messages, and which are of no use.

Bits are numbered from 0 at the start of an item. Values stay whole numbers where they can, so that
a day of them is small. A missing time is NaN, and a missing address is 0.
"""

from collections import Counter

import numpy as np
import polars as pl

from .records import Records

DAY = 86_400
CONSPICUITY = (0o0000, 0o1000, 0o1200, 0o2000, 0o7000, 0o7777)  # many aircraft share these
MISSING, GARBLED = -1, -2  # in place of a code
NO_HEIGHT = "plots without a valid flight level"
# Warnings of a reflection, a sidelobe, a second-time-around reply and a phantom.
_NOT_THERE = {1: (2, 3, 5, 66), 48: (1, 2, 4, 10)}
_NORTH, _SECTOR, _SOUTH = 1, 2, 3


def time_of_day(records: Records, item: str) -> np.ndarray:
    """In seconds. All ones says that the clock has failed; a leap second may pass midnight."""
    seconds = records.bits(item, 0, 24) / 128
    return np.where(records.has(item) & (seconds <= DAY + 1), seconds % DAY, np.nan)


def plots(records: Records, listed: list[int], dropped: Counter[str]) -> pl.DataFrame:
    """Of the `listed` sources. `range` is in 1/256 NM, `azimuth` in 1/65536 turn, `level` in 25 ft.

    The time of a CAT001 plot is modulo 512 s, or missing. A plot need have no address or code,
    and a primary echo no height.
    """
    r, distance = records, records.bits("040", 0, 16)
    barometric = r.has("090") & ~r.flag("090", 0, 1)
    if r.category == 48:
        time, detected = time_of_day(r, "140"), r.bits("020", 0, 3) > 0
        primary = r.bits("020", 0, 3) == 1
        untimed, test, ghost = np.isnan(time), r.flag("020", 3, 6, 8), r.flag("170", 9)
        beyond = r.flag("020", 9) | (distance == 0xFFFF)
        distance = np.where(beyond & r.has("ERR"), r.bits("ERR", 0, 24), distance)
        beyond &= ~r.has("ERR")
    else:
        time, detected = (
            np.where(r.has("141"), r.bits("141", 0, 16) / 128, np.nan),
            r.flag("020", 2, 3),
        )
        test, ghost, distance = r.flag("020", 1, 6, 8), r.flag("170", 6), 2 * distance
        untimed = beyond = np.zeros(len(r), bool)
        primary = r.bits("020", 2, 2) == 1
    heightless = ~barometric & ~r.has("110")
    causes = {
        "plots of unlisted radars": ~np.isin(r.source, listed),
        "test and simulated plots": test,
        "records without a detection or a time": (r.has("020") & ~detected)
        | (distance == 0)
        | untimed,
        "reflections and ghosts": ghost | r.lists("030", _NOT_THERE[r.category]),
        "plots beyond 256 NM without their extended range": beyond,
        NO_HEIGHT: heightless & ~primary,
    }
    return _frame(
        r,
        _sift(causes, dropped),
        time=time,
        address=r.bits("220", 0, 24).astype(np.int32),
        code=np.where(r.flag("070", 0, 1), GARBLED, _code(r)),
        range=distance.astype(np.int32),
        azimuth=r.bits("040", 16, 16).astype(np.uint16),
        level=np.where(barometric, r.signed("090", 2, 14), r.signed("110", 2, 14)).astype(np.int16),
        measured=~barometric & ~heightless,
        heightless=heightless,
    )


def reports(records: Records, dropped: Counter[str]) -> pl.DataFrame:
    """CAT021. The time of the position, and its geometric height, are preferred."""
    r, address, kind = records, records.bits("080", 0, 24), records.bits("040", 0, 3)
    time = time_of_day(r, "071")
    time = np.where(np.isnan(time), time_of_day(r, "073"), time)
    latitude, longitude = (
        np.where(
            r.has("131"),
            r.signed("131", 32 * n, 32) * (180 / 2**30),
            r.signed("130", 24 * n, 24) * (180 / 2**23),
        )
        for n in range(2)
    )
    placed = (r.has("130") | r.has("131")) & (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180)
    code = _code(r)  # unlike a radar's, this item has no bits that say "garbled"
    causes = {
        "test and simulated reports": r.flag("040", 6, 10, 11),
        "reports from the ground": r.flag("040", 9) | (kind == 2),
        "reports with a duplicate address": kind == 1,
        "reports that failed the station's checks": (r.bits("040", 13, 2) == 1)
        | r.flag("040", 17, 18, 19, 20, 21, 22),
        "reports without a position, a height or a time": ~placed
        | ~(r.has("140") | r.has("145"))
        | np.isnan(time),
        "reports of unknown integrity (NUCp or NIC 0)": r.has("090") & (r.bits("090", 3, 4) == 0),
        "reports with a height beyond the scale (0x7FFF)": r.bits("140", 0, 16) == 0x7FFF,
        "reports without an address or a code of their own": (address == 0)
        & np.isin(code, (MISSING, *CONSPICUITY)),
    }
    return _frame(
        r,
        _sift(causes, dropped),
        time=time,
        address=address.astype(np.int32),
        code=code,
        lat_deg=latitude,
        lon_deg=longitude,
        height_ft=np.where(
            r.has("140"), 6.25 * r.signed("140", 0, 16), 25 * r.signed("145", 0, 16)
        ),
    )


def clocks(records: Records) -> pl.DataFrame:
    """Each full time, with the antenna's `azimuth` in turns where a service message gives it."""
    r, azimuth, sector = records, np.full(len(records), np.nan), np.zeros(len(records), bool)
    time = time_of_day(r, {21: "071", 48: "140"}.get(r.category, "030"))
    useful = ~np.isnan(time)
    if r.category in (21, 48):  # one a second is enough
        useful &= pl.Series(np.floor(time) * 2**17 + r.source).is_first_distinct().to_numpy()
    else:
        kind = r.bits("000", 0, 8)
        azimuth[kind == _NORTH] = 0
        azimuth[(kind == _SOUTH) & (r.category == 2)] = 0.5
        sector = (kind == _SECTOR) & r.has("020")
        azimuth[sector] = r.bits("020", 0, 8)[sector] / 256
    return _frame(r, useful, time=time, azimuth=azimuth, sector=sector).drop("block", "cat")


def _code(records: Records) -> np.ndarray:
    """The Mode A code."""
    return np.where(records.has("070"), records.bits("070", 4, 12), MISSING).astype(np.int16)


def _sift(causes: dict[str, np.ndarray], dropped: Counter[str]) -> np.ndarray:
    """The records to which no cause applies. Each of the others counts under its first."""
    kept = np.ones_like(next(iter(causes.values())))
    for cause, applies in causes.items():
        dropped[cause] += int((kept & applies).sum())
        kept &= ~applies
    return kept


def _frame(records: Records, kept: np.ndarray, **columns: np.ndarray) -> pl.DataFrame:
    common = {
        "place": records.place,
        "block": records.block.astype(np.uint32),
        "source": records.source.astype(np.int32),
        "cat": np.full(len(records), records.category, np.uint8),
    }
    return pl.DataFrame({key: values[kept] for key, values in (common | columns).items()})
