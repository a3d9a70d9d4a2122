"""Starts for sensors on platforms, whose rays leave from no one site: each is turned in turn."""

import numpy as np
from scipy.spatial.transform import Rotation

from boresight import progress
from boresight.core import Calibration, Noise, Setup
from boresight.geometry import Array, from_euler

from .descent import Descent
from .quality import fits_badly

_CUBE = Rotation.create_group("O").as_matrix()  # no orientation is over 63° from all of these
_HEADINGS = from_euler(np.outer(np.arange(8) * np.pi / 4, [1, 0, 0]))
_FINALISTS, _ROUNDS, _PLOTS = 3, 2, 80


def search_by_turning(first: Descent) -> Descent:
    """The best of `first` and of descents from the likeliest of each sensor's quarter turns."""
    best, model, robust = first, first.fit.model, first.fit.setup.robust
    free = model.unknowns.free["rotation"]
    sensors = np.flatnonzero(free[:, 0] & (model.counts[: len(free)] > 0))
    for count, s in enumerate(np.tile(sensors, min(_ROUNDS, len(sensors)))):
        progress.report("searching for a start", count, _ROUNDS * len(sensors))
        # One that fits badly may have dragged the others along: those go back to nominal.
        others = best.fit.calibration.rotation if count else np.tile(np.eye(3), (len(free), 1, 1))
        starts = [_turned(others, s, turn) for turn in (_CUBE if free[s].all() else _HEADINGS)]
        noise = Noise.first(model.network, poor_start=True)
        costs = [Setup(model.sample(_PLOTS), start, noise).fit().cost for start in starts]
        for k in np.argsort(costs)[:_FINALISTS]:
            rival = Descent(model, starts[k], robust, first.limit).approach(best.fit.misfit)
            if rival.fit.misfit < best.fit.misfit - 0.05:
                best = rival
        if not fits_badly(best.fit):
            break
    return best


def _turned(rotations: Array, s: int, turn: Array) -> Calibration:
    rotations = rotations.copy()
    rotations[s] = turn
    return Calibration.nominal(len(rotations), rotation=rotations)
