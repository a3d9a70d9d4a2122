"""When nothing fits: undo each common mistake in turn, and see whether the fit recovers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from boresight import progress
from boresight.core import Calibration, Fit, Model
from boresight.problem import AZIMUTH, Problem

from .descent import Descent
from .mistakes import (
    CounterClockwise,
    LostSign,
    Mistake,
    MistypedSite,
    OffsetReference,
    Radians,
    SwappedSites,
    UpsideDown,
)
from .quality import is_doubtful, is_wrong, turned

_PLOTS = 60  # of each sensor in a trial
_CLEAR = 20.0  # of chi-square
_NEAR = np.radians(5)  # to a nominal mounting
_SUSPECTS = 6  # sensors, the worst fitting, that are tried alone and in pairs


class Cause(NamedTuple):
    """A mistake, and the answer without it."""

    mistake: Mistake
    outcome: Calibration

    def __str__(self) -> str:
        words = self.mistake.words(self.outcome)
        return f"The data fits far better if {words}. Correct the file and import it again."


def likely_cause(fit: Fit) -> Cause | None:
    """The mistake whose undoing makes the data fit, and far better than it did; if there is one."""
    problem = _excerpt(fit.model.sample(_PLOTS))
    if not len(problem.tracks):
        return None
    noise = (fit.noise.measured * (fit.model.network.channel == AZIMUTH)).sum(axis=1)
    suspects = sorted(np.argsort(-noise[: len(problem.sensors)])[:_SUSPECTS].tolist())
    trials = [each for each in _mistakes(problem, suspects) if each.is_possible()]
    baseline = fit.misfit
    with suppress(np.linalg.LinAlgError):  # an excerpt may leave no geometry at all
        baseline = min(_descend(problem, fit.calibration).fit.misfit, baseline)
    ranked, nominal = [], Calibration.nominal(len(problem.sensors))
    for done, mistake in enumerate(trials):
        progress.report("nothing fits: trying likely causes", done, len(trials))
        with suppress(np.linalg.LinAlgError):  # a wrong guess may leave no geometry at all
            descent = _descend(mistake.undone(), nominal, baseline - 1 + mistake.stretch())
            misfit = descent.fit.misfit - mistake.stretch()
            if misfit > baseline - np.log(2) / 2 or is_wrong(outcome := descent.weigh().fit):
                continue
            # A mirror in azimuth is one in elevation, upside down: prefer the smaller turn.
            ranked.append((misfit + 0.1 * turned(outcome), Cause(mistake, outcome.calibration)))
            if not is_doubtful(outcome):
                break
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def mirror_causes(fit: Fit) -> list[str]:
    """A mirrored input can fit well, if the sites are nearly in one plane.

    It shows as sensors that are all upside down, or as targets beneath the sites. Then the mirror
    image is tried, and wins if it is clearly more likely, or as likely and the right way up.
    """
    flipped = bool((fit.calibration.rotation[:, 2, 2] < -0.7).all())
    if not (flipped or fit.sink > 0) or not fit.model.network.has("elevation").any():
        return []
    problem = _excerpt(fit.model)
    if not len(problem.tracks):
        return []
    nominal = Calibration.nominal(len(problem.sensors))
    mistake = CounterClockwise(problem) if flipped else UpsideDown(problem)
    pair = _descend(problem, fit.calibration), _descend(mistake.undone(), nominal)
    ours, mirror = (descent.fit for descent in pair)
    gain, words = _gain(ours, mirror), mistake.words(mirror.calibration)
    # Sites that may move can follow a mirror. But if they must move in the mirror too, the
    # survey is at fault, and only what is left says which way up the scene is.
    weighed = [descent.weigh().fit for descent in pair]
    if _moves_sites(weighed[1]) or _gain(*weighed) < -_CLEAR:
        gain = _gain(*weighed)
    if gain > _CLEAR:
        return [f"The data fits better if {words}. Correct the file and import it again."]
    if not flipped and gain > -_CLEAR and turned(ours) > 3 * turned(mirror) + _NEAR:
        return [
            f"The data fits as well, with the targets above the sites and the sensors near their "
            f"nominal mountings, if {words}. Correct the file and import it again."
        ]
    if flipped and gain > -_CLEAR:
        return [
            f"The data fits as well, with no sensor upside down, if {words}. Correct the "
            "file; or if the sensors do hang upside down, give them a roll_deg of 180."
        ]
    return []


def _gain(ours: Fit, other: Fit) -> float:
    """In chi-square."""
    return float(2 * ours.noise.freedom.sum() * (ours.misfit - other.misfit))


def _moves_sites(fit: Fit) -> bool:
    return fit.weighed is not None and "position" in fit.weighed.evident


def _mistakes(problem: Problem, suspects: list[int]) -> Iterator[Mistake]:
    yield OffsetReference(problem)
    signs = [LostSign(problem, (s,), axis) for s in range(len(problem.sensors)) for axis in (1, 0)]
    if problem.sensors.earth.origin is not None:
        yield from signs
    for sensors in [(), *((s,) for s in suspects)]:
        for kind in (Radians, CounterClockwise, UpsideDown):
            yield kind(problem, sensors)
    for pair in combinations(suspects, 2):
        yield SwappedSites(problem, pair)
    if problem.sensors.earth.origin is None:
        yield from (sign for sign in signs if sign.sensors[0] in suspects)
    for s in suspects:
        yield MistypedSite(problem, (s,))


def _descend(problem: Problem, start: Calibration, to_beat: float = np.inf) -> Descent:
    with progress.listening(None):
        return Descent(Model.of(problem), start, robust=True, limit=36).approach(to_beat)


def _excerpt(model: Model) -> Problem:
    """The problem cut down to the model's observations."""
    problem, index = model.problem, np.sort(model.index)
    plots, reference = problem.plots, problem.used_reference
    if reference is not None:
        reference = reference.take(index[index >= len(plots)] - len(plots))
    settings = replace(problem.settings, holdout_reference=False)
    kept = plots.take(index[index < len(plots)])
    return replace(problem, plots=kept, reference=reference, settings=settings)
