"""When nothing fits: undo each common mistake in turn, and see whether the fit recovers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from boresight import progress
from boresight.geometry import Array, angle_between
from boresight.model import Calibration, Model
from boresight.problem import AZIMUTH, ELEVATION, Problem

from .descent import Descent

_WINDOWS = 40  # for each sensor in a trial
_CLEAR = 20.0  # of chi-square
_SUSPECTS = 6  # sensors, the worst fitting, that are tried alone and in pairs


@dataclass(frozen=True)
class _Trial:
    """`stretch` is the mean log of the factor by which undoing the mistake enlarges readings."""

    cause: str
    problem: Problem
    stretch: float = 0.0


def likely_causes(descent: Descent) -> list[str]:
    """The mistake whose undoing at least halves the residuals, if there is one."""
    problem = _excerpt(descent.model.sample(_WINDOWS))
    if not len(problem.windows):
        return []
    worst = np.argsort(-descent.noise.measured[: len(problem.sensors), AZIMUTH])[:_SUSPECTS]
    trials = list(_trials(problem, sorted(worst)))
    baseline = min(_descend(problem, descent.calibration).score(), descent.score())
    ranked, nominal = [], Calibration.nominal(len(problem.sensors))
    for done, trial in enumerate(trials):
        progress.report("nothing fits: trying likely causes", done, len(trials))
        outcome = _descend(trial.problem, nominal, baseline - 1 + trial.stretch)
        score = outcome.score() - trial.stretch
        if score < baseline - np.log(2) / 2:
            # A mirror in azimuth is one in elevation, upside down: prefer the smaller turn.
            turned = angle_between(outcome.calibration.rotation, np.eye(3)).max()
            ranked.append((score + 0.1 * turned, trial.cause))
            if not outcome.is_doubtful():
                break
    if not ranked:
        return []
    return [f"The data fits far better if {min(ranked)[1]}. Correct the file and import it again."]


def mirror_causes(descent: Descent) -> list[str]:
    """A mirrored input can fit well, if the sites are nearly in one plane.

    It shows as sensors that are all upside down, or as targets beneath the sites. Then the mirror
    image is tried, and wins if it is clearly more likely, or as likely and the right way up.
    """
    model, count = descent.model, len(descent.calibration.rotation)
    flipped = bool((descent.calibration.rotation[:, 2, 2] < -0.7).all())
    if not (flipped or descent.fit.sink(model.problem.sensors.sites) > 0):
        return []
    problem = _excerpt(model)
    if not len(problem.windows):
        return []
    trial = next(
        t for t in _trials(problem, []) if ("clockwise" if flipped else "upside") in t.cause
    )
    ours, mirror = (
        _descend(problem, descent.calibration),
        _descend(trial.problem, Calibration.nominal(count)),
    )
    gain = 2 * ours.noise.freedom.sum() * (ours.score() - mirror.score())  # in chi-square
    if gain > _CLEAR:
        return [f"The data fits better if {trial.cause}. Correct the file and import it again."]
    if flipped and gain > -_CLEAR:
        return [
            f"The data fits as well, with no sensor upside down, if {trial.cause}. Correct the "
            "file; or if the sensors do hang upside down, give them a roll_deg of 180."
        ]
    return []


def _descend(problem: Problem, start: Calibration, to_beat: float = np.inf) -> Descent:
    with progress.listening(None):
        return Descent(Model(problem), start, robust=True, limit=36).approach(to_beat)


def _excerpt(model: Model) -> Problem:
    """The problem cut down to the model's windows."""
    problem = model.problem
    index = np.sort(np.concatenate([chunk.index[chunk.present] for chunk in model.chunks]))
    plots, reference = problem.plots, problem.used_reference
    if reference is not None:
        reference = reference.take(index[index >= len(plots)] - len(plots))
    span = 2.2 * model.half_span if model.windows.degree else None
    settings = replace(problem.settings, holdout_reference=False, window_s=span)
    kept = plots.take(index[index < len(plots)])
    return replace(problem, plots=kept, reference=reference, settings=settings)


def _trials(problem: Problem, suspects: list[int]) -> Iterator[_Trial]:
    plots, sensors, names = problem.plots, problem.sensors, problem.sensors.names

    def scaled(which: Array, channels: list[int], factor: float) -> Problem:
        values = plots.values.copy()
        values[np.ix_(which, np.array(channels))] *= factor
        return replace(problem, plots=replace(plots, values=values))

    groups = [("every sensor", np.ones(len(plots), bool))]
    for who, which in groups + [(names[s], plots.sensor == s) for s in suspects]:
        angles = np.abs(plots.values[which][:, [AZIMUTH, ELEVATION]])
        if which.any() and not (np.degrees(angles) > [2 * np.pi + 0.01, np.pi / 2]).any():
            share = np.isfinite(angles).sum() / np.isfinite(plots.values).sum()
            yield _Trial(
                f"the angles of {who} are radians, given as degrees",
                scaled(which, [AZIMUTH, ELEVATION], 180 / np.pi),
                share * np.log(180 / np.pi),
            )
        yield _Trial(
            f"the azimuth of {who} runs counter-clockwise (it must run clockwise)",
            scaled(which, [AZIMUTH], -1),
        )
        if which.any():
            yield _Trial(
                f"the elevation of {who} is upside down (it must be positive up)",
                scaled(which, [ELEVATION], -1),
            )
    for pair in combinations(suspects, 2):
        sites = sensors.sites.copy()
        sites[list(pair)] = sites[list(pair[::-1])]
        yield _Trial(
            f"the sites of {names[pair[0]]} and {names[pair[1]]} are swapped",
            replace(problem, sensors=replace(sensors, sites=sites)),
        )
