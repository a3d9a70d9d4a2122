"""When nothing fits: undo each common mistake in turn, and see whether the fit recovers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from boresight import progress
from boresight.core import Calibration, Fit, Model
from boresight.problem import AZIMUTH, Problem

from .descent import Descent
from .mistakes import CounterClockwise, Mistake, Radians, SwappedSites, UpsideDown
from .quality import is_doubtful, turned

_PLOTS = 60  # of each sensor in a trial
_CLEAR = 20.0  # of chi-square
_SUSPECTS = 6  # sensors, the worst fitting, that are tried alone and in pairs


def likely_causes(fit: Fit) -> list[str]:
    """The mistake whose undoing at least halves the residuals, if there is one."""
    problem = _excerpt(fit.model.sample(_PLOTS))
    if not len(problem.tracks):
        return []
    noise = (fit.noise.measured * (fit.model.network.channel == AZIMUTH)).sum(axis=1)
    suspects = sorted(np.argsort(-noise[: len(problem.sensors)])[:_SUSPECTS].tolist())
    trials = [each for each in _mistakes(problem, suspects) if each.is_possible()]
    baseline = min(_descend(problem, fit.calibration).misfit, fit.misfit)
    ranked, nominal = [], Calibration.nominal(len(problem.sensors))
    for done, mistake in enumerate(trials):
        progress.report("nothing fits: trying likely causes", done, len(trials))
        outcome = _descend(mistake.undone(), nominal, baseline - 1 + mistake.stretch())
        misfit = outcome.misfit - mistake.stretch()
        if misfit < baseline - np.log(2) / 2:
            # A mirror in azimuth is one in elevation, upside down: prefer the smaller turn.
            ranked.append((misfit + 0.1 * turned(outcome), str(mistake)))
            if not is_doubtful(outcome):
                break
    if not ranked:
        return []
    return [f"The data fits far better if {min(ranked)[1]}. Correct the file and import it again."]


def mirror_causes(fit: Fit) -> list[str]:
    """A mirrored input can fit well, if the sites are nearly in one plane.

    It shows as sensors that are all upside down, or as targets beneath the sites. Then the mirror
    image is tried, and wins if it is clearly more likely, or as likely and the right way up.
    """
    flipped = bool((fit.calibration.rotation[:, 2, 2] < -0.7).all())
    if not (flipped or fit.sink() > 0) or not fit.model.network.has("elevation").any():
        return []
    problem = _excerpt(fit.model)
    if not len(problem.tracks):
        return []
    mistake = CounterClockwise(problem) if flipped else UpsideDown(problem)
    ours = _descend(problem, fit.calibration)
    mirror = _descend(mistake.undone(), Calibration.nominal(len(problem.sensors)))
    gain = 2 * ours.noise.freedom.sum() * (ours.misfit - mirror.misfit)  # in chi-square
    if gain > _CLEAR:
        return [f"The data fits better if {mistake}. Correct the file and import it again."]
    if flipped and gain > -_CLEAR:
        return [
            f"The data fits as well, with no sensor upside down, if {mistake}. Correct the "
            "file; or if the sensors do hang upside down, give them a roll_deg of 180."
        ]
    return []


def _mistakes(problem: Problem, suspects: list[int]) -> Iterator[Mistake]:
    for sensors in [(), *((s,) for s in suspects)]:
        for kind in (Radians, CounterClockwise, UpsideDown):
            yield kind(problem, sensors)
    for pair in combinations(suspects, 2):
        yield SwappedSites(problem, pair)


def _descend(problem: Problem, start: Calibration, to_beat: float = np.inf) -> Fit:
    with progress.listening(None):
        return Descent(Model.of(problem), start, robust=True, limit=36).approach(to_beat).fit


def _excerpt(model: Model) -> Problem:
    """The problem cut down to the model's observations."""
    problem, index = model.problem, np.sort(model.index)
    plots, reference = problem.plots, problem.used_reference
    if reference is not None:
        reference = reference.take(index[index >= len(plots)] - len(plots))
    settings = replace(problem.settings, holdout_reference=False)
    kept = plots.take(index[index < len(plots)])
    return replace(problem, plots=kept, reference=reference, settings=settings)
