"""Plots and reference points as one sequence in time, and each sensor's rhythm in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array
from .parts import Plots, Reference

GAP_IN_SCANS = 2.5  # one missed scan is no gap; two are


@dataclass(frozen=True, eq=False)
class Timeline:
    """Observations, sorted by target, time and source. A plot that was recorded twice is here once.

    A *source* is a sensor or, with the index after the last sensor's, the reference.
    index: the plot that an observation is, or the number of plots plus its reference point.
    time: for a still mark, one and the same for all its observations.
    roving: whether a still mark is seen from a moving platform, so that two such observations
        check each other even if they are one sensor's; None if none is.
    """

    source: Array
    target: Array
    time: Array
    index: Array
    sources: int
    roving: Array | None = None

    @classmethod
    def of(
        cls, plots: Plots, reference: Reference | None, sensors: int, delays: Array | None = None
    ) -> "Timeline":
        """Merge sorted plots with a reference. `delays` are taken off each sensor's stamps."""
        source, target, time = plots.sensor, plots.target, plots.time
        index = np.arange(len(plots))
        if len(copies := plots.copies()):
            source, target, time, index = (
                np.delete(a, copies) for a in (source, target, time, index)
            )
        if reference is None and delays is None:
            return cls(source, target, time, index, sensors)
        if delays is not None:
            time = time - delays[source]
        if reference is not None:
            source = np.concatenate([source, np.full(len(reference), sensors)])
            target = np.concatenate([target, reference.target])
            time = np.concatenate([time, reference.time])
            index = np.concatenate([index, len(plots) + np.arange(len(reference))])
        order = np.lexsort((source, time, target))
        sources = sensors + (reference is not None)
        return cls(source[order], target[order], time[order], index[order], sources)

    def stilled(self, still: Array, time: float, moving: Array) -> "Timeline":
        """With the `still` targets at this `time`. moving: which sensors are on platforms."""
        times = np.where(still[self.target], time, self.time)
        order = np.lexsort((self.source, times, self.target))
        source, target = self.source[order], self.target[order]
        roving = np.append(moving, False)[source] & still[target] if moving.any() else None
        return Timeline(source, target, times[order], self.index[order], self.sources, roving)

    def only(self, which: Array) -> "Timeline":
        """The observations that a mask selects."""
        columns = (self.source, self.target, self.time, self.index)
        source, target, time, index = (column[which] for column in columns)
        roving = None if self.roving is None else self.roving[which]
        return Timeline(source, target, time, index, self.sources, roving)

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def instant(self) -> Array:
        """For each observation, the number of its distinct (target, time)."""
        changes = (self.target[1:] != self.target[:-1]) | (self.time[1:] != self.time[:-1])
        return np.append(False, changes).cumsum()

    @cached_property
    def by_source(self) -> list[Array]:
        """For each source, its observations in order, without repeats of a stamp."""
        fresh = np.ones(len(self), bool)
        fresh[1:] = (np.diff(self.instant) != 0) | (np.diff(self.source) != 0)
        kept = np.flatnonzero(fresh)
        order = kept[
            np.argsort(self.source[kept].astype(np.min_scalar_type(self.sources)), kind="stable")
        ]
        counts = np.bincount(self.source[kept], minlength=self.sources)
        return np.split(order, np.cumsum(counts)[:-1])

    def steps(self, own: Array) -> Array:
        """Seconds from each of the observations `own` to the next; infinite between targets."""
        return np.where(np.diff(self.target[own]) == 0, np.diff(self.time[own]), np.inf)

    def step_quantile(self, fraction: float) -> Array:
        """For each source, a quantile of its steps along a track; NaN if it has none."""
        return np.array(
            [own[int(fraction * (len(own) - 1))] if len(own) else np.nan for own in self._steps]
        )

    @cached_property
    def _steps(self) -> list[Array]:
        return [np.sort(own[np.isfinite(own)]) for own in map(self.steps, self.by_source)]

    @cached_property
    def periods(self) -> Array:
        """Each source's scan period; NaN if it never saw a target twice."""
        return self.step_quantile(0.5)

    def shared(self, group: Array) -> Array:
        """Whether each observation's group, numbered in order, holds two sources or more."""
        starts = np.flatnonzero(np.append(True, group[1:] != group[:-1])[: len(group)])
        mixed = np.minimum.reduceat(self.source, starts) < np.maximum.reduceat(self.source, starts)
        return np.repeat(mixed, np.diff(starts, append=len(group)))

    @cached_property
    def synchronous(self) -> bool:
        """Whether the sources keep to common instants, though any may miss some.

        An observation that is alone at its instant is a *stray* if a neighbour is nearer in time
        than its own sensor can scan. Data is synchronous when no source has 5% of strays.
        """
        alone = ~self.shared(self.instant)
        if not alone.any():
            return True
        steps = self.steps(np.arange(len(self)))
        steps[steps == 0] = np.inf
        nearest = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
        fastest = np.nan_to_num(self.step_quantile(0.05), nan=np.inf, posinf=np.inf)
        stray = alone & (nearest < 0.75 * fastest[self.source])
        counts = np.bincount(self.source, minlength=self.sources)
        return bool((np.bincount(self.source, stray, self.sources) <= 0.05 * counts).all())
