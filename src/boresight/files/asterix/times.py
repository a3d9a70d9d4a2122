"""Full times: for CAT001 plots, which have a short one or none, and across several days.

Frames are in the order of the recording, and have a `place`, a `source` and a `time` of day.
"""

import numpy as np
import polars as pl
from numpy import ndarray as Array

from .rows import DAY

_WRAP = 512
_SLOWEST_SCAN_S = 16
_SAME_MOMENT_S = 8  # half the slowest scan, and some delay; an hour is 16 s modulo 512
_DISORDER_S = 900  # a clock that goes back by more than this has gone on to another day
_LATE_TURNS = 1 / 8  # how far a plot may be out of step with the antenna's messages


def complete(plots: pl.DataFrame, clocks: pl.DataFrame) -> tuple[Array, bool]:
    """The time of day of one radar's CAT001 plots, NaN if in doubt; and whether it is borrowed."""
    place, short = plots["place"].to_numpy(), plots["time"].to_numpy()
    own = clocks.filter(pl.col("source") == plots["source"][0])
    time, timed = np.full(len(plots), np.nan), ~np.isnan(short)
    if not timed.all():
        time[~timed] = _from_antenna(
            place[~timed], plots["azimuth"].to_numpy()[~timed] / 2**16, own
        )
    if timed.any():
        place, short = place[timed], short[timed]
        known = (own["place"].to_numpy(), own["time"].to_numpy())
        known = known if len(own) else _borrow(place, short, clocks)
        time[timed] = _between(place, short, *known)
    return time, own.is_empty()


def _around(difference: Array, period: float) -> Array:
    return (difference + period / 2) % period - period / 2


def _nearest(short: Array, clock: Array) -> Array:
    """The time of day nearest to `clock` that is `short` modulo 512 s, across midnight too."""
    best, distance = short, np.full(len(short), np.inf)
    for day in (0, DAY, -DAY):
        time = short + _WRAP * np.round((clock + day - short) / _WRAP)
        away = np.where((time >= 0) & (time < DAY), np.abs(time - clock - day), np.inf)
        best, distance = np.where(away < distance, time, best), np.minimum(away, distance)
    return np.where(np.isfinite(distance), best, np.nan)


def _between(place: Array, short: Array, clock_place: Array, clock: Array) -> Array:
    """Count on from the clock before each plot, and back from the one after it.

    They differ where the recording paused, or one clock is wrong. Then a plot's time is known only
    if it is within a scan of just one of the two.
    """
    if not len(clock):
        return np.full(len(place), np.nan)
    forward = _count_on(place, short, clock_place, clock)
    back = _count_on(-place[::-1], short[::-1], -clock_place[::-1], clock[::-1])[::-1]
    after = np.searchsorted(clock_place, place).clip(max=len(clock) - 1)
    soon, late = (
        np.abs(_around(time - clock[which], DAY)) < _SLOWEST_SCAN_S
        for time, which in ((forward, after - 1), (back, after))
    )
    time = np.fmax(forward, back)
    agreed = time == np.fmin(forward, back)
    return np.select([agreed, soon & ~late, late & ~soon], [time, forward, back], np.nan)


def _count_on(place: Array, short: Array, clock_place: Array, clock: Array) -> Array:
    """From plot to plot, so that the clock may be older than the 512 s."""
    latest = np.searchsorted(clock_place, place, "right") - 1
    first = np.searchsorted(latest, latest)  # the first plot after that clock
    elapsed = np.cumsum(_around(np.diff(short, prepend=short[0]), _WRAP))
    start = _nearest(short[first], clock[latest])
    near = start + elapsed - elapsed[first]
    # A day is 128 s short of a whole number of wraps, and a step over midnight gained those.
    near -= np.sign(near // DAY) * (DAY + -DAY % _WRAP)
    return np.where(latest >= 0, _nearest(short, near), np.nan)


def _borrow(place: Array, short: Array, clocks: pl.DataFrame) -> tuple[Array, Array]:
    """Places and times of the plots that other radars' clocks date beyond doubt.

    A radar lends its clock only if most plots, modulo 512 s, show the same moment as its messages
    beside them: so it is neither set differently, nor recorded before or after. All must agree.
    """
    least, most = np.full((2, len(place)), np.nan)
    for lender in clocks.partition_by("source"):
        clock, after = lender["time"].to_numpy(), np.searchsorted(lender["place"].to_numpy(), place)
        beside = [clock[np.maximum(after - 1, 0)], clock[np.minimum(after, len(clock) - 1)]]
        lent = np.array([_nearest(short, time) for time in beside])
        lent[np.abs(_around(lent - beside, DAY)) > _SAME_MOMENT_S] = np.nan
        if np.isnan(lent).all(axis=0).mean() < 0.5:
            least, most = np.fmin.reduce([least, *lent]), np.fmax.reduce([most, *lent])
    agreed = least == most
    agreed &= agreed.mean() >= 0.5
    return place[agreed], least[agreed]


def _from_antenna(place: Array, azimuth: Array, own: pl.DataFrame) -> Array:
    """When the beam passed each plot, between the sector messages or else the north markers."""
    marks = own.filter("sector") if own["sector"].sum() > 1 else own
    echoes = (pl.col("time").eq_missing(pl.col("time").shift(n)) for n in range(1, 9))
    marks = marks.drop_nans("azimuth").filter(~pl.any_horizontal(echoes))  # from a second line
    time = np.unwrap(marks["time"].to_numpy(), period=DAY)
    pointing, took = marks["azimuth"].to_numpy(), np.diff(time)
    step = 1 - -np.diff(pointing) % 1  # in (0, 1]
    if not (took > 0).any():
        return np.full(len(place), np.nan)
    period = np.median((took / step)[took > 0])
    steady = np.abs(took / period - step) < 0.02 + 0.2 * step  # no message of a whole turn is lost
    if not steady.any():
        return np.full(len(place), np.nan)
    period = took[steady].sum() / step[steady].sum()

    after = np.searchsorted(marks["place"].to_numpy(), place)
    pair = np.clip(after - 1, 0, len(step) - 1)
    outside = np.select([after == 0, after == len(time)], [-1, 1], 0)  # of all the messages
    middle = step[pair] * (0.5 + outside)
    turned = middle + _around(azimuth - pointing[pair] - middle, 1)
    inside = np.clip(turned, 0, step[pair])
    passed = time[pair] + inside * (took / step)[pair] + (turned - inside) * period
    # A late plot at the far side of the circle could as well be an early one of the next turn.
    sure = steady[pair] & (np.abs(turned - middle) < 0.5 - _LATE_TURNS)
    crowd = np.bincount(after, minlength=len(time) + 1)  # more than a sector's worth is no sector
    sure &= (outside == 0) | (crowd[after] <= max(crowd[1:-1].max(), 1))
    return np.where(sure, np.round(passed, 4) % DAY, np.nan)


def count_days(rows: pl.DataFrame, clocks: pl.DataFrame) -> Array:
    """Each row's seconds since the midnight before the recording starts.

    A recording runs forward, so a source whose time goes well back has reached another day.
    Recordings of different sources that were joined end to end each start anew.
    """
    samples = pl.concat(
        frame.select("place", "source", "time").filter(
            pl.col("time").floor().diff().ne_missing(0).over("source")
        )
        for frame in (rows, clocks)
    ).sort("place")
    samples = pl.concat(map(_steady, samples.partition_by("source"))).sort("place")
    ends = dict(samples.group_by("source").agg(pl.col("place").max()).rows())
    start = now = samples["time"][0]
    latest: dict[int, float] = {}
    running, horizon = [], -1
    for place, source, time in samples.iter_rows():
        joined = place > horizon and abs(_around(time - now, DAY)) > _DISORDER_S
        near = start if joined else now
        now = near + _around(time - near, DAY)
        if now < latest.get(source, now) - _DISORDER_S:
            now += DAY
        latest[source], horizon = now, max(horizon, ends[source])
        running.append(now)
    sample = np.searchsorted(samples["place"].to_numpy(), rows["place"].to_numpy(), "right")
    time = rows["time"].to_numpy()
    return time + DAY * np.round((np.array(running)[np.maximum(sample - 1, 0)] - time) / DAY)


def _steady(samples: pl.DataFrame) -> pl.DataFrame:
    """One source's samples, one a minute, without the moments in which its clock was astray."""
    time = samples["time"].to_numpy()
    run = np.cumsum(np.abs(_around(np.diff(time, prepend=time[0]), DAY)) > _DISORDER_S)
    lengths = np.bincount(run)
    lasting = lengths[run] >= max(min(3, lengths.max()), lengths.max() / 50)
    return samples.filter(lasting).filter((pl.col("time") // 60).diff().ne_missing(0))
