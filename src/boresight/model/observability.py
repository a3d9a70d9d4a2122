"""Which combinations of the unknowns the data determines, and which it leaves free."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from .fit import Fit
from .model import Model
from .parameters import Calibration

_SHAKE = 2.0  # sigmas; it multiplies information that is only noise by 1 + 2²


@dataclass(frozen=True, eq=False)
class Subspaces:
    """Orthonormal bases, as columns, for the unknowns divided by `scale`."""

    determined: Array
    free: Array
    scale: Array

    def inverse(self, matrix: Array) -> Array:
        """The inverse of an information `matrix` within the determined combinations."""
        basis = self.determined * self.scale[:, None]
        return basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T)

    def solve(self, matrix: Array, vector: Array) -> Array:
        """`inverse(matrix) @ vector`."""
        if not self.free.size:
            scaled = matrix * np.outer(self.scale, self.scale)
            return self.scale * np.linalg.solve(scaled, self.scale * vector)
        return self.inverse(matrix) @ vector

    def free_part(self, vector: Array) -> Array:
        """The part of a vector of unknowns that lies along free combinations."""
        return self.scale * (self.free @ (self.free.T @ (vector / self.scale)))


def split_unknowns(
    model: Model, calibration: Calibration, sigma: Array, fit: Fit, priors: bool = True
) -> Subspaces:
    """Split by the normal equations of `fit`, and the priors unless they are turned off.

    A combination is free if its sigma would exceed half its `Block.scale` (about 30° for angles),
    if its information is lost in rounding, or if its information is only noise: fitted points
    scatter about a stationary target or a straight track, and that scatter looks like geometry.
    Shaking the points further multiplies such information, and leaves real information alone.
    """
    assert fit.normal is not None
    unknowns = fit.normal.unknowns
    scale = unknowns.scales(model.reach, model.half_span)
    if model.is_ample(fit, unknowns.prior * priors):
        return Subspaces(np.eye(len(scale)), np.zeros((len(scale), 0)), scale)
    square, prior = np.outer(scale, scale), np.diag(unknowns.prior * priors)
    plots = np.bincount(fit.source, minlength=model.sources)[unknowns.sensor]
    direct = np.zeros(model.sources)
    np.maximum.at(direct, unknowns.sensor, fit.normal.direct * scale**2 * (unknowns.column < 3))
    least = (
        4 + 0.01 * plots + 1e-10 * np.maximum(direct[unknowns.sensor], fit.normal.direct * scale**2)
    )
    information = (fit.normal.matrix + prior) * square

    faint = least + unknowns.ample * plots
    free, rest = _below(information, least)
    metric = np.sqrt(np.einsum("ij,i,ij->j", rest, faint, rest))
    doubtful = rest[:, np.einsum("ij,ik,kj->j", rest, information, rest, optimize=True) < metric**2]
    if doubtful.size:
        shaken = model.fit(calibration, sigma, unknowns, shake=_SHAKE).normal
        assert shaken is not None
        doubtful = doubtful / np.sqrt(np.diag(doubtful.T @ information @ doubtful))
        growth, mix = np.linalg.eigh(doubtful.T @ ((shaken.matrix + prior) * square) @ doubtful)
        free = np.hstack([free, doubtful @ mix[:, growth > 3]])
    basis = np.linalg.qr(free, mode="complete")[0]
    return Subspaces(basis[:, free.shape[1] :], basis[:, : free.shape[1]], scale)


def _below(information: Array, least: Array) -> tuple[Array, Array]:
    """The directions with less information than diag(`least`), and those with more."""
    root = np.sqrt(least)
    values, vectors = np.linalg.eigh(information / np.outer(root, root))
    vectors /= root[:, None]
    return vectors[:, values < 1], vectors[:, values >= 1]
