"""Rows of a reference that cannot be where its target was: no fix, or a leap away and back."""

import numpy as np

from ..geometry import Array, Earth
from .parts import Reference
from .timeline import GAP_IN_SCANS

_NEARBY = 10  # rows on either side, whose median stands for the track
_LEAP = 20.0  # long steps; an honest track is never farther than half that from this median


def jumps(reference: Reference, earth: Earth) -> Array:
    """(R,): rows at 0, 0, 0 and other jumps, for a reference in order of target and time."""
    zero = np.linalg.norm(reference.position - earth.to_world(np.zeros((1, 3))), axis=1) < 1e-3
    # A mark that is only ever there does stand at the origin.
    wrong = zero & (np.bincount(reference.target, ~zero) > 0)[reference.target]
    rest = np.flatnonzero(~wrong)
    wrong[rest[_leaps(reference.take(rest))]] = True
    return wrong


def _leaps(reference: Reference) -> Array:
    position, follows = reference.position, np.diff(reference.target) == 0
    if follows.sum() < 2 * _NEARBY:
        return np.zeros(0, int)
    seconds = np.diff(reference.time)
    follows &= seconds <= GAP_IN_SCANS * np.median(seconds[follows])
    steps = np.linalg.norm(np.diff(position, axis=0), axis=1) * follows
    long = np.quantile(steps[follows], 0.75)
    near = np.convolve(steps > _LEAP / 2 * long, np.ones(2 * _NEARBY))[_NEARBY - 1 :]
    rows = np.flatnonzero(near[: len(position)])
    # Each such row's neighbours in its unbroken stretch, reflected at the ends.
    starts = np.flatnonzero(np.concatenate([[True], ~follows, [True]]))
    stretch = np.searchsorted(starts, rows, "right")
    first, last = starts[stretch - 1, None], starts[stretch, None] - 1
    around = first + np.abs(rows[:, None] + np.arange(-_NEARBY, _NEARBY + 1) - first)
    window = position[np.maximum(last - np.abs(last - around), first)]
    pace = np.median(np.linalg.norm(np.diff(window, axis=1), axis=2), axis=1)
    away = np.linalg.norm(position[rows] - np.median(window, axis=1), axis=1)
    return rows[(away > _LEAP * np.maximum(pace, long)) & (np.maximum(pace, long) > 0)]
