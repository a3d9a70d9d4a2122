"""The times of several files on one axis."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ..errors import InputError
from .columns import Columns
from .times import DAY, check_zone


def unite(files: list[Columns], timezone: str | None) -> None:
    """Change `time_s` of the files where that is needed, or refuse clocks that cannot be joined.

    Times of day are cut at their longest pause, so they may run past midnight in any order of
    rows; beside dated files, they go to the nearest day. Seconds that lie hard on both sides of
    midnight are times of day too.
    """
    dated = [file for file in files if file.dated]
    undated = [file for file in files if not file.dated]
    _check(files, dated)
    if not undated:
        return
    middle = float(np.median(_times(dated))) if dated else 0.0
    if dated and timezone:
        check_zone(timezone)
        offset = datetime.fromtimestamp(middle, ZoneInfo(timezone)).utcoffset()
        for file in undated:
            if file.clock == "day" and offset:
                _set(file, (pl.col("time_s") - offset.total_seconds()) % DAY)
    own, of_day = np.unique(_times(undated)), any(file.clock != "seconds" for file in undated)
    start = -np.inf
    if own[0] >= 0 and own[-1] < DAY:
        pauses = np.diff(own, append=own[0] + DAY)
        if of_day or (pauses[-1] < 120 and pauses.max() > DAY / 2):
            start = own[(np.argmax(pauses) + 1) % len(own)]
    days = round((middle - np.median(own + DAY * (own < start))) / DAY) if dated else 0
    for file in undated:
        _set(file, pl.col("time_s") + DAY * (days + (pl.col("time_s") < start).cast(pl.Int64)))


def _check(files: list[Columns], dated: list[Columns]) -> None:
    name = {file.clock: file.source.name for file in files}
    if "local" in name and "utc" in name:
        raise InputError(
            f"the times of {name['local']} have no zone and those of {name['utc']} have one; "
            "name the zone with --timezone, such as --timezone UTC"
        )
    if dated and "seconds" in name:
        raise InputError(
            f"the times of {dated[0].source.name} are dated and those of {name['seconds']} are "
            "plain seconds, so they share no time; put them on one clock, or if they are seconds "
            "since midnight, head the column time_of_day_s"
        )
    doubts = {file.open_date: file.source.name for file in files if file.open_date}
    if len(doubts) + bool(dated) > 1:
        date, where = doubts.popitem()
        raise InputError(
            f"{where}: {date} may have the day or the month first; say which with --date-order"
        )


def _times(files: list[Columns]) -> np.ndarray:
    return np.concatenate([file.frame["time_s"].drop_nulls().to_numpy() for file in files])


def _set(file: Columns, seconds: pl.Expr) -> None:
    file.frame = file.frame.with_columns(time_s=seconds)
