"""Where single plots point, and where they put their targets, without any fit."""

import numpy as np

from ..geometry import Array, to_bearing
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE, Problem
from .calibration import Calibration
from .network import Network
from .poses import AXES, ORIGIN, UP, of_plots


def aimed(network: Network, calibration: Calibration, values: Array, which: Array) -> Array:
    """Unit vectors in sensor axes, for the `values` of some plots.

    Where there is no elevation, it is that of the altitude, or of the surface, or else zero.
    """
    problem, elevation = network.problem, values[:, ELEVATION].copy()
    triples = values[:, [RANGE, AZIMUTH, ALTITUDE]]
    if (surface := problem.settings.surface) is not None:
        triples[:, 2] = np.nan_to_num(triples[:, 2], nan=surface)
    blind = np.isnan(elevation) & np.isfinite(triples).all(axis=1)
    poses = of_plots(problem, calibration, network.poses(calibration), which[blind])
    earth = problem.sensors.earth
    elevation[blind] = earth.elevation(poses[:, ORIGIN], poses[:, AXES].mT, triples[blind])
    return to_bearing(np.nan_to_num(values[:, AZIMUTH]), np.nan_to_num(elevation))


def located(problem: Problem, calibration: Calibration, which: Array) -> Array:
    """Where the plots of this mask, which have a range and an azimuth, put their targets."""
    network, at = Network(problem), np.flatnonzero(which)
    poses = of_plots(problem, calibration, network.poses(calibration), at)
    values = problem.plots.values[at]
    vectors = aimed(network, calibration, values, at) * values[:, [RANGE]]
    foot = poses[:, ORIGIN] - problem.plots.lift[at, None] * poses[:, UP]
    return foot + (vectors[:, None] @ poses[:, AXES])[:, 0]
