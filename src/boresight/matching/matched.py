"""What matching hands to the solvers, and what it has to say about it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..geometry import Array
from ..problem import Problem


class Clocks(NamedTuple):
    """Of S sensors: stamp = true time + offset + drift · (true time - epoch), to first order.

    True time is the reference's, or else that of the first moving, fixed, or any sensor.
    sigma: (S, 2), formal, of offset and drift.
    """

    offset: Array
    drift: Array
    epoch: float
    sigma: Array

    @classmethod
    def stated(cls, count: int) -> Self:
        """Clocks that are right."""
        return cls(np.zeros(count), np.zeros(count), 0.0, np.zeros((count, 2)))

    @property
    def differ(self) -> bool:
        """Whether any is corrected."""
        return bool(self.offset.any() or self.drift.any())

    @property
    def blocks(self) -> list[str]:
        """What is corrected, in the words of `--estimate`."""
        return ["time_offset", "clock_drift"][: self.differ + bool(self.drift.any())]

    def at(self, time: float) -> Array:
        """The offsets at a true time."""
        return self.offset + self.drift * (time - self.epoch)

    def corrected(self, problem: Problem) -> Problem:
        """The problem on true time."""
        if not self.differ:
            return problem
        plots = problem.plots
        time = plots.time - self.offset[plots.sensor]
        time -= self.drift[plots.sensor] * (time - self.epoch)
        return replace(problem, plots=replace(plots, time=time))


@dataclass(frozen=True, eq=False)
class Matched:
    """Common target names and a common clock for the S sensors of a problem.

    named: the problem with its times as stated and, unless the mode is `names`, with new target
        names. A plot that matches nothing is an unnamed target of its own.
    searched: whether the names and times were put to the test, and not just believed.
    shares: (S,), of each sensor's plots that were matched; None if the names were kept.
    failure: if a search tied no two sources together, or with the names kept not all, a sentence
        that says so.
    rivalled: the stated times fit too, if a site or the reference is moved.
    noise: (S,), the angular noise that each sensor's tracks show by themselves; NaN if unknown.
    dropped: how many rows of the reference matched nothing, and are not in `named`.
    """

    named: Problem
    clocks: Clocks
    mode: str = "names"
    searched: bool = False
    shares: Array | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    failure: str | None = None
    noise: Array | None = None
    rivalled: bool = False
    dropped: int = 0

    @classmethod
    def stated(cls, problem: Problem, searched: bool = False) -> Self:
        """With the names and times as they are."""
        return cls(problem, Clocks.stated(len(problem.sensors)), searched=searched)

    @cached_property
    def problem(self) -> Problem:
        """What every solver is given: `named`, on true time."""
        return self.clocks.corrected(self.named)
