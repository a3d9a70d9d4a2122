"""Average a linear Gaussian model over the prior scales of its groups of unknowns.

Each group is absent, or has a scale from a ladder. Given the other groups' scales, the evidence,
mean and variance at every rung follow from one eigendecomposition. A Gibbs chain with its own seed
goes round the groups, and each visit counts with all its rungs, so a few sweeps are enough.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import Array

_RUNG = 3**0.5  # from one sigma of a ladder to the next
_CLEAR = 1.75  # the logarithm of odds that are clear: about six to one
_RARE = 0.05  # a chance of presence under which a group starts absent
_FEW, _MANY = 3, 30  # sweeps, when no group is that likely and when one is
_WORK = 1e8  # the most sweeps times the cube of the number of unknowns


class Ladder(NamedTuple):
    """A group's possible priors, from none at all: their means, variances and log chances."""

    means: Array
    variances: Array
    odds: Array

    @classmethod
    def of(
        cls, presence: float, least: float, likeliest: float, fall: float, most: float = 1e4
    ) -> "Ladder":
        """Sigmas from the `least` to the `most`. Up to the `likeliest` all sizes are equally
        likely; beyond it their chance falls as the power `fall` of the size."""
        sigmas = least * _RUNG ** np.arange(np.log(most / least) // np.log(_RUNG))
        chances = np.minimum(sigmas / likeliest, (sigmas / likeliest) ** -fall)
        chances = np.append(1 - presence, presence * chances / chances.sum())
        return cls(0 * chances, np.append(0, sigmas**2), np.log(chances))

    @property
    def usual(self) -> int:
        """Its likeliest rung of presence, unless presence is rare."""
        return (1 + int(self.odds[1:].argmax())) * bool(-np.expm1(self.odds[0]) > _RARE)

    def expecting(self, share: float, mean: float, sigma: float) -> "Ladder":
        """With this `share` of its chance of presence moved to a known size."""
        odds = np.append(self.odds[1:] + np.log1p(-share), np.log(-np.expm1(self.odds[0]) * share))
        return Ladder(
            np.append(self.means, mean),
            np.append(self.variances, sigma**2),
            np.append(self.odds[0], odds),
        )


class Group(NamedTuple):
    """Unknowns, by index, that share one scale."""

    members: Array
    ladder: Ladder


class Average(NamedTuple):
    """The mean and variance of each output, and the chance that each group is present."""

    mean: Array
    variance: Array
    presence: Array


class _Visit(NamedTuple):
    """For each rung of one group: its log chance, and the outputs' means and variances."""

    odds: Array
    means: Array
    variances: Array
    evidence: float


@dataclass(frozen=True, eq=False)
class Mixture:
    """The log-likelihood of x is `vector`·x - x·`matrix`·x / 2. `outputs` @ x is what is wanted."""

    matrix: Array
    vector: Array
    outputs: Array

    def evidence(self, group: Group) -> float:
        """The logarithm of the odds that `group` is present, if no other is."""
        return self._visit(group, []).evidence

    def average(self, groups: Sequence[Group]) -> Average:
        """Over all choices of scales. The groups share no member."""
        state, seen = [0] * len(groups), dict[tuple[int, ...], _Visit]()

        def visit(k: int) -> _Visit:
            key = (*state[:k], -1, *state[k + 1 :])
            if key not in seen:
                others = [(g, rung) for g, rung in zip(groups, key, strict=True) if rung > 0]
                seen[key] = self._visit(groups[k], others)
            return seen[key]

        # A chain is slow to swap one group for another that it stands in for. So if any is clear,
        # it starts with all that are likely beforehand, and climbs by the steepest changes first.
        def gain(k: int) -> float:
            return float(visit(k).odds.max() - visit(k).odds[state[k]])

        sweeps = _FEW
        if any(visit(k).evidence > _CLEAR for k in range(len(groups))):
            sweeps = min(max(int(_WORK / len(self.vector) ** 3), _FEW), _MANY)
            state[:] = [group.ladder.usual for group in groups]
            for _ in groups:  # a few rounds reach the top; later ones find their visits cached
                steep = [k for k in range(len(groups)) if gain(k) > _CLEAR]
                for k in sorted(steep, key=gain, reverse=True):
                    state[k] = int(visit(k).odds.argmax())
        origin = visit(0).means[state[0]]

        # A visit's expectation less what was drawn from it has a mean of zero. Taking that off
        # the drawn states leaves no scatter at all where the groups do not interact.
        drawn, surprise = np.zeros((2, len(groups), 2 * len(self.outputs)))
        expected, presence = np.zeros(drawn.shape[1]), np.zeros(len(groups))
        for draws in np.random.default_rng(0).random((sweeps, len(groups))):
            for k, draw in enumerate(draws):
                odds, means, variances, _ = visit(k)
                chances = np.exp(odds)
                moments = np.hstack([means - origin, (means - origin) ** 2 + variances])
                state[k] = min(int(np.searchsorted(chances.cumsum(), draw)), len(chances) - 1)
                own = chances @ moments
                expected += own / (sweeps * len(groups))
                surprise[k] += (moments[state[k]] - own) / sweeps
                drawn[k] += moments[state[k]] / sweeps
                presence[k] += (1 - chances[0]) / sweeps
        plain_mean, plain_square = np.split(expected, 2)
        mean, square = np.split(drawn[-1] - surprise.sum(axis=0), 2)
        least = (plain_square - plain_mean**2).clip(0) / 4  # that correction has its own scatter
        return Average(origin + mean, np.maximum(square - mean**2, least), presence)

    def _visit(self, group: Group, others: list[tuple[Group, int]]) -> _Visit:
        own = group.members
        matrix, vector = self.matrix[own[:, None], own], self.vector[own]
        effect = self.outputs[:, own]
        mean = variance = np.zeros(len(effect))
        if others:  # they are marginalised
            at = np.concatenate([g.members for g, _ in others])
            sizes = [len(g.members) for g, _ in others]
            prior = np.repeat([1 / g.ladder.variances[rung] for g, rung in others], sizes)
            pull = self.vector[at] + prior * np.repeat(
                [g.ladder.means[k] for g, k in others], sizes
            )
            rows, theirs = self.matrix[at], self.outputs[:, at]
            covariance = np.linalg.inv(rows[:, at] + np.diag(prior + 1e-13 * self.matrix[at, at]))
            shared, carried = covariance @ rows[:, own], theirs @ covariance
            matrix, vector = matrix - rows[:, own].T @ shared, vector - pull @ shared
            effect = effect - theirs @ shared
            mean, variance = carried @ pull, (carried * theirs).sum(axis=1)
        information, axes = np.linalg.eigh(matrix)
        information, effect = information.clip(0), (effect @ axes).T
        centres, variances = np.outer(group.ladder.means, axes.sum(axis=0)), group.ladder.variances
        score, gain = vector @ axes - information * centres, 1 + np.outer(variances, information)
        left = variances[:, None] / gain
        gained = centres * (2 * score + information * centres) + left * score**2 - np.log(gain)
        odds = group.ladder.odds + gained.sum(axis=1) / 2
        means = mean + (centres + left * score) @ effect
        present = np.logaddexp.reduce(odds[1:])
        return _Visit(
            odds - np.logaddexp(present, odds[0]),
            means,
            variance + left @ effect**2,
            float(present - odds[0]),
        )
