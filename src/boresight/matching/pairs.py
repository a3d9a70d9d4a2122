"""Search for the ways in which two sources may have seen the same targets.

Each seed is fitted alone. The best are grown: the fit's uncertainty says which further probes
could lie on which tracks, the likeliest of those are added, and the pose is fitted again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..geometry import Array
from .comparison import LOOSEST, OFFSET, UNKNOWNS, Poses, compare
from .seeds import PROBES, Scope, probes_of, seeds
from .sources import ANY_TURN, NAMELESS, Source

ANY_DRIFT = 1e-3  # a telephone's frame rate may be this far off
NEARLY_RIGHT = 0.05  # of a stride: the error of a clock that is taken as stated
COMPARISONS = 60_000  # the most in one round of growth
RIVALS = 12  # hypotheses that are grown to the end
SMALL_TURN = 0.05  # radians: half of all sensors are taken to be mounted about this well
STEPS = 3  # of Gauss-Newton, between two changes of what is matched


@dataclass(frozen=True)
class Hypothesis:
    """One pose of two sources, and what it matches.

    track, gain, misfit: for each probe; -1, 0 and infinity where it is not matched.
    comparable: how many probes had a track to be compared with.
    cost: the log odds against the pose, as one of all that were open to the search.
    """

    pose: Poses
    track: Array
    gain: Array
    misfit: Array
    comparable: int
    cost: float

    @property
    def evidence(self) -> float:
        """The log odds for it, against unrelated traffic."""
        return float(self.gain.sum() - self.cost)


@dataclass(frozen=True, eq=False)
class Pair:
    """Two sources. Probes of `a` are laid on tracks of `b`; if `named`, of the same name only."""

    a: Source
    b: Source
    named: bool

    @cached_property
    def probes(self) -> Array:
        """As from `sampled`."""
        return probes_of(self.a, self.b, self.named)

    @property
    def stride(self) -> float:
        """Seconds within which two offsets lead to the same fit."""
        return min(self.a.stride, self.b.stride)

    @cached_property
    def _allowed(self) -> Array:
        names = self.a.name[self.a.track[self.probes[:, 0]]]
        same = (names[:, None] == self.b.name[self.b.usable]) & (names[:, None] != NAMELESS)
        return same | (not self.named)

    def search(self, scope: Scope) -> list[Hypothesis]:
        """The best hypotheses within `scope` that differ in what they match."""
        if not len(self.probes) or (scope.any_clock and not self.b.tracked):
            return []
        poses, probe, track = seeds(self.a, self.b, self.probes, self._allowed, scope)
        if not (tried := len(poses)):
            return []
        clock = np.array([self.stride, ANY_DRIFT]) * (1 if scope.any_clock else NEARLY_RIGHT)
        prior = np.r_[self.a.freedom, self.b.freedom, clock] ** -2.0
        matches = np.full((tried, len(self.probes)), -1, np.int32)
        matches[np.arange(tried), probe] = track

        poses, _, gain, _, cost = self._fit(poses, matches, prior, not scope.any_yaw)
        best = np.argsort(cost - gain.sum(axis=1), kind="stable")[: max(tried // 4, 1000)]
        poses, matches = poses[best], matches[best]
        each = max(len(self._candidates(poses[:RIVALS])[0]) // RIVALS, 1)
        keep, size = max(COMPARISONS // each, RIVALS), 1
        while True:
            poses, precision, gain, misfit, cost = self._fit(
                poses, matches, prior, not scope.any_yaw
            )
            order = np.argsort(cost - gain.sum(axis=1), kind="stable")
            best = order[:keep] if size == 1 else self._distinct(order, poses, matches, keep)
            if size > 2 * PROBES:
                break
            poses, size, keep = poses[best], 2 * size, max(keep // 3, RIVALS)
            matches = self._likeliest(poses, precision[best], size)

        pose, probe, _ = self._candidates(poses)
        found = []
        for k in best:
            tight = (misfit[k] <= LOOSEST) & (gain[k] > 0)
            found.append(
                Hypothesis(
                    poses[k : k + 1],
                    np.where(tight, matches[k], -1),
                    np.where(tight, gain[k], 0),
                    np.where(tight, misfit[k], np.inf),
                    len(np.union1d(probe[pose == k], np.flatnonzero(tight))),
                    cost[k] + np.log(tried),
                )
            )
        return found

    def alike(self, offset: Array, track: Array, offsets: Array, tracks: Array) -> Array:
        """Whether each of many hypotheses mostly matches what one does, at the same time."""
        same = ((tracks == track) & (track >= 0)).sum(axis=-1)
        return (np.abs(offsets - offset) < self.stride) & (2 * same > (tracks >= 0).sum(axis=-1))

    def _distinct(self, order: Array, poses: Poses, matches: Array, count: int) -> Array:
        """The first `count` of `order` that are not like an earlier one."""
        kept: list[int] = []
        open_, offsets = np.ones(len(poses), bool), poses.offset
        by_time = np.argsort(offsets, kind="stable")
        low, high = np.searchsorted(
            offsets[by_time], np.add.outer([-self.stride, self.stride], offsets)
        )
        for k in order.tolist():
            if open_[k] and len(kept) < count:
                kept.append(k)
                near = by_time[low[k] : high[k]]
                near = near[open_[near]]
                open_[near] = ~self.alike(offsets[k], matches[k], offsets[near], matches[near])
        return np.array(kept)

    def _fit(
        self, poses: Poses, matches: Array, prior: Array, well_mounted: bool
    ) -> tuple[Poses, Array, Array, Array, Array]:
        """The fitted poses, their precision, each probe's gain and misfit, and the poses' cost."""
        pose, probe = np.nonzero(matches >= 0)
        which, count = (pose, probe, matches[pose, probe]), len(poses)
        total = csr_array((np.ones(len(pose)), (pose, np.arange(len(pose)))), (count, len(pose)))
        longest = np.r_[np.full(OFFSET, 2 * ANY_TURN), self.stride, np.inf]
        for done in range(STEPS + 1):
            agreement = compare(self.a, self.b, poses, self.probes, which)
            normal = total @ agreement.weighted.reshape(len(pose), (UNKNOWNS + 1) ** 2)
            normal = normal.reshape(count, UNKNOWNS + 1, UNKNOWNS + 1)
            precision = normal[:, :UNKNOWNS, :UNKNOWNS] + np.diag(prior)
            if done < STEPS:
                slope = normal[:, :UNKNOWNS, UNKNOWNS] + prior * poses.moved
                step = -np.linalg.solve(precision, slope[..., None])[..., 0]
                poses = poses.stepped(step / np.maximum(np.abs(step / longest).max(1), 1)[:, None])
        gain, misfit = np.zeros(matches.shape), np.full(matches.shape, np.inf)
        gain[pose, probe] = agreement.evidence(agreement.misfit) - self.choice[probe]
        misfit[pose, probe] = agreement.misfit
        cost = np.linalg.slogdet(precision)[1] - np.log(prior).sum() + poses.moved**2 @ prior
        if well_mounted:
            cost -= 2 * _near_nominal(poses, precision, prior)
        return poses, precision, gain, misfit, cost / 2

    @cached_property
    def choice(self) -> Array:
        """For each probe, the log odds against its being any one track that is there to pick."""
        b = self.b
        lives = (b.ends - b.begins)[b.usable] + 2 * b.reach
        return np.log1p(np.maximum(self._allowed @ lives / (np.ptp(b.time) + 2 * b.reach), 1))

    def _candidates(self, poses: Poses) -> tuple[Array, Array, Array]:
        """The pose, probe and track wherever the track is there for the middle of the probe."""
        a, b = self.a, self.b
        middle = a.time[self.probes[:, [0, -1]]].mean(axis=1)
        time = middle + poses.offset[:, None] + poses.drift[:, None] * (middle - a.middle)
        probe, track = np.nonzero(self._allowed)
        track = b.usable[track]
        begin, end = b.begins[track] - b.reach, b.ends[track] + b.reach
        parts = np.array_split(time, len(time) * len(probe) // COMPARISONS + 1)
        there = [(begin <= t) & (t <= end) for t in (part[:, probe] for part in parts)]
        pose, pair = np.nonzero(np.concatenate(there))
        return pose, probe[pair], track[pair]

    def _likeliest(self, poses: Poses, precision: Array, size: int) -> Array:
        """For each pose, the `size` matches that it makes likeliest, given its uncertainty."""
        pose, probe, track = which = self._candidates(poses)
        agreement = compare(self.a, self.b, poses, self.probes, which, precision=precision)
        misfit = agreement.misfit
        gain = agreement.evidence(misfit) - self.choice[probe]

        shape = len(poses), len(self.probes)
        gains, matches = np.full(shape, -np.inf), np.full(shape, -1, np.int32)
        # Below the noise all gains are equal, so the misfit decides between neighbours.
        merit = gain - np.minimum(misfit, 1)
        # The first few matches cannot pay for the pose that they fix, so that only ranks them.
        merit = np.where(merit > 0, merit - agreement.narrowing, np.nan)
        np.fmax.at(gains.ravel(), pose * shape[1] + probe, merit)
        won = merit == gains[pose, probe]
        matches[pose[won], probe[won]] = track[won]
        rank = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
        return np.where(rank < size, matches, -1)


def _near_nominal(poses: Poses, precision: Array, prior: Array) -> Array:
    """The log odds that poses gain if half the prior of their turns is as narrow as `SMALL_TURN`.

    A match by luck is seldom so near the stated mountings.
    """
    extra = np.maximum(SMALL_TURN**-2 - prior, 0) * (np.arange(UNKNOWNS) < OFFSET)
    narrow, pull = precision + np.diag(extra), poses.moved * extra
    squares = ((poses.moved - np.linalg.solve(narrow, pull[..., None])[..., 0]) * pull).sum(axis=1)
    volume = np.linalg.slogdet(narrow)[1] - np.linalg.slogdet(precision)[1]
    return np.logaddexp(0, (np.log1p(extra / prior).sum() - volume - squares) / 2) - np.log(2)
