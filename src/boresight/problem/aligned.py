"""Every sensor's track interpolated onto common instants: the form that the paper starts from."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, unit
from .timeline import GAP_IN_SCANS, Timeline


@dataclass(frozen=True, eq=False)
class Aligned:
    """n points, each seen by at least two of S sources.

    The sources are the sensors and then, if one is used, the reference, which appears as a fixed
    3D sensor.

    sites: (S, 3). nominal: (S, 3, 3), from sensor axes to world axes. fixed: (S,).
    bearings: (S, n, 3), unit vectors in sensor axes; zero where the point was not seen.
    ranges: (S, n); NaN where none was measured.
    target, time: (n,). used: for each sensor, how many of its plots went into these.
    """

    sites: Array
    nominal: Array
    fixed: Array
    bearings: Array
    ranges: Array
    target: Array
    time: Array
    used: Array

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.setflags(write=False)

    @property
    def seen(self) -> Array:
        """(S, n): whether each source saw each point."""
        return np.asarray(self.bearings.any(axis=-1))


def common_instants(timeline: Timeline) -> tuple[Array, Array]:
    """One observation for each instant to align on, and the period of its source.

    Slow sources come first, so that it is the fast ones that are interpolated. A faster source
    adds instants only where there are none within its own scan.
    """
    if timeline.synchronous:
        first = np.flatnonzero(np.diff(timeline.instant, prepend=-1))
        return first, np.zeros(len(first))
    periods = np.where(np.isnan(timeline.periods), np.inf, timeline.periods)
    chosen = np.zeros(0, int)
    for source in np.argsort(-periods, kind="stable"):
        own = timeline.by_source[source]
        _, _, before, after = _neighbours(timeline, chosen, own)
        room = 0.6 * periods[source] if np.isfinite(periods[source]) else 0
        chosen = np.union1d(chosen, own[np.minimum(before, after) > room])
    return chosen, periods[timeline.source[chosen]]


def interpolate(
    timeline: Timeline, vectors: Array, ranged: Array, max_gap: float | None
) -> tuple[Array, Array, Array, Array]:
    """Each source's observations at the common instants, linearly, as vectors.

    vectors: (observations, 3); of length one where `ranged` is false.
    Returns the instants (as observations), bearings, ranges, and which observations were used.
    """
    instants, pace = common_instants(timeline)
    vectors, ranged, first = _merge_repeats(timeline, vectors, ranged)
    gaps = GAP_IN_SCANS * timeline.periods if max_gap is None else [max_gap] * timeline.sources
    parts: list[tuple[Array, ...]] = []
    for own, gap, period in zip(timeline.by_source, gaps, timeline.periods, strict=True):
        left, right, before, after = _neighbours(timeline, own, instants)
        exact = (before == 0) | (after == 0)
        # A slow source is not stretched over the many instants of a much faster one.
        at = np.flatnonzero(exact | (before + after <= gap) & (period <= 2.5 * pace))
        left, right, before, after = left[at], right[at], before[at], after[at]
        left = np.where(after == 0, right, left)
        right = np.where(before == 0, left, right)
        share = np.where(exact[at], 0, before) / np.where(exact[at], 1, before + after)
        parts.append((at, left, right, share))
    witnesses = np.bincount(np.concatenate([at for at, *_ in parts]), minlength=len(instants))
    kept, column = witnesses >= 2, np.cumsum(witnesses >= 2) - 1
    bearings = np.zeros((timeline.sources, kept.sum(), 3))
    ranges = np.full(bearings.shape[:2], np.nan)
    used = np.zeros(len(timeline), bool)
    for source, part in enumerate(parts):
        at, left, right, share = (array[kept[part[0]]] for array in part)
        both = ranged[left] & ranged[right]
        start, end = (np.where(both[:, None], vectors[i], unit(vectors[i])) for i in (left, right))
        between = start + share[:, None] * (end - start)
        bearings[source, column[at]] = unit(between)
        ranges[source, column[at]] = np.where(both, np.linalg.norm(between, axis=-1), np.nan)
        used[left] = used[right] = True
    return instants[kept], bearings, ranges, used[first]


def _merge_repeats(timeline: Timeline, vectors: Array, ranged: Array) -> tuple[Array, Array, Array]:
    """Give the first of a source's observations with one stamp their mean."""
    fresh = np.append(True, (np.diff(timeline.instant) != 0) | (np.diff(timeline.source) != 0))
    starts, group = np.flatnonzero(fresh), np.cumsum(fresh) - 1
    ranged = np.minimum.reduceat(ranged, starts)[group]
    vectors = np.where(ranged[:, None], vectors, unit(vectors))
    means = np.add.reduceat(vectors, starts) / np.bincount(group)[:, None]
    return means[group], ranged, starts[group]


def _neighbours(timeline: Timeline, own: Array, at: Array) -> tuple[Array, Array, Array, Array]:
    """Those of `own` on either side of each of `at`, and the seconds to them (or infinity)."""
    if not len(own):
        nowhere = np.full(len(at), np.inf)
        return at, at, nowhere, nowhere
    place = np.searchsorted(own, at)
    left, right = own[np.maximum(place - 1, 0)], own[np.minimum(place, len(own) - 1)]
    target, time = timeline.target, timeline.time
    has_left = (place > 0) & (target[left] == target[at])
    has_right = (place < len(own)) & (target[right] == target[at])
    before = np.where(has_left, time[at] - time[left], np.inf)
    return left, right, before, np.where(has_right, time[right] - time[at], np.inf)
