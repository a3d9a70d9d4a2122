"""Cut each target's observations into pieces, each of which one spline describes.

Where all sources keep to common instants, each instant is a piece of degree zero, and nothing is
assumed about the motion.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from .timeline import GAP_IN_SCANS, Timeline

BLOCKS = 12  # stretches of the campaign, which the jackknife and the hold-out take as independent
_SHORTEST_CUT = 24  # observations on either side, so that a cut costs little of what they tell


@dataclass(frozen=True, eq=False)
class Tracks:
    """P pieces, each of one target and seen by two sources or more.

    member: the observations of `timeline` that are in a piece, piece by piece.
    first: (P + 1,), where each piece starts in `member`. block: (P,), in order of time.
    """

    timeline: Timeline
    degree: int
    member: Array
    first: Array
    block: Array

    def __len__(self) -> int:
        return len(self.block)

    @property
    def piece(self) -> Array:
        """Of each `member`."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    @classmethod
    def grouped(cls, timeline: Timeline, degree: int, member: Array, group: Array) -> "Tracks":
        """The pieces that rising numbers `group` make of `member`, less those of one source."""
        first, source = _starts(group), timeline.source[member]
        if len(member):
            mixed = np.minimum.reduceat(source, first[:-1]) < np.maximum.reduceat(
                source, first[:-1]
            )
            if timeline.roving is not None:
                mixed |= timeline.roving[member[first[:-1]]] & (np.diff(first) > 1)
            if not mixed.all():
                sizes = np.diff(first)
                member, first = member[np.repeat(mixed, sizes)], np.append(0, sizes[mixed].cumsum())
        middle = timeline.time[member[first[:-1]]] + timeline.time[member[first[1:] - 1]]
        order, sizes = np.argsort(middle, kind="stable"), np.diff(first)
        share = np.empty(len(sizes), int)
        share[order] = (sizes[order].cumsum() - sizes[order] / 2) * BLOCKS // max(len(member), 1)
        block = np.cumsum(np.bincount(share, minlength=1) > 0)[share] - 1
        return cls(timeline, degree, member, first, block)


def cut_tracks(timeline: Timeline, splines: bool, max_gap: float | None) -> Tracks:
    """Instants, unless the sources keep their own times or `splines` are wanted anyway."""
    everything = np.arange(len(timeline))
    if not splines and timeline.synchronous:
        return Tracks.grouped(timeline, 0, everything, timeline.instant)
    gap = _gaps(timeline, max_gap)[timeline.source]
    member = np.flatnonzero(_accompanied(timeline, gap))
    time, gap = timeline.time[member], gap[member]
    breaks = timeline.steps(member) > np.maximum(gap[1:], gap[:-1])
    track = np.append(0, breaks.cumsum())[: len(member)]
    return Tracks.grouped(timeline, 3, member, _stretches(track, time))


def _gaps(timeline: Timeline, stated: float | None) -> Array:
    """For each source, the longest silence that does not break a track."""
    periods = timeline.periods
    if stated is not None or np.isnan(periods).all():
        return np.full(timeline.sources, stated or np.finfo(float).max)
    return GAP_IN_SCANS * np.where(np.isnan(periods), np.nanmax(periods), periods)


def _accompanied(timeline: Timeline, gap: Array) -> Array:
    """Whether another source saw the target within either's `gap`. The rest tells nothing about
    registration, and a bearing alone would not even hold its track in place."""
    time, target = timeline.time, timeline.target
    runs = _starts(timeline.source)
    near = np.zeros(len(time), bool)
    for other in (runs[:-1] - 1, runs[1:]):
        exists = np.repeat((other >= 0) & (other < len(time)), np.diff(runs))
        other = np.repeat(other.clip(0, len(time) - 1), np.diff(runs))
        close = np.abs(time - time[other]) <= np.maximum(gap, gap[other])
        near |= exists & close & (target == target[other])
    return near if timeline.roving is None else near | timeline.roving


def _stretches(track: Array, time: Array) -> Array:
    """Cut each long track into as many equal parts as it spans blocks, so that they share none."""
    if not len(track):
        return track
    first = _starts(track)
    sizes, ranked = np.diff(first), np.sort(time[:: len(time) // 2000 + 1])
    begin, end = (np.searchsorted(ranked, time[at]) for at in (first[:-1], first[1:] - 1))
    spanned = np.rint((end - begin) * BLOCKS / len(ranked)).astype(int)
    parts = np.minimum(spanned, sizes // _SHORTEST_CUT).clip(1)
    within = (np.arange(len(track)) - first[track]) * parts[track] // sizes[track]
    return (parts.cumsum() - parts)[track] + within


def _starts(labels: Array) -> Array:
    """Where each run of equal `labels` starts, and then their number."""
    inner = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    return np.concatenate([[0], inner, [len(labels)]]) if len(labels) else np.zeros(1, int)
