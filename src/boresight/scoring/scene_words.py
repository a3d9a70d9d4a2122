"""What there is to say about partial sensors, unknown sites, still marks and platforms."""

import numpy as np

from ..core import Fit
from ..problem.scenes import STATIC_HINT, may_stand_still
from ..result import Verdict
from .geometry_words import listed

_MANY = 0.1  # of a sensor's plots


def notes(fit: Fit) -> list[str]:
    """What was assumed or held, and what the figures mean."""
    problem, network, unknowns = fit.model.problem, fit.model.network, fit.normal.unknowns
    sensors, found = problem.sensors, list(problem.notes)
    moved = unknowns.asked.get("position", np.zeros((len(sensors), 3), bool))
    shown = "position" in fit.belief.evident and "position" not in problem.settings.estimate
    for which, sentence in (
        (
            np.array(problem.kinds) == "range",
            "A range alone shows no orientation, so the angles of {} are held at nominal.",
        ),
        (
            sensors.unsurveyed,
            "The site of {} was estimated: see `site`. Its position offset is from the middle of "
            "the known positions.",
        ),
        (
            moved[:, 0] & ~moved[:, 2],
            "The readings of {} cannot show how high it stands, so that is held.",
        ),
        (
            sensors.moving,
            "The orientation of {} is on its platform's body, and any position offset adds to its "
            "lever arm: forward, right, down.",
        ),
        (
            sensors.moving & shown & fit.calibration.position.any(axis=1),
            "The data moves the lever arm of {}, and the angles move with it. If the stated one is "
            "beyond doubt, hold it with --estimate rotation.",
        ),
    ):
        if which.any():
            found.append(sentence.format(listed(np.array(sensors.names)[which], 4)))
    if network.only_slant and problem.settings.surface is None:
        found.append(
            "No sensor measures the targets' heights, so they were taken to lie above the sites. "
            "If they keep to one height, as ships and people do, give it with --surface."
        )
    return found + _unposed(fit, many=False)


def warnings(fit: Fit, verdict: Verdict) -> list[str]:
    """Those of the files, and what the scene calls for."""
    problem = fit.model.problem
    doubtful = verdict != "determined" and fit.model.tracks.degree and may_stand_still(problem)
    return [*problem.warnings, *_unposed(fit, many=True), *[STATIC_HINT] * bool(doubtful)]


def _unposed(fit: Fit, many: bool) -> list[str]:
    problem = fit.model.problem
    if problem.platforms is None:
        return []
    sensor, count = problem.plots.sensor, len(problem.sensors)
    posed = problem.posed(np.zeros(count) + fit.model.time_offsets)
    lost, read = np.bincount(sensor[~posed], minlength=count), np.bincount(sensor, minlength=count)
    return [
        f"{lost[s]} of the {read[s]} plots of {problem.sensors.names[s]} fall outside its "
        "platform's log or in a gap of it, and were not used."
        for s in np.flatnonzero(lost)
        if (lost[s] > _MANY * read[s]) == many
    ]
