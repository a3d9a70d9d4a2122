"""What the sensors call their plots, and the false ones among them."""

from dataclasses import replace

import numpy as np

from ..geometry import Array
from ..problem import UNNAMED, Plots, Problem
from .scenario import Scenario

_TRACK_LIFE_S = 180.0  # the mean time after which a tracker drops a target and starts it anew


def labelled(problem: Problem, scenario: Scenario, random: np.random.Generator) -> Problem:
    """The problem with the scenario's names and clutter. A reference keeps the true names."""
    if scenario.names == "common":
        return problem
    plots = _cluttered(problem.plots, scenario.clutter, random)
    known = len(problem.targets) * (problem.reference is not None)
    number, names = np.zeros(len(plots), int), [UNNAMED]
    if scenario.names == "own":
        number = _track_numbers(plots, random)
        names = [str(k + 1) for k in range(number.max() + 1)]
    targets = (*problem.targets[:known], *names)
    return replace(problem, plots=replace(plots, target=known + number), targets=targets)


def _cluttered(plots: Plots, share: float, random: np.random.Generator) -> Plots:
    """A false plot has the sensor and time of a true one, and lies anywhere among that sensor's."""
    true = len(plots)
    plots = plots.take(np.r_[np.arange(true), random.integers(true, size=round(share * true))])
    values, false = plots.values.copy(), np.arange(len(plots)) >= true
    for s in np.unique(plots.sensor[false]):
        own, seen = false & (plots.sensor == s), values[~false & (plots.sensor == s)]
        values[own] = random.random((own.sum(), 4)) * np.ptp(seen, axis=0) + seen.min(axis=0)
    target = np.where(false, plots.target.max() + np.cumsum(false), plots.target)
    return replace(plots, target=target, values=values, row=np.arange(len(plots)))


def _track_numbers(plots: Plots, random: np.random.Generator) -> Array:
    """Each sensor counts its tracks from zero, in the order in which they begin."""
    number = np.empty(len(plots), int)
    for s in np.unique(plots.sensor):
        own = np.flatnonzero(plots.sensor == s)
        own = own[np.lexsort((plots.time[own], plots.target[own]))]
        dropped = random.exponential(_TRACK_LIFE_S, len(own) - 1) < np.diff(plots.time[own])
        begins = np.append(True, dropped | (np.diff(plots.target[own]) != 0))
        order = np.lexsort((random.random(begins.sum()), plots.time[own][begins]))
        number[own] = np.argsort(order)[begins.cumsum() - 1]
    return number
