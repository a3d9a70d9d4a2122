"""Cut each target's observations into windows in which one short polynomial describes it.

Synchronous data is the case of degree zero: each instant is a window, and nothing is assumed
about the motion.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..problem import ALTITUDE, AZIMUTH, GAP_IN_SCANS, Problem, Timeline

BLOCKS = 12  # for the jackknife and the hold-out
_FEWEST_SCANS, _USUAL_SCANS, _MOST_SCANS = 4, 6, 64


@dataclass(frozen=True, eq=False)
class Windows:
    """W windows, each seen by two sources or more. No observation is in two.

    window: for each observation of `timeline`, its window, or -1 for none.
    target, centre, half_span, block: (W,). Blocks are runs of whole targets, or of time.
    """

    timeline: Timeline
    degree: int
    window: Array
    target: Array
    centre: Array
    half_span: Array
    block: Array

    def __len__(self) -> int:
        return len(self.centre)


def windows_of(problem: Problem, time_offsets: Array | None) -> Windows:
    """`Problem.windows_for`."""
    reference, settings, timeline = problem.used_reference, problem.settings, problem.timeline
    if time_offsets is not None:
        timeline = Timeline.of(problem.plots, reference, len(problem.sensors), time_offsets)
    moving = "time_offset" in settings.estimate
    values = problem.plots.values[:, :ALTITUDE]
    if reference is not None:
        values = np.concatenate([values, reference.position])
    if moving or settings.window_s or not timeline.synchronous:
        values = values[timeline.index]
        for own in timeline.by_source[: len(problem.sensors)]:
            values[own, AZIMUTH] = np.unwrap(values[own, AZIMUTH])
    return cut_windows(timeline, values, settings.window_s, moving)


def cut_windows(timeline: Timeline, values: Array, span: float | None, moving: bool) -> Windows:
    """Choose the windows.

    values: (observations, k), what each source read, to judge how long tracks stay smooth.
    span: seconds in a window; None chooses it.
    moving: velocities are needed even if the data is synchronous, as for a time offset.
    """
    if span is None and not moving and timeline.synchronous:
        degree, group = 0, timeline.instant
    else:
        degree, spans = _plan(timeline, values, span)
        group = _cut(timeline, spans)
    kept = timeline.shared(group)
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    ends = np.append(starts[1:], len(group)) - 1
    useful = kept[starts]
    window = np.where(kept, np.repeat(np.cumsum(useful) - 1, ends - starts + 1), -1)
    first, last = timeline.time[starts[useful]], timeline.time[ends[useful]]
    target, half = timeline.target[starts[useful]], (last - first) / 2
    centre = first + half
    half_span = np.maximum(half, np.median(half[half > 0]) if half.any() else 1.0)
    return Windows(timeline, degree, window, target, centre, half_span, _blocks(target, centre))


def _plan(timeline: Timeline, values: Array, span: float | None) -> tuple[int, Array]:
    """The polynomial's degree, and the longest window that each source allows."""
    starts = np.flatnonzero(np.diff(timeline.target, prepend=-1))
    durations = np.maximum.reduceat(timeline.time, starts) - timeline.time[starts]
    duration = np.quantile(durations[durations > 0], 0.75) if durations.any() else 1.0
    periods = timeline.periods
    if np.isnan(periods).all():
        return 1, np.full(timeline.sources, span or 4 * duration)
    usual = np.nanmedian(periods)
    horizons = np.array(
        [_horizon(timeline, own, values, periods[s]) for s, own in enumerate(timeline.by_source)]
    )
    # Tracks of a scan or two carry no more than a velocity, or an acceleration.
    scans = min(duration, span or np.inf) / usual
    degree = 3 if np.isfinite(horizons).any() and not span else int(np.clip(round(scans), 1, 3))
    if span:
        return degree, np.full(timeline.sources, span)
    spans = np.where(np.isnan(horizons), _FEWEST_SCANS * np.fmax(usual, periods), horizons)
    return degree, np.fmin(spans, np.fmin(_MOST_SCANS * periods, _USUAL_SCANS * np.nanmax(periods)))


def _horizon(timeline: Timeline, own: Array, values: Array, period: float) -> float:
    """How many seconds of a source's own tracks a cubic follows to within about its noise.

    Fourth differences of neighbouring plots are noise. Those of every second, fourth, ... plot
    grow once the motion departs from a cubic. NaN if the tracks are too short to tell.
    """
    run = np.cumsum(np.append(True, ~(timeline.steps(own) <= GAP_IN_SCANS * period)))[: len(own)]
    time, read = timeline.time[own], values[own]
    noise = _roughness(time, read, run, 1)
    horizon, stride = np.nan, 2
    while noise is not None and 4 * stride <= _MOST_SCANS:
        rough = _roughness(time, read, run, stride)
        if rough is None:
            break
        horizon = 4 * stride * period
        excess = np.sqrt(max(np.max(rough / noise) ** 2 - 1, 0))
        if excess > 1:
            return float(max(horizon / np.cbrt(excess), horizon / 2))
        stride *= 2
    return float(horizon)


def _roughness(time: Array, values: Array, run: Array, stride: int) -> Array | None:
    """Each column's typical fourth divided difference, scaled to white noise's sigma."""
    starts = np.flatnonzero(run[4 * stride :] == run[: -4 * stride])
    if len(starts) < 10:
        return None
    stencil = starts[:: len(starts) // 2000 + 1, None] + stride * np.arange(5)
    times = time[stencil]
    weights = 1 / (times[:, :, None] - times[:, None] + np.eye(5)).prod(axis=-1)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    differences = np.abs(np.einsum("nk,nkc->cn", weights, values[stencil]))
    finite = [column[np.isfinite(column)] for column in differences]
    return np.array([np.quantile(column, 0.7) if column.size else 0 for column in finite]) + 1e-9


def _cut(timeline: Timeline, spans: Array) -> Array:
    """Number the windows. At any moment the strictest source that is tracking sets their length."""
    local = np.full(len(timeline) - 1, spans.max())
    for own, span, period in zip(timeline.by_source, spans, timeline.periods, strict=True):
        if len(own) > 1 and span < spans.max():
            tracking = np.repeat(timeline.steps(own) <= GAP_IN_SCANS * period, np.diff(own))
            stretch = local[own[0] : own[-1]]
            stretch[tracking] = np.minimum(stretch[tracking], span)
    advance = timeline.steps(np.arange(len(timeline))) / local
    breaks = np.append(True, advance > 0.75)
    phase = np.cumsum(np.where(breaks, 0, np.append(0, advance)))
    starts, piece = np.flatnonzero(breaks), np.cumsum(breaks) - 1
    phase -= phase[starts][piece]
    length = np.maximum.reduceat(phase, starts) + 1e-9
    count = np.ceil(length - 0.1).clip(1)
    return ((np.cumsum(count) - count)[piece] + phase * (count / length)[piece] // 1).astype(int)


def _blocks(target: Array, centre: Array) -> Array:
    """Equal shares of the windows, with the targets in order of their mean time."""
    if not len(target):
        return target
    mean = np.bincount(target, centre) / np.bincount(target).clip(1)
    rank = np.empty(len(target), int)
    rank[np.argsort(mean[target], kind="stable")] = np.arange(len(target))
    return rank * min(BLOCKS, len(target)) // len(target)
