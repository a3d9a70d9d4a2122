"""Forecast a flight and its remedies, as plain data."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import progress
from ..declared.blocks import ANGLES, AUTO
from ..errors import InputError
from ..geometry import Array
from ..result import Sigmas
from ..scoring.residuals import numbers
from ..scoring.run import one_thread
from .flight import Flight
from .forecast import Forecast, forecast
from .records import Plan, PlannedSensor, Remedy, Weakest
from .remedies import candidates

Numbers = float | Sequence[float] | str


def plan(
    sensors: Any,
    track: Any,
    *,
    periods: Numbers | None = None,
    reach_m: Numbers | None = None,
    reference_sigma_m: float | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Plan:
    """Predict the sigmas and the verdict for `sensors` that watch targets along `track`.

    Each is a path or a data frame; `track` has the format of a reference.
    periods: seconds between scans; without them, each sensor sees every row of `track`.
    reach_m: the farthest that a sensor sees. Both are repeated to cover all sensors.
    reference_sigma_m: the targets will carry GNSS, this good.
    output: draw a map there, as PNG, SVG or PDF; or as HTML, with the tables.
    `options` are those of `read`, but `estimate` is `rotation` unless it is given.
    """
    flight = Flight.read(sensors, track, periods, reach_m, reference_sigma_m, **options)
    problem, names = flight.problem, flight.sensors.names
    if not len(problem.tracks):
        raise InputError(
            "no two sensors would see a target together; check the path and --reach-m, or plan "
            "for a reference track (--reference-sigma-m)"
        )
    with one_thread():
        planned = forecast(problem)
        asked = problem.settings.estimate
        auto = (
            planned if AUTO in asked else forecast(problem.with_settings(estimate=(*asked, AUTO)))
        )
        remedies = _remedies(flight, planned) if planned.worst_deg else []
    weakness = planned.free if planned.free.any() else planned.ranked
    s, axis = np.unravel_index(weakness.argmax(), weakness.shape)
    (worst,) = numbers(np.array([planned.worst_deg]))
    found = Plan(
        verdict=planned.verdict,
        warnings=planned.warnings,
        settings=problem.settings.to_dict(),
        sensors=[
            PlannedSensor(
                name=name,
                kind=problem.kinds[s] if problem.readings[s].any() else None,
                plots=planned.plots[s],
                sigma_deg=_triple(planned.sigma_deg[s]),
                auto_sigma_deg=_triple(auto.sigma_deg[s]),
            )
            for s, name in enumerate(names)
        ],
        weakest=None
        if worst == 0
        else Weakest(sensor=names[s], angle=ANGLES[axis], sigma_deg=worst),
        auto_cost=_ratio(auto, planned),
        remedies=remedies,
    )
    if output is not None:
        from .page import write_map  # matplotlib is slow to import

        write_map(flight, found, Path(output))
    return found


def _triple(sigmas: Array) -> Sigmas:
    yaw, pitch, roll = numbers(sigmas)
    return yaw, pitch, roll


def _ratio(one: Forecast, other: Forecast) -> float | None:
    """Of their largest sigmas."""
    known = one.worst_deg < np.inf and 0 < other.worst_deg < np.inf
    return one.worst_deg / other.worst_deg if known else None


def _remedies(flight: Flight, planned: Forecast) -> list[Remedy]:
    """The best of each kind, in order of the largest sigma that it leaves."""
    changes, tried = list(candidates(flight, planned)), []
    for done, (kind, action, changed) in enumerate(changes):
        progress.report("trying remedies", done, len(changes))
        tried.append((kind, action, forecast(changed.problem)))
    best: dict[str, Remedy] = {}
    for kind, action, after in sorted(tried, key=lambda each: each[2].worst_deg):
        (worst,), gain = numbers(np.array([after.worst_deg])), _ratio(planned, after)
        remedy = Remedy(
            kind=kind, action=action, verdict=after.verdict, worst_sigma_deg=worst, gain=gain
        )
        best.setdefault(kind, remedy)
    return list(best.values())
