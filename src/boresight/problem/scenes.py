"""What a problem may have beyond fixed, surveyed sensors. A solver says which it can take."""

from typing import TYPE_CHECKING

import numpy as np

from ..geometry import to_bearing
from .parts import ALTITUDE, AZIMUTH, ELEVATION, RANGE

if TYPE_CHECKING:
    from .problem import Problem

SCENES = {
    "platforms": "sensors on moving platforms",
    "unknown_sites": "sensors without a site",
    "surface": "targets on a --surface",
    "poles": "target heights, or instrument heights that change",
    "lapses": "plots that have neither elevation nor range and altitude",
}
STATIC_HINT = "If the targets are marks that stand still, solve with --static."
_STILL = 0.01  # of the range, or radians: farther than noise takes a reading of a still mark


def scenes_of(problem: "Problem") -> list[str]:
    """The keys of `SCENES` that apply."""
    sensors, (ranges, azimuths, elevations, altitudes) = problem.sensors, problem.readings.T
    plots = np.bincount(problem.plots.sensor, minlength=len(sensors))
    whole = (elevations == plots) | (np.minimum(np.minimum(ranges, azimuths), altitudes) == plots)
    has = {
        "platforms": sensors.moving.any(),
        "unknown_sites": sensors.unsurveyed.any(),
        "surface": problem.settings.surface is not None,
        "poles": problem.plots.lift.any(),
        "lapses": not whole.all(),
    }
    return [scene for scene in SCENES if has[scene]]


def may_stand_still(problem: "Problem") -> bool:
    """Whether sensors share targets that are taken to move, and whose readings never change."""
    plots = problem.plots
    if problem.still.all() or problem.sensors.moving.any():
        return False
    pair = plots.target * len(problem.sensors) + plots.sensor
    pairs, first, inverse = np.unique(pair, return_index=True, return_inverse=True)
    seen_by = np.bincount(pairs // len(problem.sensors), minlength=len(problem.targets))
    if problem.reference is not None:
        seen_by[np.unique(problem.reference.target)] += 1
    values = np.nan_to_num(plots.values[:, :ALTITUDE])
    points = to_bearing(values[:, AZIMUTH], values[:, ELEVATION])
    points *= np.where(values[:, RANGE] > 0, values[:, RANGE], 1)[:, None]
    moved = np.linalg.norm(points - points[first[inverse]], axis=1)
    strayed = moved > _STILL * np.linalg.norm(points, axis=1)
    return bool((seen_by > 1).any() and strayed.sum() <= 0.1 * (len(plots) - len(pairs)))
