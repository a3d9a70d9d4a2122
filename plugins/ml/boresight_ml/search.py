"""Starts for sensors in unknown orientations: many random ones, improved together by ALS sweeps."""

from itertools import permutations

import numpy as np

from boresight import progress
from boresight.core import Calibration, Model
from boresight.geometry import (
    Array,
    angle_between,
    from_euler,
    intersect,
    to_euler,
    unit,
    wahba,
)

from .descent import Descent
from .quality import fits_badly
from .turning import search_by_turning

_STARTS, _SWEEPS, _POINTS, _FINALISTS, _ROUNDS = 48, 25, 40, 3, 4
_MOMENT = 1.5  # scans
_STILL = 0.003  # radians: a start that turns less in a sweep is near enough for a descent


def search(first: Descent) -> Descent:
    """The best of `first` and of descents from other starts. It stops once one is confirmed."""
    model, robust, best = first.fit.model, first.fit.setup.robust, first
    if model.problem.platforms is not None:
        return search_by_turning(first)
    rays, random = _Rays(model), np.random.default_rng(0)
    if rays.held.all() or not rays.seen.any():
        return first
    stated = (model.network.is_angle & (model.network.stated > 0)).any()
    for count in range(_ROUNDS):
        progress.report("searching for a start", count, _ROUNDS)
        confirmed = False
        for rotations in rays.candidates(random):
            if angle_between(rotations, best.fit.calibration.rotation).max() < 0.05:
                confirmed = True
                continue
            start = Calibration.nominal(len(rotations), rotation=rotations)
            rival = Descent(model, start, robust, first.limit).approach(best.fit.misfit)
            margin = rival.fit.misfit - best.fit.misfit
            if margin < -0.05:  # at a tie, the one reached from the nominal mountings stands
                best, confirmed = rival, False
            elif margin < 0.05:
                confirmed = True
            if stated and not fits_badly(best.fit):
                return best
        if confirmed and (count or not fits_badly(best.fit)):
            break
    return best


class _Rays:
    """One observation by each source in each of some moments, as if they were simultaneous."""

    def __init__(self, model: Model) -> None:
        self.model, problem, data = model, model.problem, model.data
        reach, scan, _ = model.network.scales
        self.sites, self.nominal = problem.sensors.sites, problem.nominal
        self.held = ~np.asarray(model.unknowns.free["rotation"].any(axis=1))
        bearing, distance = data.aim[:, :3].astype(float), data.aim[:, 3].astype(float)
        self.level = np.append(~model.unknowns.free["rotation"][:, 1:].any(axis=1), True)
        if len(model.network) > len(self.sites):  # the reference: a fixed 3D sensor to one side
            own = data.source == len(self.sites)
            self.sites = np.vstack([self.sites, self.sites.mean(axis=0) + reach / 3])
            self.nominal = np.concatenate([self.nominal, np.eye(3)[None]])
            self.held = np.append(self.held, True)
            offset = data.values[own, :3] - self.sites[-1]
            bearing[own], distance[own] = unit(offset), np.linalg.norm(offset, axis=-1)
        piece = model.tracks.piece
        within = (data.elapsed - data.begin[piece]) // (_MOMENT * scan)
        moment = np.cumsum(
            (np.diff(piece, prepend=0) != 0) | (np.diff(within, prepend=within[0]) != 0)
        )
        at = np.full((len(self.sites), moment[-1] + 1), -1)
        at[data.source, moment] = np.arange(len(moment))
        at[data.doubt[:, 1] > 0] = -1  # a range alone is no ray
        at = at[:, (at >= 0).sum(axis=0) >= min(2, (at >= 0).sum(axis=0).max())]
        # Each source keeps some moments, however few of all it shares in.
        wanted = (_POINTS / (at >= 0).sum(axis=1, keepdims=True).clip(1) * (at >= 0)).max(axis=0)
        at = at[:, np.random.default_rng(0).random(len(wanted)) < wanted]
        self.seen: Array = at >= 0
        self.bearings = bearing[at] * self.seen[..., None]
        self.ranges = np.where(self.seen & (distance[at] > 0), distance[at], np.nan)

    def candidates(self, random: np.random.Generator) -> list[Array]:
        """The best few distinct misalignments that one batch of starts leads to."""
        shape = (_STARTS, len(self.sites))
        angles = random.uniform(-np.pi, np.pi, (*shape, 3))
        angles[..., 1] = np.arcsin(angles[..., 1] / np.pi)  # uniform over all orientations
        angles[: _STARTS // 4, :, 1:] = 0  # level sensors with unknown headings are the usual case
        angles[:, self.level[: len(self.sites)], 1:] = 0
        angles[:, self.held] = 0
        rotations = self.nominal @ from_euler(angles)
        moving = np.arange(_STARTS)
        for _ in range(_SWEEPS):
            self._sweep(swept := rotations[moving])
            turn, rotations[moving] = angle_between(swept, rotations[moving]).max(axis=1), swept
            if not len(moving := moving[turn > _STILL]):
                break
        problem, free = self.model.problem, self.model.unknowns.free["rotation"]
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
        distances = np.broadcast_to(np.nan_to_num(self.ranges), (len(rotations), *self.seen.shape))
        if (unranged := np.isnan(self.ranges) & self.seen).any():
            placed = np.linalg.norm(self._offsets(rotations)[1], axis=-1)
            distances = np.where(unranged, placed, distances)
        vectors = self.bearings * distances[..., None]
        for t, s in permutations(range(len(self.sites)), 2):
            common = np.flatnonzero(self.seen[t] & self.seen[s])
            if len(common) >= 3 and not self.held[t]:
                other = vectors[:, s, common] @ rotations[:, s].mT + self.sites[s] - self.sites[t]
                rotations[:, t] = self._best(t, vectors[:, t, common], other)

    def _best(self, t: int, own: Array, other: Array) -> Array:
        """The rotation of sensor `t` that takes its `own` vectors nearest to the `other` ones."""
        if not self.level[t]:
            return wahba(own, other)
        ours, theirs = own[..., :2] @ [1, 1j], (other @ self.nominal[t])[..., :2] @ [1, 1j]
        yaw = np.angle(np.sum(theirs * ours.conj(), axis=-1))
        return self.nominal[t] @ from_euler(np.outer(yaw, [1, 0, 0]))

    def _misfit(self, rotations: Array) -> Array:
        """Of each start: the mean logarithm of the angle between a ray and its point."""
        rays, offsets = self._offsets(rotations)
        chords = np.linalg.norm(rays - unit(offsets), axis=-1)[:, self.seen]
        return np.log(chords + 1e-3).mean(axis=1)
