"""Starts for sensors in unknown orientations: many random ones, improved together by ALS sweeps."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from boresight import progress
from boresight.geometry import (
    Array,
    angle_between,
    from_euler,
    intersect,
    to_euler,
    unit,
    wahba,
)
from boresight.model import Calibration, Model

from .descent import Descent

_STARTS, _SWEEPS, _POINTS, _FINALISTS, _ROUNDS = 48, 25, 30, 3, 4


def search(first: Descent) -> Descent:
    """The best of `first` and of descents from other starts. It stops once one is confirmed."""
    model, best = first.model, first
    rays = _Rays(model.sample(_POINTS))
    random = np.random.default_rng(0)
    for count in range(_ROUNDS):
        progress.report("searching for a start", count, _ROUNDS)
        confirmed = False
        for rotations in rays.candidates(random):
            if angle_between(rotations, best.calibration.rotation).max() < 0.05:
                confirmed = True
                continue
            start = replace(Calibration.nominal(len(rotations)), rotation=rotations)
            rival = Descent(model, start, first.robust, first.limit).approach(best.score())
            margin = rival.score() - best.score()
            if margin < -0.05:  # at a tie, the one reached from the nominal mountings stands
                best, confirmed = rival, False
            elif margin < 0.05:
                confirmed = True
            if not best.fits_badly() and not np.isnan(model.stated[:, 1]).all():
                return best
        if confirmed and (count or not best.fits_badly()):
            break
    return best


class _Rays:
    """One observation by each source in each window, as if they were simultaneous."""

    def __init__(self, model: Model) -> None:
        self.model, problem = model, model.problem
        count = sum(map(len, model.chunks))
        bearings, ranges = np.zeros((model.sources, count, 3)), np.zeros((model.sources, count))
        self.sites, self.nominal = problem.sensors.sites, problem.nominal
        self.held = ~np.asarray(model.unknowns.free[:, :3].any(axis=1))
        if model.sources > len(self.sites):  # the reference: a fixed 3D sensor to one side
            self.sites = np.vstack([self.sites, self.sites.mean(axis=0) + model.reach / 3])
            self.nominal = np.concatenate([self.nominal, np.eye(3)[None]])
            self.held = np.append(self.held, True)
        done = 0
        for chunk in model.chunks:
            row, column = np.nonzero(chunk.present[:, 0])
            source = np.broadcast_to(chunk.source, chunk.index.shape)[row, 0, column]
            bearing, values = chunk.bearing[:, row, 0, column].T, chunk.values[:, row, 0, column].T
            is_reference = source == len(problem.sensors)
            offset = values[is_reference] - self.sites[-1]
            bearing[is_reference] = unit(offset)
            values[is_reference, 0] = np.linalg.norm(offset, axis=-1)
            bearings[source, done + column], ranges[source, done + column] = bearing, values[:, 0]
            done += len(chunk)
        self.bearings, self.ranges = bearings, np.where(ranges > 0, ranges, np.nan)
        self.seen: Array = np.asarray(bearings.any(axis=-1))

    def candidates(self, random: np.random.Generator) -> list[Array]:
        """The best few distinct misalignments that one batch of starts leads to."""
        shape = (_STARTS, len(self.sites))
        angles = random.uniform(-np.pi, np.pi, (*shape, 3))
        angles[..., 1] = np.arcsin(angles[..., 1] / np.pi)  # uniform over all orientations
        angles[: _STARTS // 4, :, 1:] = 0  # level sensors with unknown headings are the usual case
        angles[:, self.held] = 0
        rotations = self.nominal @ from_euler(angles)
        for _ in range(_SWEEPS):
            self._sweep(rotations)
        problem, free = self.model.problem, self.model.unknowns.free[:, :3]
        chosen: list[Array] = []
        for index in np.argsort(self._misfit(rotations)):
            found = from_euler(to_euler(problem.misalignments(rotations[index])) * free)
            if all(angle_between(found, other).max() > 0.5 for other in chosen):
                chosen.append(found)
            if len(chosen) == _FINALISTS:
                break
        return chosen

    def _offsets(self, rotations: Array) -> tuple[Array, Array]:
        rays = self.bearings @ rotations.mT
        return rays, intersect(self.sites, rays, self.ranges)[:, None] - self.sites[:, None]

    def _sweep(self, rotations: Array) -> None:
        distances = np.linalg.norm(self._offsets(rotations)[1], axis=-1)
        vectors = self.bearings * np.where(np.isnan(self.ranges), distances, self.ranges)[..., None]
        for t, s in permutations(range(len(self.sites)), 2):
            common = np.flatnonzero(self.seen[t] & self.seen[s])
            if len(common) >= 3 and not self.held[t]:
                other = vectors[:, s, common] @ rotations[:, s].mT + self.sites[s] - self.sites[t]
                rotations[:, t] = wahba(vectors[:, t, common], other)

    def _misfit(self, rotations: Array) -> Array:
        """Of each start: the mean logarithm of the angle between a ray and its point."""
        rays, offsets = self._offsets(rotations)
        chords = np.linalg.norm(rays - unit(offsets), axis=-1)[:, self.seen]
        return np.log(chords + 1e-3).mean(axis=1)
