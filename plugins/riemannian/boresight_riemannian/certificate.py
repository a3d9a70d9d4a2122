"""A proof, by Lagrange duality, that no rotations cost less than the ones that were found.

Write any other rotations as R_s = R*_s (I + D_s). The paper's objective is quadratic in the D_s.
Adding a multiple of a constraint that all rotations obey changes no cost, and two are used:

    orthogonality   D + Dᵀ + DᵀD = 0
    handedness      |D|² + tr D² - (tr D)² = 0

The first one's multipliers are those that cancel the slope at D = 0. If what remains is positive
for every matrix D, the answer is the global minimum. That alone fails where the sites are nearly
in one plane and the network's mirror image fits better. The second is positive on reflections, so
some multiple of it lifts the mirror image and leaves the rotations where they are.
"""

import numpy as np
from autograd import grad
from scipy.linalg import LinAlgError, block_diag, cholesky, solve_triangular

from boresight.geometry import Array

from .costs import Quadratic

_SHARE, _ROUNDING = 1e-6, 1e-12  # of the cost, and of the scale: by how much the bound may miss
_LIFTS = np.geomspace(1e-8, 0.3, 24)  # multipliers of handedness, on a sensor's curvature
_LARGEST = 200  # sensors for which handedness is tried; its matrix has nine rows for each
_SWAP = np.eye(9).reshape(3, 3, 9).swapaxes(0, 1).reshape(9, 9)
_HANDEDNESS = np.eye(9) + _SWAP - np.outer(np.eye(3), np.eye(3))


def certify(objective: Quadratic, rotations: Array, free: Array) -> bool:
    """Whether no choice of the `free` ones of `rotations` lowers the cost by a millionth."""
    count, rows = int(free.sum()), np.repeat(free, 3)
    if not count:
        return True
    allowed = _SHARE * max(objective(rotations), 0) + _ROUNDING
    slope = (rotations.mT @ grad(objective)(rotations))[free]
    multipliers, unspent = (slope + slope.mT) / 2, (slope - slope.mT) / 2
    curvature = objective.square[np.ix_(rows, rows)] - block_diag(*multipliers) / 2
    # With Δ = R - R* side by side, the cost rises by tr(Δ · curvature · Δᵀ) + Σ unspent_s · D_s.
    turned = rotations[free]
    # No rotation has |D|² above 8, so this much more curvature costs at most half of `allowed`.
    curvature += allowed / (16 * count) * np.eye(3 * count)
    if _fall(curvature, np.hstack(turned @ unspent).T) <= allowed / 2:
        return True
    if count > _LARGEST:
        return False
    blocks = curvature.reshape(count, 3, count, 3)
    whole = np.einsum("ski,tkl,sjtm->sijtlm", turned, turned, blocks, optimize=True)
    whole = whole.reshape(9 * count, 9 * count)
    lift = np.kron(np.diag(np.abs(np.einsum("sisi->s", blocks))), _HANDEDNESS)
    return any(_fall(whole + size * lift, unspent.ravel()) <= allowed / 2 for size in _LIFTS)


def _fall(matrix: Array, slope: Array) -> float:
    """How far xᵀ · matrix · x + slopeᵀ · x can fall below zero, summed over any columns."""
    try:
        factor = cholesky(matrix, lower=True)
    except LinAlgError:
        return np.inf
    return float(np.sum(solve_triangular(factor, slope, lower=True) ** 2)) / 4
