"""Where the targets were according to all sensors together, and its distance to a reference."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..model import Calibration, Model
from ..problem import GAP_IN_SCANS, Reference
from ..result import ReferenceDistance
from .judged import Judged, numbers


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


def fuse(judged: Judged) -> Fused:
    """The fitted track at each plot's time.

    A bearing alone does not place a target, so it counts only while a second source is tracking.
    """
    fit, plots = judged.fit, judged.problem.plots
    positions, placed = [], []
    scenes = judged.model.scenes(judged.calibration, judged.noise.sigma)
    for scene, part in zip(scenes, fit.chunks, strict=True):
        lag, good = part.chunk.lag - scene.poses.delay, part.chunk.present & ~part.rejected
        first = np.where(good, lag, np.inf).min(axis=1)[:, None, None]
        last = np.where(good, lag, -np.inf).max(axis=1)[:, None, None]
        tracking = ((first <= lag) & (lag <= last)).sum(axis=0)
        placed.append(good & ((part.chunk.weight[0] > 0) | (tracking >= 2)))
        positions.append(scene.positions(part.tracks))
    kept = fit.cells(placed) & (fit.index < len(plots))
    plot = fit.index[kept]
    time = plots.time[plot] - judged.calibration.time_offset[plots.sensor[plot], 0]
    order = np.lexsort((time, plots.target[plot]))
    position = fit.cells(positions).T[kept]
    return Fused(plot[order], plots.target[plot][order], time[order], position[order])


def reference_distance(judged: Judged) -> ReferenceDistance | None:
    """The distance to a held-out reference, without the correction and with it."""
    problem = judged.problem
    if problem.reference is None or not problem.settings.holdout_reference:
        return None
    nominal = Judged.at(Model(problem), Calibration.nominal(len(problem.sensors)))
    squares = [_squares(fuse(state).distinct(), problem.reference) for state in (nominal, judged)]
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
