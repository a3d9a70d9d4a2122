"""The orientations and clocks of all sources, fitted together to the matches between pairs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..geometry import Array, from_rotvec
from .comparison import DRIFT, OFFSET, UNKNOWNS, Agreement, Poses, compare
from .compiling import UNMODELLED
from .pairs import ANY_DRIFT
from .sources import Source

EACH = 5  # unknowns of a source: three turns, the offset and the drift
STEPS = 8  # of Gauss-Newton
STILL = 1e-9  # the freedom of what is held


class Matches(NamedTuple):
    """Pieces of source `a`, as from `sampled`, and the track of source `b` that each lies on."""

    a: int
    b: int
    pieces: Array
    track: Array


@dataclass(frozen=True)
class Network:
    """Sources as they are found to stand. Arrays have a row for each sensor and the reference.

    turn: from a source's axes to the world's.
    offset, drift: true time = stamp - offset - drift · (stamp - the source's `middle`).
    group: sources that are tied by matches have the number of the one whose clock is true.
    sigma: (n, EACH), formal, in the last fit.
    """

    sources: dict[int, Source]
    turn: Array
    offset: Array
    drift: Array
    group: Array
    sigma: Array

    @classmethod
    def nominal(cls, sources: dict[int, Source], count: int) -> Self:
        """`count` sources as stated, each alone."""
        turn = np.array([sources[s].nominal if s in sources else np.eye(3) for s in range(count)])
        offset, drift = np.zeros((2, count))
        return cls(sources, turn, offset, drift, np.arange(count), np.zeros((count, EACH)))

    @property
    def tied(self) -> Array:
        """Whether each source is matched with another."""
        return np.bincount(self.group)[self.group] > 1

    def known(self, s: int) -> Source:
        """Source `s`; if it is tied, turned as it was found, and only as free as that leaves it."""
        source = self.sources[s]
        if not self.tied[s]:
            return source
        freedom = np.minimum(source.freedom, np.hypot(2 * self.sigma[s, :3], UNMODELLED))
        return source._replace(nominal=self.turn[s].copy(), freedom=freedom)

    def true_time(self, s: int, stamps: Array) -> Array:
        """The stamps of source `s` on the clock of its group."""
        return stamps - self.offset[s] - self.drift[s] * (stamps - self.sources[s].middle)

    def pose(self, a: int, b: int) -> Poses:
        """How two of the sources stand."""
        ours, theirs = self.sources[a].middle, self.sources[b].middle
        since = (ours - self.offset[a] + self.offset[b] - theirs) / (1 - self.drift[b])
        drift = (1 - self.drift[a]) / (1 - self.drift[b]) - 1
        return Poses.at(self.turn[a], self.turn[b], np.array([theirs - ours + since]), drift)

    def agreement(self, matches: Matches) -> Agreement:
        """How well each of `matches` holds."""
        a, b, pieces, track = matches
        which = np.zeros(len(track), int), np.arange(len(track)), track
        return compare(self.sources[a], self.sources[b], self.pose(a, b), pieces, which)

    def joined(self, a: int, b: int, pose: Poses, seniority: list[int]) -> Self:
        """With the groups of `a` and `b` made one; the senior of the two keeps its clock."""
        turn, offset, drift, group = map(np.copy, (self.turn, self.offset, self.drift, self.group))
        for s, found in ((a, pose.turn_a[0]), (b, pose.turn_b[0])):
            turn[s] = turn[s] if self.tied[s] else found
        now = self.pose(a, b)
        ours, theirs = group == group[a], group == group[b]
        offset[theirs] += pose.offset[0] - now.offset[0]
        senior = min(group[a], group[b], key=seniority.index)
        group[ours | theirs] = senior
        offset[ours | theirs] -= offset[senior]
        return replace(self, turn=turn, offset=offset, drift=drift, group=group)

    def fitted(self, matched: list[Matches], free: Array | None = None) -> Self:
        """After a robust fit. free: (n, 2), which offsets and drifts may change; by default all."""
        count = len(self.group)
        freedom = np.full((count, EACH), STILL)
        for s, source in self.sources.items():
            freedom[s, :3] = source.freedom
            if self.group[s] != s:
                clock = [source.stride, ANY_DRIFT]
                freedom[s, 3:] = clock if free is None else np.where(free[s], clock, STILL)
        network, moved = self, np.zeros(count * EACH)
        for _ in range(STEPS):
            precision = np.diag(freedom.ravel() ** -2.0)
            slope = precision @ moved
            for matches in matched:
                normal = network.agreement(matches).weighted.sum(axis=0)
                chain = network._chain(matches.a, matches.b)
                at = np.add.outer([EACH * matches.a, EACH * matches.b], range(EACH)).ravel()
                precision[np.ix_(at, at)] += chain.T @ normal[:UNKNOWNS, :UNKNOWNS] @ chain
                slope[at] += chain.T @ normal[:UNKNOWNS, UNKNOWNS]
            scale = np.outer(freedom, freedom)
            covariance = np.linalg.inv(precision * scale) * scale
            step = -covariance @ slope
            moved += step
            step = np.where(freedom > STILL, step.reshape(count, EACH), 0)
            network = replace(
                network,
                turn=network.turn @ from_rotvec(step[:, :3]),
                offset=network.offset + step[:, 3],
                drift=network.drift + step[:, 4],
                sigma=np.sqrt(covariance.diagonal()).reshape(count, EACH),
            )
        return network

    def _chain(self, a: int, b: int) -> Array:
        """The derivatives of a pair's unknowns by those of its two sources."""
        chain = np.zeros((UNKNOWNS, 2, EACH))
        chain[:3, 0, :3] = chain[3:OFFSET, 1, :3] = np.eye(3)
        chain[OFFSET, :, 3] = chain[DRIFT, :, 4] = -1, 1
        ours, theirs = self.sources[a].middle, self.sources[b].middle
        chain[OFFSET, 1, 4] = ours - self.offset[a] + self.offset[b] - theirs
        return chain.reshape(UNKNOWNS, -1)
