"""The sensors and the scenes that cannot be matched by position."""

import numpy as np

from ..geometry import Array
from ..problem import AZIMUTH, RANGE, Problem


def left_out(problem: Problem) -> dict[int, str]:
    """The sensors that take no part in the search, and why."""
    sensors, readings = problem.sensors, problem.readings
    return {
        s: f"{sensors.names[s]} {what}"
        for which, what in (
            (sensors.unsurveyed, "has no site"),
            (readings[:, AZIMUTH] < readings[:, RANGE] / 2, "measures no azimuth"),
        )
        for s in np.flatnonzero(which & readings.any(axis=1)).tolist()
    }


def taking_part(problem: Problem) -> Array:
    """(S,): the other sensors that have plots."""
    taking: Array = problem.readings.sum(axis=1) > 0
    taking[list(left_out(problem))] = False
    return taking


def obstacle(problem: Problem) -> str | None:
    """Why there can be no search at all."""
    if problem.still.any():
        return "some are still marks"
    taking, referred = taking_part(problem), problem.reference is not None
    if (reasons := left_out(problem)) and taking.sum() + referred < 2:
        return next(iter(reasons.values()))
    if not referred and set(np.array(problem.kinds)[taking]) == {"azimuth"}:
        return "any two azimuths meet, and there is neither a range, an elevation nor a reference"
    return None
