"""Which combinations of the unknowns the data determines, and which it leaves free."""

from dataclasses import dataclass, replace

import numpy as np

from ..declared.blocks import BLOCKS
from ..geometry import Array
from .fit import Fit
from .unknowns import Unknowns

_SHAKE = 2.0  # sigmas; it multiplies information that is only noise by 1 + 2²
# Information in one plot, on `Block.huge`, that is far above what the scatter of tracks can give.
_AMPLE = np.array([3e5 if block.acts_on == "clock" else 300 for block in BLOCKS])


@dataclass(frozen=True, eq=False)
class Subspaces:
    """Orthonormal bases, as columns, for the unknowns divided by `scale`."""

    determined: Array
    free: Array
    scale: Array

    @classmethod
    def whole(cls, scale: Array) -> "Subspaces":
        """With nothing free."""
        return cls(np.eye(len(scale)), np.zeros((len(scale), 0)), scale)

    def solve(self, matrix: Array, columns: Array) -> Array:
        """matrix⁻¹ · columns within the determined combinations. Both may be stacks."""
        scale = self.scale[:, None]
        if not self.free.size:
            return scale * np.linalg.solve(matrix * (scale * self.scale), scale * columns)
        basis = self.determined * scale
        return basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T @ columns)

    def free_part(self, vector: Array) -> Array:
        """The part of a vector of unknowns that lies along free combinations."""
        return self.scale * (self.free @ (self.free.T @ (vector / self.scale)))


def split_unknowns(fit: Fit, unknowns: Unknowns, priors: bool = True) -> Subspaces:
    """Split by the normal equations of `fit`, and the stated priors unless they are turned off.

    A combination is free if its sigma would exceed half its `Block.huge` (about 30° for angles),
    if its information is lost in rounding, or if its information is only noise: fitted points
    scatter about a stationary target or a straight track, and that scatter looks like geometry.
    Shaking the points further multiplies such information, and leaves real information alone.
    Nor does the smoothness penalty count: a turn of the tracks leaves it as it is, but a linear
    step along that turn adds up to the whole penalty for each square radian.
    """
    normal, scale = fit.normal.within(unknowns), unknowns.scale
    square, prior = np.outer(scale, scale), np.diag(unknowns.prior * priors)
    information, direct = (normal.matrix + prior) * square, normal.direct * scale**2
    plots = fit.model.plots_behind(unknowns)
    turning = np.zeros(len(fit.model.network) + 1)
    np.maximum.at(turning, unknowns.sensor, direct * unknowns.is_angle)
    least = 4 + 0.01 * plots + 1e-10 * np.maximum(turning[unknowns.sensor], direct)
    if fit.setup.smoothness is not None:
        penalty = np.vdot(fit.setup.stiffness, fit.found.roughness**2)
        least += unknowns.is_angle * 2 * penalty * plots / len(fit.model)
    faint = least + _AMPLE[unknowns.block] * plots
    if _exceeds(information, faint):
        return Subspaces.whole(scale)

    free, rest = _below(information, least)
    own = np.einsum("ij,ij->j", rest, information @ rest)
    doubtful = (rest / np.sqrt(own))[:, own < faint @ rest**2]
    if doubtful.size:
        shaken = replace(fit.setup, unknowns=unknowns).fit(fit.found.tracks, _SHAKE).normal
        growth, mix = np.linalg.eigh(doubtful.T @ ((shaken.matrix + prior) * square) @ doubtful)
        free = np.hstack([free, doubtful @ mix[:, growth > 3]])
    basis = np.linalg.qr(free, mode="complete")[0]
    return Subspaces(basis[:, free.shape[1] :], basis[:, : free.shape[1]], scale)


def _exceeds(information: Array, least: Array) -> bool:
    try:
        np.linalg.cholesky(information - np.diag(least))
    except np.linalg.LinAlgError:
        return False
    return True


def _below(information: Array, least: Array) -> tuple[Array, Array]:
    """The directions with less information than diag(`least`), and those with more."""
    root = np.sqrt(least)
    values, vectors = np.linalg.eigh(information / np.outer(root, root))
    vectors /= root[:, None]
    return vectors[:, values < 1], vectors[:, values >= 1]
