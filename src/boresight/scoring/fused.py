"""Where the targets were according to all sensors together, and its distance to a reference."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Fit, Model
from ..geometry import Array
from ..problem import GAP_IN_SCANS, Reference
from ..result import ReferenceDistance
from .judged import judge
from .residuals import numbers


@dataclass(frozen=True, eq=False)
class Fused:
    """One position (world axes) for each plot that has one, in order of target and true time."""

    plot: Array
    target: Array
    time: Array
    position: Array

    def distinct(self) -> "Fused":
        """One for each instant of each target."""
        fresh = (np.diff(self.target, prepend=-1) != 0) | (np.diff(self.time, prepend=np.nan) != 0)
        return Fused(*(array[fresh] for array in vars(self).values()))


def fuse(fit: Fit) -> Fused:
    """The fitted track at each plot's time.

    A bearing alone does not place a target, so it counts only while a second source is tracking.
    """
    model, plots, good = fit.model, fit.model.problem.plots, ~fit.rejected
    data, piece = model.data, model.tracks.piece
    delays = fit.calibration.delays(data.source, data.elapsed) + np.zeros(len(model))
    time, tracking = model.times(fit.calibration) * (data.order > 1), np.zeros(len(model), int)
    for source in np.flatnonzero(model.counts):
        own = good & (data.source == source)
        first = np.minimum.reduceat(np.where(own, time, np.inf), data.first[:-1])
        last = np.maximum.reduceat(np.where(own, time, -np.inf), data.first[:-1])
        tracking += (first[piece] <= time) & (time <= last[piece])
    placed = (np.count_nonzero(data.weight, axis=1) >= 3) | (tracking >= 2)
    placed |= model.problem.still[data.target]
    kept = np.flatnonzero(good & placed & (model.index < len(plots)))
    plot = model.index[kept]
    time = np.where(
        model.problem.still[plots.target[plot]],
        model.problem.epoch,
        plots.time[plot] - delays[kept],
    )
    order = np.lexsort((time, plots.target[plot]))
    return Fused(plot[order], plots.target[plot][order], time[order], fit.positions()[kept[order]])


def reference_distance(fit: Fit) -> ReferenceDistance | None:
    """The distance to a held-out reference, without the correction and with it."""
    problem = fit.model.problem
    if problem.sound_reference is None or not problem.settings.holdout_reference:
        return None
    fit = fit.again(unknowns=None)  # a last step may have been taken without its tracks
    nominal = judge(Model.of(problem), fit.calibration.before(problem))
    known = problem.sound_reference
    known = replace(known, time=np.where(problem.still[known.target], problem.epoch, known.time))
    squares = [_squares(fuse(state).distinct(), known) for state in (nominal, fit)]
    before, after = numbers(np.array([np.sqrt(s.mean()) if len(s) else np.nan for s in squares]))
    return ReferenceDistance(before=before, after=after, points=len(squares[1]))


def _squares(fused: Fused, reference: Reference) -> Array:
    """Squared distances, with the reference interpolated but never across a gap or past an end."""
    squares = [np.zeros(0)]
    for target in np.intersect1d(fused.target, reference.target):
        own = slice(*np.searchsorted(reference.target, [target, target + 1]))
        ours = slice(*np.searchsorted(fused.target, [target, target + 1]))
        known, time = reference.time[own], fused.time[ours]
        padded = np.concatenate([[-np.inf], known, [np.inf]])
        gap = (
            padded[np.searchsorted(known, time) + 1] - padded[np.searchsorted(known, time, "right")]
        )
        usual = np.median(np.diff(known)) if len(known) > 1 else 0
        there = np.column_stack(
            [np.interp(time, known, axis) for axis in reference.position[own].T]
        )
        squares.append(
            ((fused.position[ours] - there) ** 2).sum(axis=1)[gap <= GAP_IN_SCANS * usual]
        )
    return np.concatenate(squares)
