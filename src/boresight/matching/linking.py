"""Link one source's plots into tracks. This needs neither its orientation nor its clock.

The tracker is a constant-velocity Kalman filter for each of range, azimuth and elevation, with
heavy-tailed innovations. It knows nothing of the targets: its scan period, noise, speed and
acceleration are those that make the plots likeliest, against plots scattered at random.
"""

import math
from typing import NamedTuple

import numpy as np

from ..declared.vectors import along, combined, plus
from ..geometry import Array
from .compiling import channel_axes, loop, part, row
from .smoothing import SHORTEST

SOONEST, LATEST = 0.6, 3.5  # scans from one plot of a track to the next; two may be missed
ABREAST = 12  # targets so close together that their plots in turn may pass for one track
MISS = 0.05  # the chance of a missed plot
TAILS = 4.0  # degrees of freedom of the innovations' Student distribution
GATE = 100.0  # squared sigmas beyond which no plot is considered
TUNED_ON = 3000  # plots
FASTEST_MPS = 1e4  # faster "targets" are a radar's beam, sweeping over unrelated ones
# The noise of the three channels, and the step and change of step in one scan, over the range:
FIRST_GUESS = np.array([0.002, 0.003, 0.003, 0.03, 0.01])
STEADY = np.array([0.001, 0.002, 0.002, 0.03, 0.001])  # too smooth to zigzag through a formation
LEAST = np.full(5, 1e-5)
MOST = np.array([0.03, 0.03, 0.03, 0.3, 0.3])


def link(
    name: Array, time: Array, vector: Array, measured: Array, spread: Array
) -> tuple[Array, float]:
    """The track of each plot, and the scan period; NaN if no two plots were linked.

    Plots come sorted by `name` and `time`; those of different names are never linked.
    vector: (n, 3), in the source's axes. measured: (3,), which channels it has.
    spread: (3,), the standard deviation of each channel over all plots.
    """
    steps = np.diff(time)[np.diff(name) == 0]
    if not steps.any():
        return np.arange(len(time)), math.nan
    distance = np.linalg.norm(vector, axis=1)
    widths = math.sqrt(12) * spread * np.c_[np.ones(len(time)), distance, distance]
    clutter = np.log(len(steps) / steps.sum() / widths[:, measured].prod(axis=1))
    size = float(np.median(distance))
    start = max(len(time) - TUNED_ON, 0) // 2
    sample = slice(start, start + TUNED_ON)

    def run(period: float, scales: Array, some: slice = sample) -> tuple[Array, Array, Array]:
        speed, change = np.minimum(scales[3:] * size / period, FASTEST_MPS)
        model = _Model(measured, period, scales[:3] * [size, 1, 1], speed, change**2 / period)
        return _follow(_Plots(name[some], time[some], vector[some], clutter[some]), model)

    period, best = math.nan, 0.0
    trial = float(np.quantile(steps[steps > 0], 0.25))
    while trial <= np.ptp(time[sample]):
        # Short tracks prove nothing: a beam that crosses a formation makes one in each scan.
        tries = []
        for guess in (FIRST_GUESS, STEADY):
            track, gaps, gains = run(trial, guess)
            length = np.bincount(track)[track]
            tries.append((gains @ (1 - SHORTEST / length).clip(0), gaps, length))
        score, gaps, length = max(tries, key=lambda each: each[0])
        if score > best:
            period, best = float(np.nanmedian(gaps[length > SHORTEST])), score
            linked = np.mean(length > 3 * SHORTEST)
        elif trial > (LATEST if score < best / 2 else ABREAST) * period and linked > 0.4:
            break
        trial *= 1.5
    if not best:
        return np.arange(len(time)), math.nan

    scales, best = FIRST_GUESS, run(period, FIRST_GUESS)[2].sum()
    for k in [4, 3, *np.flatnonzero(measured)] * 2:
        for factor in (0.5, 2.0):
            while True:
                tried = np.clip(scales * np.where(np.arange(5) == k, factor, 1), LEAST, MOST)
                if (score := run(period, tried)[2].sum()) <= best:
                    break
                scales, best = tried, score
    return run(period, scales, slice(None))[0], period


class _Plots(NamedTuple):
    """clutter: the log density of unrelated plots about each plot, in space and time."""

    name: Array
    time: Array
    vector: Array
    clutter: Array


class _Model(NamedTuple):
    """diffusion: how fast the variance of a target's velocity grows."""

    measured: Array
    period: float
    noise: Array
    speed: float
    diffusion: float


class _Tracks(NamedTuple):
    """A track has the number of its first plot.

    doubt: for each channel, the variance of position, its covariance with velocity, and the
        variance of velocity. error: of the latest comparison, each channel's miss and variance.
    track, gap: of each plot; the gap is the time since that track's plot before.
    alive: the tracks that may go on.
    wish, score: of each track, its likeliest plot. suitor, offer: of each plot, the reverse.
    """

    position: Array
    velocity: Array
    last: Array
    doubt: Array
    error: Array
    track: Array
    gap: Array
    alive: Array
    wish: Array
    score: Array
    suitor: Array
    offer: Array


def _follow(plots: _Plots, model: _Model) -> tuple[Array, Array, Array]:
    """Each plot's track, the time since that track's last plot, and its log likelihood ratio."""
    count, channels = len(plots.time), model.measured.sum()
    track, alive, wish, suitor = np.full((4, count), -1)
    gap, score, offer = np.full((3, count), np.nan)
    state = plots.vector.copy(), np.zeros((count, 3)), plots.time.copy(), np.zeros((count, 3, 3))
    tracks = _Tracks(*state, np.empty((3, 2)), track, gap, alive, wish, score, suitor, offer)
    constant = math.lgamma((TAILS + channels) / 2) - math.lgamma(TAILS / 2)
    constant -= channels / 2 * math.log(TAILS * math.pi) + math.log(model.period)
    _scan_by_scan(plots, model, tracks, constant, float(channels))
    return track, gap, np.where(np.isnan(gap), 0, offer)


@loop("the tracker")
def _scan_by_scan(
    plots: _Plots, model: _Model, tracks: _Tracks, constant: float, channels: float
) -> None:
    """In each scan, join tracks and plots that are each other's likeliest, until none are left."""
    name, time, period, alive = plots.name, plots.time, model.period, tracks.alive
    living, first = 0, 0
    while first < len(time):
        stop = first + 1
        while stop < len(time) and name[stop] == name[first]:
            if time[stop] - time[first] >= SOONEST * period:
                break
            stop += 1
        before, living = living, 0
        for n in range(before):
            k = alive[n]
            if name[k] == name[first] and time[first] - tracks.last[k] <= LATEST * period:
                alive[living], tracks.wish[k] = k, first
                living += 1

        joined = True
        while joined:
            joined = False
            for plot in range(first, stop):
                if tracks.track[plot] < 0:
                    tracks.offer[plot] = 0.0
            for n in range(living):
                k = alive[n]
                if tracks.wish[k] < 0:
                    continue
                tracks.wish[k], tracks.score[k] = -1, 0.0
                for plot in range(first, stop):
                    scans = (time[plot] - tracks.last[k]) / period
                    if tracks.track[plot] >= 0 or not SOONEST <= scans <= LATEST:
                        continue
                    squares = _innovate(plots, model, tracks, k, plot)
                    if squares > GATE:
                        continue
                    score = constant - plots.clutter[plot] + (scans > 1.5) * math.log(MISS)
                    score -= (TAILS + channels) / 2 * math.log1p(squares / TAILS)
                    for c in range(3):
                        score -= model.measured[c] * math.log(tracks.error[c, 1]) / 2
                    if score > tracks.score[k]:
                        tracks.wish[k], tracks.score[k] = plot, score
                    if score > tracks.offer[plot]:
                        tracks.suitor[plot], tracks.offer[plot] = k, score
            for n in range(living):
                k = alive[n]
                plot = tracks.wish[k]
                if plot >= 0 and tracks.suitor[plot] == k:
                    _update(plots, model, tracks, k, plot, channels)
                    tracks.wish[k], joined = -1, True

        for plot in range(first, stop):
            if tracks.track[plot] < 0:
                distance = channel_axes(row(plots.vector, plot))[1]
                for c in range(3):
                    tracks.doubt[plot, c, 0] = (model.noise[c] * (distance if c else 1.0)) ** 2
                    tracks.doubt[plot, c, 2] = model.speed**2
                tracks.track[plot] = alive[living] = plot
                living += 1
        first = stop


@part
def _innovate(plots: _Plots, model: _Model, tracks: _Tracks, k: int, plot: int) -> float:
    """Fill `error` for track `k` and a plot; the sum of the squares, in sigmas."""
    dt, doubt = plots.time[plot] - tracks.last[k], tracks.doubt
    axes, distance = channel_axes(row(plots.vector, plot))
    expected = plus(row(tracks.position, k), dt, row(tracks.velocity, k))
    miss, squares = along(axes, plus(row(plots.vector, plot), -1.0, expected)), 0.0
    for c in range(3):
        variance = doubt[k, c, 0] + dt * (2 * doubt[k, c, 1] + dt * doubt[k, c, 2])
        variance += model.diffusion * dt**3 / 3 + (model.noise[c] * (distance if c else 1.0)) ** 2
        tracks.error[c, 0], tracks.error[c, 1] = miss[c], variance
        squares += model.measured[c] * miss[c] ** 2 / variance
    return squares


@part
def _update(
    plots: _Plots, model: _Model, tracks: _Tracks, k: int, plot: int, channels: float
) -> None:
    """Kalman's step. A surprise is taken for a manoeuvre: the prediction was too sure."""
    dt, doubt, error = plots.time[plot] - tracks.last[k], tracks.doubt, tracks.error
    surprise = max(1.0, _innovate(plots, model, tracks, k, plot) / (2 * channels))
    axes, distance = channel_axes(row(plots.vector, plot))
    for c in range(3):
        own = (model.noise[c] * (distance if c else 1.0)) ** 2
        place = surprise * (error[c, 1] - own)
        both = surprise * (doubt[k, c, 1] + dt * doubt[k, c, 2] + model.diffusion * dt**2 / 2)
        pace = surprise * (doubt[k, c, 2] + model.diffusion * dt)
        whole, miss = place + own, error[c, 0]
        doubt[k, c, 0], doubt[k, c, 1] = place * own / whole, both * own / whole
        doubt[k, c, 2] = pace - both**2 / whole
        error[c, 0], error[c, 1] = -miss * own / whole, miss * both / whole
    back = combined(axes, (error[0, 0], error[1, 0], error[2, 0]))
    faster = combined(axes, (error[0, 1], error[1, 1], error[2, 1]))
    for c in range(3):
        tracks.position[k, c] = plots.vector[plot, c] + back[c]
        tracks.velocity[k, c] += faster[c]
    tracks.track[plot], tracks.gap[plot], tracks.last[k] = k, dt, plots.time[plot]
