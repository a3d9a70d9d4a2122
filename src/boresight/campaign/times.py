"""Cells as seconds."""

from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ..errors import InputError
from ..files import ReadOptions

DAY = 86_400
# seconds: from any origin. day: since midnight. local: dated, without a zone. utc: since 1970.
Clock = Literal["seconds", "day", "utc day", "local", "utc"]
EPOCH_RANGE = (8e8, 4.2e9)  # 1995 to 2103

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MOMENT = (
    r"^(?:(?<a>[0-9]{1,4})(?<mark>[-/.])(?<b>[0-9]{1,2})[-/.](?<c>[0-9]{1,4})\.?(?:[t ,_]+|$))?"
    r"(?:(?<hour>[0-9]{1,3}):(?<minute>[0-5][0-9])"
    r"(?::(?<second>[0-6][0-9])(?:[.,](?<fraction>[0-9]+))?)?)?\s*(?<half>[ap]m)?\s*"
    r"(?<zone>z|(?:utc|gmt)?(?:(?<sign>[-+])(?<zh>[0-9]{1,2}):?(?<zm>[0-9]{2})?)?)$"
)


@dataclass(frozen=True, eq=False)
class Times:
    """`seconds` is null where a cell is missing and NaN where it is no time.

    open_date: the one date that all cells have, if it is ambiguous and so was left out.
    """

    seconds: pl.Series
    clock: Clock
    open_date: str | None = None


def from_numbers(values: pl.Series, unit: str, size: float) -> Times:
    """Numbers of a known unit. Spreadsheet serials count days from 1899-12-30."""
    numbers = values.to_numpy()
    with np.errstate(all="ignore"):
        seconds = numbers * size if size >= 1 else numbers / round(1 / size)
        if unit in ("excel", "serial"):
            dated = bool((numbers > 366).any())
            seconds = np.round((numbers - 25_569 * dated) * DAY, 5)
    series = pl.Series(seconds).set(values.is_null(), None)
    if unit in ("excel", "serial"):
        return Times(series, "local" if dated else "day")
    return Times(series, "utc" if is_epoch(series) else "seconds")


def is_epoch(seconds: pl.Series) -> bool:
    """Whether these can hardly be anything but seconds since 1970."""
    known = seconds.drop_nulls().drop_nans()
    return known.is_between(*EPOCH_RANGE).sum() > 0.9 * len(known)


def from_text(name: str, cells: pl.Series, options: ReadOptions) -> Times:
    """ISO 8601, dates as spreadsheets write them, or times of day."""
    distinct = cells.drop_nulls().unique(maintain_order=True)
    parts = _regular(distinct).str.extract_groups(_MOMENT).struct.unnest()
    whole = pl.col("a", "b", "c", "hour", "minute", "second", "zh", "zm").cast(pl.Int64)
    parts = parts.with_columns(whole, year_first=pl.col("a").str.len_chars() == 4)
    date, doubt = _dates(name, parts, options)

    hour = pl.col("hour").fill_null(0)
    half = pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "pm"))
    clock = (hour * 60 + pl.col("minute").fill_null(0)) * 60 + pl.col("second").fill_null(0)
    zone = (pl.col("zh") * 3600 + pl.col("zm").fill_null(0) * 60).fill_null(0)
    zone = pl.when(pl.col("sign") == "-").then(-zone).otherwise(zone)
    nanoseconds = pl.col("fraction").str.pad_end(9, "0").str.head(9).cast(pl.Int64).fill_null(0)
    parts = parts.with_columns(days=date.cast(pl.Int64), zoned=pl.col("zone").fill_null("") != "")
    # A spreadsheet gives a bare time of day the date on which its calendar starts.
    bare = pl.col("days") < -23_000
    dated = pl.col("a").is_not_null() & ~bare.fill_null(False) & (doubt is None)
    is_dated = bool(parts.select(dated.any()).item())
    days = pl.when(bare).then((pl.col("days") + 25_568).clip(0) % 1462).otherwise("days")
    if is_dated:
        days = pl.when(dated & (hour <= 24)).then("days")
    else:
        days = pl.when(pl.col("hour").is_not_null()).then(0 if doubt else days.fill_null(0))
    parts = parts.with_columns(stamp=days * DAY + clock - zone)
    zoned = parts.filter(pl.col("stamp").is_not_null())["zoned"]
    if is_dated and not zoned.all() and options.timezone:
        local = _to_utc(name, parts["stamp"], options.timezone)
        parts = parts.with_columns(stamp=pl.when("zoned").then("stamp").otherwise(local))
    elif zoned.any() and not zoned.all():
        raise InputError(
            f"{name}: some times state a zone and others do not; name the zone of those with "
            "--timezone, such as --timezone UTC"
        )
    stamp, fraction = parts["stamp"].to_numpy(), parts.select(nanoseconds).to_series().to_numpy()
    # One division where the integers allow it, so that a decimal text gives the same float.
    seconds = np.where(np.abs(stamp) < 9e6, (stamp * 1e9 + fraction) / 1e9, stamp + fraction / 1e9)
    values = cells.replace_strict(
        distinct, pl.Series(seconds), default=None, return_dtype=pl.Float64
    )
    kind: Clock = "utc" if zoned.all() or options.timezone else "local"
    return Times(values, kind if is_dated else "utc day" if zoned.all() else "day", doubt)


def _regular(cells: pl.Series) -> pl.Series:
    """Lower case, with month names as numbers and ISO's basic form as its extended one."""
    text = cells.str.to_lowercase()
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)[t ](\d\d):?(\d\d):?(\d\d)", "$1-$2-$3 $4:$5:$6")
    if text.str.contains("|".join(_MONTHS)).any():
        for number, month in enumerate(_MONTHS, 1):
            text = text.str.replace(rf"^(\d\d?)\.?[- ]{month}[a-z]*\.?[- ]", f"$1.{number}.")
            text = text.str.replace(rf"^{month}[a-z]*\.? (\d\d?),? ", f"$1.{number}.")
    return text


def _dates(name: str, parts: pl.DataFrame, options: ReadOptions) -> tuple[pl.Expr, str | None]:
    """The date of each cell; and that date as written, if it is ambiguous but the same in all."""
    a, b, c = map(pl.col, "abc")
    open_order = pl.col("year_first").not_() & (pl.col("mark") != ".")
    dates = parts.filter(open_order).select("a", "b", "c", "mark").unique()
    day_first, month_first = (dates["a"] > 12).any(), (dates["b"] > 12).any()
    year_first = ((dates["mark"] == "-") & (dates["c"] < 32)).any()  # as in 24-05-01
    order, doubt = options.date_order, None
    if order is None and day_first != month_first and not year_first:
        order = "dmy" if day_first else "mdy"
    elif order is None and (year_first or (dates["a"] != dates["b"]).any()):
        doubt = "{0}{3}{1}{3}{2}".format(*dates.sort("a", "b").row(0))
        if len(dates) > 1:
            raise InputError(
                f"{name}: the date {doubt} can be read in several orders; say which with "
                "--date-order dmy, mdy or ymd"
            )
    swap, leading = (
        open_order & (order == "mdy"),
        pl.col("year_first") | open_order & (order == "ymd"),
    )
    year, day = (
        pl.when(leading).then(a).otherwise(c),
        pl.when(leading).then(c).when(swap).then(b).otherwise(a),
    )
    text = pl.format(
        "{}-{}-{}", year + 2000 * (year < 100), pl.when(swap).then(a).otherwise(b), day
    )
    return text.str.to_date("%Y-%m-%d", strict=False), doubt


def check_zone(zone: str) -> None:
    """Raise unless `zone` names a time zone."""
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone: unknown zone {zone!r}; try UTC or Europe/Madrid") from None


def _to_utc(name: str, stamps: pl.Series, zone: str) -> pl.Series:
    check_zone(zone)
    try:
        return pl.from_epoch(stamps, "s").dt.replace_time_zone(zone).dt.epoch("s")
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"{name}: {str(error).split('. ')[0]}; times in a change of daylight saving must "
            "state their offset"
        ) from None
