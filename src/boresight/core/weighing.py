"""`--estimate auto`: how much of each further block the data shows, from the reduced equations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..declared.blocks import BLOCKS, BY_NAME
from ..geometry import Array
from .averaging import Group, Ladder, Mixture
from .fit import Fit
from .normal import Normal
from .observability import Subspaces, split_unknowns
from .prior import Prior
from .stretches import by_time
from .unknowns import Unknowns

# In units of `Block.typical`. Rarity must outgrow the variance, or a block that the data cannot
# see would have no finite effect on the sigmas.
_ORDINARY = Ladder.of(0.5, least=1 / 27, likeliest=3, fall=2.7)
# A block's patterns are alternatives, so they share about that chance of presence between them.
# Nature bounds them: two cameras would fit a ray that bends a thousand times too much.
_PATTERN = Ladder.of(0.3, least=1 / 27, likeliest=3, fall=2.7, most=30).expecting(0.8, 1, 0.25)
_BLUNDER = Ladder.of(0.003, least=6, likeliest=6, fall=1)  # one site that was mistyped
_LOOSE = 30.0  # times typical: a prior that leaves a block to the data
_MOST_PERSISTENT = 0.6  # a correlation at which a dozen blocks are worth three
_WHITE = 2.0  # the most that `scatter` is by chance
_OUTSIZED = 100.0  # times typical
_HOPELESS = 0.1  # radians, or a share of the range: residuals that no small bias explains
_SUSPECTS = 3  # sites that are tried as blunders
_IDLE = 2.0  # of chi-square: a block that moves the residuals by less is left at zero
_SURE, _SIGMAS = 0.95, 3.0  # a block is evident if it is this likely, and a part this large
_POSITION = BLOCKS.index(BY_NAME["position"])


@dataclass(frozen=True, eq=False)
class Belief:
    """What is believed of a fit's unknowns, beside and after its data.

    subspaces: of the unknowns that were asked for by name. prior: one under which the descent
        ends at the answer, which is a `step` away.
    variance: what the weighed blocks add to that of each unknown.
    scatter: how much more the data scatters than white noise would.
    evident: the names of the weighed blocks that the data clearly shows.
    blunders: the sensors whose sites are far from where they are stated, while the others' are not.
    """

    subspaces: Subspaces
    prior: Prior
    step: Array
    variance: Array
    scatter: float = 1.0
    evident: tuple[str, ...] = ()
    blunders: tuple[int, ...] = ()

    def after(self, step: Array) -> "Belief":
        """The same, seen from a `step` further on."""
        return replace(self, prior=self.prior.after(step), step=self.step - step)


def believed(fit: Fit) -> Fit:
    """`fit` with the equations of all that is weighed, and with its `belief`."""
    if fit.weighed is not None:
        return fit
    named = fit.model.unknowns
    wanted = named if named.weighed is named or is_hopeless(fit) else named.weighed
    if fit.setup.unknowns is not wanted:
        fit = fit.with_equations(wanted)
    if timed := by_time(fit):
        fit = max(fit, timed, key=lambda one: scatter(*loosely(one)))
    subspaces, normal = split_unknowns(fit, named), fit.normal.within(named)
    prior = Prior.stated(named, fit.calibration).pinning(subspaces, normal, fit.calibration)
    if wanted is not named:
        return replace(fit, weighed=_weigh(fit, subspaces, prior))
    step = np.linalg.solve(normal.curvature(prior.matrix), normal.gradient + prior.pull)
    return replace(fit, weighed=Belief(subspaces, prior, step, 0 * step))


def is_hopeless(fit: Fit) -> bool:
    """Whether its residuals are beyond what any small bias explains."""
    network, noise = fit.model.network, fit.noise
    most = _HOPELESS * np.where(network.is_angle, 1, network.scales.reach)
    return bool((noise.measured > np.fmax(most, 2 * network.stated))[noise.freedom > 1].any())


def outsized(fit: Fit) -> list[str]:
    """The weighed blocks that came out so large that they may stand in for a mistake.

    A reference may be anywhere, and so may one site among others that agree.
    """
    named, blunders = fit.model.unknowns, list(fit.weighed.blunders if fit.weighed else ())
    if (unknowns := named.weighed) is named:
        return []
    large = np.abs(unknowns.deviation(fit.calibration)) > _OUTSIZED * unknowns.typical
    large &= ~unknowns.holds(named) & ~unknowns.of("reference_offset")
    large &= ~(unknowns.of("position") & np.isin(unknowns.sensor, blunders[:1]))
    large &= ~(unknowns.of("time_offset") | unknowns.of("range_offset"))  # a zero is arbitrary
    return [BLOCKS[index].name for index in np.unique(unknowns.block[large])]


def loosely(fit: Fit) -> tuple[Normal, Array]:
    """The equations once every block has taken up what it can, and the covariance there."""
    normal = fit.normal
    unknowns, stated = normal.unknowns, Prior.stated(normal.unknowns, fit.calibration)
    loose = ~unknowns.holds(fit.model.unknowns) * (_LOOSE * unknowns.typical) ** -2.0
    scale = np.outer(unknowns.scale, unknowns.scale)
    covariance = scale * np.linalg.inv(scale * (normal.curvature(stated.matrix) + np.diag(loose)))
    return normal.after(covariance @ (normal.gradient + stated.pull)), covariance


def scatter(normal: Normal, covariance: Array) -> float:
    """How much more the blocks' scores scatter than white noise would make them; one at least."""
    scores = normal.gradients - normal.gradients.mean(axis=0)
    shares = covariance @ normal.matrices
    expected = np.einsum("bii", shares).sum() - sum(np.vdot(own, own.T) for own in shares)
    shown = float(np.sum(scores @ covariance * scores))
    return max(persistence(scores, covariance) * (shown + 1) / (expected + 1), 1.0)


def persistence(scores: Array, covariance: Array) -> float:
    """By how much the variance of the blocks' sum exceeds their scatter, because errors last from
    one block into the next. The correlation counts only beyond what chance would give."""
    centred, blocks = scores - scores.mean(axis=0), len(scores)
    products = centred @ covariance @ centred.T
    if blocks < 4 or not (total := np.trace(products)) > 0:
        return 1.0
    follows = (np.trace(products, 1) / total + 1 / blocks) * blocks / (blocks - 3)
    follows = np.clip(follows - 1 / np.sqrt(blocks * len(covariance)), 0, _MOST_PERSISTENT)
    return float((1 + follows) / (1 - follows))


class _Cause(NamedTuple):
    """Something that is present or not: it adds `shape` @ x to the unknowns `at`.

    sensor: the one that it concerns alone, if any.
    """

    block: int
    at: Array
    shape: Array
    ladder: Ladder
    sensor: int | None = None


def _causes(unknowns: Unknowns, further: Array) -> Iterator[_Cause]:
    """Each weighed block, or each of its patterns; then a blunder in each site."""
    for index in np.unique(unknowns.block[further]).tolist():
        at = np.flatnonzero(further & (unknowns.block == index))
        for pattern in BLOCKS[index].patterns:
            yield _Cause(index, at, np.array(pattern)[:, None], _PATTERN)
        if not BLOCKS[index].patterns:
            yield _Cause(index, at, np.diag(unknowns.typical[at]), _ORDINARY)
    sites = unknowns.block == _POSITION
    for sensor in np.unique(unknowns.owner[sites]).tolist():
        at = np.flatnonzero(sites & (unknowns.owner == sensor))
        yield _Cause(_POSITION, at, np.diag(unknowns.typical[at]), _BLUNDER, sensor)


def _weigh(fit: Fit, subspaces: Subspaces, prior: Prior) -> Belief:
    """Eliminate the named unknowns, and average over the causes of the rest."""
    normal, named = fit.normal, fit.model.unknowns
    unknowns, is_named = normal.unknowns, normal.unknowns.holds(named)
    causes = list(_causes(unknowns, ~is_named))
    ends = np.cumsum([cause.shape.shape[1] for cause in causes])
    groups = list(map(Group, np.split(np.arange(ends[-1]), ends[:-1]), (c.ladder for c in causes)))
    shapes = np.zeros((len(unknowns), ends[-1]))
    for cause, group in zip(causes, groups, strict=True):
        shapes[cause.at[:, None], group.members] = cause.shape

    # `bare` is the step to the best answer with no cause, and `effect` what each adds to it.
    bare = -unknowns.deviation(fit.calibration) * ~is_named
    gradient, coupling = normal.gradient - normal.matrix @ bare, normal.matrix @ shapes
    sides = np.column_stack([gradient[is_named] + prior.pull, coupling[is_named]])
    solved = np.linalg.solve(normal.within(named).curvature(prior.matrix), sides)
    effect = shapes.copy()
    effect[is_named] -= solved[:, 1:]
    bare[is_named] = solved[:, 0]
    temper = scatter(*loosely(fit))
    matrix, vector = _positive(
        coupling.T @ effect / temper, (gradient @ shapes - solved[:, 0] @ sides[:, 1:]) / temper
    )
    mixture = Mixture(matrix, vector, np.vstack([effect, np.eye(len(vector))]))
    causes, groups = _screened(mixture, causes, groups)
    mean, variance, presence = mixture.average(groups)

    mean, variance = mean[len(unknowns) :], variance[: len(unknowns)]
    kept, absence = mean.copy(), np.ones(len(BLOCKS))
    for index in {cause.block for cause in causes}:
        which = [k for k, cause in enumerate(causes) if cause.block == index]
        own = np.concatenate([groups[k].members for k in which])
        kept[own] *= mean[own] @ matrix[own[:, None], own] @ mean[own] > _IDLE
        absence[index] = 1 - presence[which].sum()
    large = (shapes @ kept) ** 2 > _SIGMAS**2 * variance
    evident = np.unique(unknowns.block[large & (absence[unknowns.block] < 1 - _SURE)])
    step, variance = bare + effect @ kept, variance + (effect @ (mean - kept)) ** 2

    # A Gaussian as narrow as what is left open, and so placed that the answer is its minimum.
    tight = np.diag(~is_named * temper / (variance + (1e-3 * unknowns.typical) ** 2))
    tight[np.ix_(is_named, is_named)] = prior.matrix
    pull = normal.curvature(tight) @ step - normal.gradient
    blunders = [
        cause.sensor
        for cause, chance in zip(causes, presence, strict=True)
        if cause.sensor is not None and chance > _SURE
    ]
    names = tuple(BLOCKS[index].name for index in evident)
    doubt = _doubt(temper, temper * float(mean @ matrix @ mean), fit.cost)
    variance = variance + is_named * (doubt * effect @ mean) ** 2
    return Belief(subspaces, Prior(tight, pull), step, variance, temper, names, tuple(blunders))


def _doubt(temper: float, explained: float, left: float) -> float:
    """The share of the weighed blocks' correction that may come from errors that no block models.

    Such errors show as residuals that last. If these dwarf the chi-square that the blocks have
    `explained`, the share is a half: the answer without the correction stays within two sigmas.
    """
    lasting = max(1 - _WHITE / temper, 0)
    return lasting / 2 * left / max(left + explained, 1)


def _positive(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Without the directions whose information is lost in rounding, and may be below zero."""
    values, axes = np.linalg.eigh(matrix)
    seen = values > 1e-13 * abs(values[-1])
    axes = axes[:, seen]
    return axes * values[seen] @ axes.T, axes @ (vector @ axes)


def _screened(
    mixture: Mixture, causes: list[_Cause], groups: list[Group]
) -> tuple[list[_Cause], list[Group]]:
    """With only the few blunders that would explain the most."""
    odds = {
        k: mixture.evidence(groups[k]) for k, own in enumerate(causes) if own.sensor is not None
    }
    suspects = [k for k in sorted(odds, key=lambda k: -odds[k])[:_SUSPECTS] if odds[k] > 0]
    kept = [k for k in range(len(causes)) if k not in odds or k in suspects]
    return [causes[k] for k in kept], [groups[k] for k in kept]
