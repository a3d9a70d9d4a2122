"""Starts for sensors on platforms, whose rays leave from no one site: each is turned in turn."""

from itertools import permutations, product

import numpy as np

from boresight import progress
from boresight.core import Calibration, Noise, Setup
from boresight.geometry import Array, from_euler

from .descent import Descent
from .quality import fits_badly

_SIGNED = (
    np.array([*permutations(np.eye(3))])[:, None] * np.array([*product([1, -1], repeat=3)])[:, None]
)
_CUBE = _SIGNED[np.linalg.det(_SIGNED) > 0]  # no orientation is over 63° from all of these
_HEADINGS = from_euler(np.outer(np.arange(8) * np.pi / 4, [1, 0, 0]))
_SECONDS = np.arange(-60.0, 61)  # GPS time and TAI are within this of UTC
_FINALISTS, _ROUNDS, _PLOTS = 3, 2, 80


def search_by_turning(first: Descent) -> Descent:
    """The best of `first` and of descents from other clocks and each sensor's quarter turns."""
    best, model = first, first.fit.model
    free, nominal = model.unknowns.free, Calibration.nominal(len(model.problem.sensors))
    if "time_offset" in free and fits_badly(best.fit):
        late = free["time_offset"] & model.problem.sensors.moving[:, None]
        best = _best(best, [nominal.but(time_offset=seconds * late) for seconds in _SECONDS])
        if not fits_badly(best.fit):
            return best
    angles = free["rotation"]
    sensors = np.flatnonzero(angles[:, 0] & (model.counts[: len(angles)] > 0))
    for count, s in enumerate(np.tile(sensors, min(_ROUNDS, len(sensors)))):
        progress.report("searching for a start", count, _ROUNDS * len(sensors))
        # One that fits badly may have dragged the others along: at first, those go back to nominal.
        others = best.fit.calibration.rotation if count else nominal.rotation
        turns = _CUBE if angles[s].all() else _HEADINGS
        best = _best(best, [_turned(others, s, turn) for turn in turns])
        if not fits_badly(best.fit):
            break
    return best


def _best(best: Descent, starts: list[Calibration]) -> Descent:
    """`best`, unless a descent from one of the likeliest `starts` clearly beats it."""
    model, robust = best.fit.model, best.fit.setup.robust
    noise = Noise.first(model.network, poor_start=True)
    costs = [Setup(model.sample(_PLOTS), start, noise).fit().cost for start in starts]
    for k in np.argsort(costs)[:_FINALISTS]:
        rival = Descent(model.following(starts[k]), starts[k], robust, best.limit)
        if rival.approach(best.fit.misfit).fit.misfit < best.fit.misfit - 0.05:
            best = rival
    return best


def _turned(rotations: Array, s: int, turn: Array) -> Calibration:
    rotations = rotations.copy()
    rotations[s] = turn
    return Calibration.nominal(len(rotations), rotation=rotations)
