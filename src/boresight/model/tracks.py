"""The best track for each window, given the sensors, and which observations do not fit it."""

from functools import cached_property

import numpy as np

from ..geometry import Array
from .measurement import Prediction, Scene

GATE = 25.0  # an observation whose squared studentised residuals sum to more is an outlier
_SETTLED = 0.1  # a track is settled when a further step would gain less chi-square than this


class TrackStep(Prediction):
    """One Gauss-Newton step for each window's track: Jᵀ diag(trust) J + diag(prior) = L Lᵀ.

    trust: (D, C, n), each observation's weight, from 0 to 1.
    design: J, whitened, (3, m, ·). root: L⁻¹, (m, m, n). pull: L⁻¹ times the gradient, (m, n).
    decrement: (n,), the chi-square that the step should gain.
    """

    def __init__(self, scene: Scene, coefficients: Array, trust: Array | None = None) -> None:
        super().__init__(scene, coefficients)
        self.white = self.error * scene.whitening
        self.trust = self.cauchy() if trust is None else trust
        self.design = scene.over_coefficients(self.slopes * scene.whitening[:, None])
        trusted = (
            self.design if self.trust.all() and trust is not None else self.design * self.trust
        )
        normal = np.einsum("aidcn,ajdcn->ijn", trusted, self.design)
        self.information = np.trace(normal)
        ridge = np.tile(1e-12 * self.information + 1e-200, (len(normal), 1))
        self.prior = np.zeros(ridge.shape)
        if scene.motion is not None:
            self.prior[3:] = (scene.motion.sigma(self.nearest) * scene.chunk.half_span) ** -2
        self.root = inverse_root(normal, ridge + self.prior)
        gradient = np.einsum("aidcn,adcn->in", trusted, self.white) - self.prior * coefficients
        self.pull = times(self.root, gradient)
        self.decrement = np.einsum("in,in->n", self.pull, self.pull)

    def cauchy(self) -> Array:
        """Cauchy weights, with a scale that shrinks with the window's median misfit."""
        present = self.scene.chunk.present
        misfit = np.einsum("adcn,adcn->dcn", self.white, self.white)
        ranked = np.sort(np.where(present, misfit, np.inf).reshape(-1, misfit.shape[-1]), axis=0)
        middle = np.take_along_axis(ranked, (present.sum(axis=(0, 1))[None] - 1) // 2, axis=0)
        return present / (1 + misfit / np.maximum(middle[0], 6.0))

    def after(self, pull: Array) -> Array:
        """The coefficients after the step L⁻ᵀ `pull`, cut short of the nearest sensor."""
        step = times(self.root.swapaxes(0, 1), pull)
        length = np.sqrt(np.einsum("in,in->n", step, step))
        return self.coefficients + step / np.maximum(length / (0.5 * self.nearest), 1)

    def replace(self, which: Array, other: "TrackStep") -> None:
        """Put `other`, a step for the windows `which`, in their place."""
        for name, array in vars(self).items():
            if isinstance(array, np.ndarray):
                array[..., which] = getattr(other, name)

    @cached_property
    def settled(self) -> Array:
        """(n,): whether the step is negligible, or so nearly linear that it needs no check."""
        step = times(self.root.swapaxes(0, 1), self.pull)
        plot = self.scene.chunk.present & ~self.scene.poses.is_reference
        curvature = 1 / np.where(plot, self.level, np.inf).min(axis=(0, 1))
        bend = np.einsum("in,in->n", step, step) * curvature * np.sqrt(self.information)  # sigmas
        linear = (bend < 0.1) & (self.decrement < 400) & (self.scene.degree == 0)
        return linear | (self.decrement <= _SETTLED)

    @cached_property
    def influence(self) -> Array:
        """L⁻¹ Jᵀ, (m, 3, ·)."""
        return np.einsum("ijn,ajdcn->iadcn", self.root, self.design)

    @cached_property
    def residual(self) -> Array:
        """(3, ·): whitened residuals after the step, where it is short enough to be linear."""
        pull = self.pull * (self.settled | (self.decrement < 1))
        return self.white - np.einsum("iadcn,in->adcn", self.influence, pull)

    @cached_property
    def variance(self) -> Array:
        """(3, ·): the variance that `residual` should have; below 1 for a trusted reading."""
        leverage = np.einsum("iadcn,iadcn->adcn", self.influence, self.influence)
        return 1 + (1 - 2 * self.trust) * leverage

    @cached_property
    def misfit(self) -> Array:
        """(D, C, n): each observation's sum of squared studentised residuals."""
        return (self.residual**2 / np.maximum(self.variance, 0.02)).sum(axis=0)


def fit_tracks(scene: Scene, robust: bool, hasty: bool) -> TrackStep:
    """Least-squares tracks. If `robust`, windows that fail the gate are fitted without outliers.

    hasty: accept a first step that is nearly linear, without a second to confirm it.
    """
    trust = scene.chunk.present.astype(float)
    fitted = TrackStep(scene, _guess(scene, trust), trust)
    if not (hasty and fitted.settled.mean() > 0.7):
        fitted = TrackStep(scene, fitted.after(fitted.pull), trust)
    if len(slow := np.flatnonzero(~fitted.settled if hasty else fitted.decrement > _SETTLED)):
        part, tracks = scene.take(slow), fitted.after(fitted.pull)[:, slow]
        again = TrackStep(part, tracks, trust[..., slow])
        if (again.decrement > _SETTLED).any():
            again = TrackStep(
                part, _descend(part, again.after(again.pull), again.trust), again.trust
            )
        fitted.replace(slow, again)
    if robust and len(spoilt := np.flatnonzero((fitted.misfit > GATE).any(axis=(0, 1)))):
        part = scene.take(spoilt)
        tracks, kept = _repair(part)
        fitted.replace(spoilt, TrackStep(part, tracks, kept.astype(float)))
    return fitted


def _repair(scene: Scene) -> tuple[Array, Array]:
    """Start from the geometric median, descend on a Cauchy loss, gate, and refit the rest."""
    present = scene.chunk.present
    tracks = _descend(scene, _guess(scene, present.astype(float), rounds=6), None)
    kept = present & (TrackStep(scene, tracks).misfit <= GATE)
    for remaining in (2, 1, 0):
        kept |= present & ~kept.any(axis=(0, 1))
        tracks = _descend(scene, tracks, kept.astype(float))
        misfit = TrackStep(scene, tracks, kept.astype(float)).misfit
        worst = np.where(kept, misfit, 0).max(axis=(0, 1))
        revised = present & ((misfit <= GATE) | kept & (misfit < worst))
        if not remaining or (revised == kept).all():
            break
        kept = revised
    # Where no two agree, as when several aircraft share a code, one stays to hold the track.
    best = misfit == np.where(kept, misfit, np.inf).min(axis=(0, 1))
    best &= np.cumsum((best & kept).reshape(-1, len(worst)), axis=0).reshape(best.shape) == 1
    return tracks, kept & (best | (worst <= 4 * GATE))


def _descend(scene: Scene, tracks: Array, trust: Array | None) -> Array:
    """Gauss-Newton, dropping windows as they settle. Without `trust`, on a Cauchy loss."""
    tracks, active = tracks.copy(), np.arange(tracks.shape[1])
    for _ in range(8):
        step = TrackStep(scene, tracks[:, active], trust)
        tracks[:, active] = step.after(step.pull)
        moving = np.flatnonzero(step.decrement > _SETTLED)
        if not len(moving):
            break
        if len(active) - len(moving) > 30:
            scene, active = scene.take(moving), active[moving]
            trust = None if trust is None else trust[..., moving]
    return tracks


def _guess(scene: Scene, trust: Array, rounds: int = 1) -> Array:
    """The track nearest in metres to all rays and positions; with more `rounds`, by L1."""
    point, ray = scene.rays()
    plain = not scene.degree and not ray.any()
    across = None if plain else np.eye(3)[..., None, None, None] - ray * ray[:, None]
    weight = trust
    for remaining in reversed(range(rounds)):
        total = weight.sum(axis=(0, 1))
        if across is None:
            tracks = np.einsum("idcn,dcn->in", point, weight) / total
        else:
            design = scene.over_coefficients(across)
            trusted = design * weight
            ridge = np.tile(1e-4 * total, (design.shape[1], 1))
            ridge[:3] = 1e-10 * total
            root = inverse_root(np.einsum("aidcn,ajdcn->ijn", trusted, design), ridge)
            pull = times(root, np.einsum("aidcn,adcn->in", trusted, point))
            tracks = times(root.swapaxes(0, 1), pull)
        if remaining:
            miss = scene.positions(tracks) - point
            miss -= ray * np.maximum((ray * miss).sum(axis=0), 0)
            distance = np.sqrt((miss**2).sum(axis=0)) * trust
            weight = trust / (distance + 1e-3 * distance.max(axis=(0, 1)) + 1e-12)
    return tracks if plain else _in_front(tracks, point, ray, trust)


def _in_front(tracks: Array, point: Array, ray: Array, trust: Array) -> Array:
    """Diverging rays meet behind their sensors; restart such tracks well in front."""
    depth = np.einsum("idcn,idcn->n", tracks[:3, None, None] - point, ray)
    lost = np.flatnonzero((depth <= 0) & (ray.any(axis=0) == (trust > 0)).all(axis=(0, 1)))
    share = trust[..., lost] / trust[..., lost].sum(axis=(0, 1))
    centre = (point[..., lost] * share).sum(axis=(1, 2))
    spread = np.sqrt(((point[..., lost] - centre[:, None, None]) ** 2 * share).sum(axis=(0, 1, 2)))
    tracks[:, lost] = 0
    tracks[:3, lost] = centre + (10 * spread + 1) * (ray[..., lost] * share).sum(axis=(1, 2))
    return tracks


def inverse_root(matrices: Array, ridge: Array) -> Array:
    """L⁻¹, where L Lᵀ = `matrices` + diag(`ridge`), for shapes (m, m, n) and (m, n).

    Cholesky's method is written out over m, because LAPACK on a stack of tiny matrices is several
    times slower.
    """
    lower, inverse = np.zeros(matrices.shape), np.zeros(matrices.shape)
    for j in range(len(matrices)):
        column = matrices[j:, j]
        if j:
            column = column - times(lower[j:, :j], lower[j, :j])
        inverse[j, j] = pivot = 1 / np.sqrt(np.maximum(column[0], 0) + ridge[j])
        lower[j + 1 :, j] = column[1:] * pivot
        if j:
            inverse[j, :j] = -pivot * times(inverse[:j, :j].swapaxes(0, 1), lower[j, :j])
    return inverse


def times(matrices: Array, vectors: Array) -> Array:
    """Matrix times vector for each window: (i, j, n) by (j, n)."""
    return np.einsum("ijn,jn->in", matrices, vectors)
