"""Costs of the rotations (S, 3, 3) from sensor to world axes, written for autograd.

Each is scaled to be about a mean squared angle, because pymanopt's tolerance is absolute.
"""

from collections.abc import Callable
from dataclasses import dataclass

import autograd.numpy as anp
import numpy as np

from boresight.geometry import Array
from boresight.problem import Aligned

Cost = Callable[[Array], float]


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The cost `constant` + Σ `linear`_s · R_s + tr(R · `square` · Rᵀ), with R = [R_1 R_2 ...]."""

    constant: float
    linear: Array
    square: Array

    def __call__(self, rotations: Array) -> float:
        side_by_side = anp.reshape(anp.transpose(rotations, (1, 0, 2)), (3, -1))
        quadratic = anp.sum(anp.dot(side_by_side, self.square) * side_by_side)
        return self.constant + anp.sum(rotations * self.linear) + quadratic


def pairwise_distance(data: Aligned) -> tuple[Quadratic, float]:
    """The paper's objective, Σ |R_s p_s + l_s - R_t p_t - l_t|², and the scale divided out of it.

    It depends on the data only through second moments, which are formed here once.
    """
    seen = data.seen.astype(float)
    vectors = data.bearings * np.nan_to_num(data.ranges)[..., None]
    others = 1 - np.eye(len(seen))
    baselines = data.sites[:, None] - data.sites
    rows = vectors.mT.reshape(-1, vectors.shape[1])
    moments = rows @ rows.T * np.kron(others, np.ones((3, 3)))  # Σ p_s p_tᵀ
    sums = np.einsum("sni,tn->sti", vectors, seen)  # Σ p_s over the points shared with t
    linear = np.einsum("sti,stj->sij", baselines, sums)
    scale = 2 * np.sum((vectors**2).sum(axis=-1) @ seen.T * others)
    constant = scale + np.sum((baselines**2).sum(axis=-1) * (seen @ seen.T))
    return Quadratic(constant / scale, 4 * linear / scale, -2 * moments / scale), scale


def angular_misfit(data: Aligned, distances: Array) -> tuple[Cost, float]:
    """For networks with 2D sensors: the points are eliminated inside the cost.

    Each point is the one nearest to all rays and measured positions, each weighed by one over its
    squared `distances`, (S, n). The cost is the squared chord between each bearing and the
    direction to that point, plus each range's squared relative error; a cost in metres would
    reward drawing the points in toward the sensors.
    """
    seen, ranged = data.seen, ~np.isnan(data.ranges)
    weight = seen / distances**2
    weight /= weight.sum(axis=0)
    bearings, ranges = data.bearings.mT, np.nan_to_num(data.ranges)[:, None]
    sites = (data.sites - data.sites.mean(axis=0))[..., None]
    ray_weight, centre = (weight * ~ranged)[:, None], np.sum(weight[:, None] * sites, axis=0)
    identity = (1 + 1e-10) * np.eye(3)[..., None]

    def cost(rotations: Array) -> float:
        rays = anp.matmul(rotations, bearings)
        weighted = ray_weight * rays
        normal = identity - anp.einsum("sin,sjn->ijn", weighted, rays)
        along = anp.matmul(sites.mT, rays)
        pull = centre + anp.sum(weight[:, None] * ranges * rays - weighted * along, axis=0)
        offsets = _solve(normal, pull) - sites
        length = anp.sqrt(anp.sum(offsets**2, axis=1, keepdims=True) + 1e-18)
        stretch = ~ranged[:, None] + ranges / length
        return anp.sum(seen[:, None] * (stretch * rays - offsets / length) ** 2) / seen.sum()

    return cost, float(seen.sum())


def _solve(matrices: Array, vectors: Array) -> Array:
    """Cramer's rule for symmetric (3, 3, n) and (3, n): cheap to differentiate twice."""
    (a, b, c), (_, d, e), (_, _, f) = matrices
    x, y, z = vectors
    xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
    yy, yz, zz = a * f - c * c, b * c - a * e, a * d - b * b
    solved = anp.array(
        [xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z]
    )
    return solved / (a * xx + b * xy + c * xz)
