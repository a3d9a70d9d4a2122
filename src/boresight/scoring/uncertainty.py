"""How far each estimate may be from the truth."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Calibration, Fit, Model, Noise, Setup, Subspaces, Unknowns, split_unknowns
from ..core.weighing import persistence
from ..declared.sight import EARTH_RADIUS_M
from ..geometry import Array
from ..problem import Problem

_WANDER = 0.3  # of `Block.huge`: how far a free combination is taken to be from nominal


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Sigmas of each unknown, NaN where a free combination touches it.

    All but `further` are of `unknowns`, those that were asked for by name.
    covariance, formal: the bound, from the noise and the geometry alone.
    shortfall: the step from this answer to the best one.
    own: the larger of `formal` and the block jackknife, with `shortfall` added in quadrature.
    sigma: that, with what the weighed blocks leave open.
    further: the sigmas of the other unknowns of the fit, which were weighed.
    """

    unknowns: Unknowns
    subspaces: Subspaces
    covariance: Array
    formal: Array
    shortfall: Array
    own: Array
    sigma: Array
    further: Array

    def widened(self, more: Array | float) -> "Uncertainty":
        """With `more` added to the sigmas in quadrature."""
        return replace(self, own=np.hypot(self.own, more), sigma=np.hypot(self.sigma, more))

    def void(self) -> "Uncertainty":
        """With no sigma at all."""
        nothing = np.nan * self.sigma
        return replace(self, formal=nothing, sigma=nothing, further=np.nan * self.further)


def uncertainty(fit: Fit) -> Uncertainty:
    """The uncertainty of any solver's answer, whose `fit` has a belief.

    The error of an answer is that of the best one plus its distance from there, and the two are
    uncorrelated. So a less efficient solver is charged its own shortfall, not given the bound.
    """
    network, named, belief = fit.model.network, fit.model.unknowns, fit.belief
    subspaces, is_named = belief.subspaces, fit.normal.unknowns.holds(named)
    normal = fit.normal.after(belief.step).within(named)
    matrix = normal.matrix + np.diag(named.prior)
    covariance = subspaces.solve(matrix, np.eye(len(matrix)))
    formal = np.sqrt(np.abs(np.diag(covariance)))
    shortfall = belief.step[is_named] - subspaces.free_part(belief.step[is_named])

    # Without each block in turn. A sliver of it stays, for what that block alone determines.
    steps = subspaces.solve(matrix - 0.999 * normal.matrices, normal.gradients[..., None])[..., 0]
    jackknife = np.sqrt(
        (len(steps) - 1) * steps.var(axis=0) * persistence(normal.gradients, covariance)
    )
    # Noise that is known only from a few residuals may well be larger than they show.
    unstated = np.isnan(network.stated[network.is_angle]).any()
    doubt = 1 + unstated * 6 / max(fit.noise.freedom.sum(), 1)
    wander = _WANDER * subspaces.scale * np.linalg.norm(subspaces.free, axis=1)
    touched = np.where(wander > formal, np.nan, 1)
    own = touched * np.hypot(doubt * np.maximum(formal, jackknife), shortfall)
    sigma = np.sqrt(own**2 + belief.variance[is_named])
    # The angles are to the stated site's north and vertical, which are not quite the true site's.
    shift = np.linalg.norm(fit.calibration.position, axis=1)[named.sensor] * named.is_angle
    sigma = np.hypot(sigma, network.globe.is_round * shift / EARTH_RADIUS_M)
    further = np.sqrt(belief.variance + belief.step**2)[~is_named]
    return Uncertainty(
        named, subspaces, covariance, formal * touched, shortfall, own, sigma, further
    )


def bound_mrad(problem: Problem, truth: Calibration) -> float:
    """The Cramér-Rao bound on `Result.error_mrad` for the stated noise; NaN if it has none."""
    model = Model.of(problem).following(truth)
    unknowns, noise = model.unknowns, Noise.first(model.network)
    fit = Setup(model, truth, noise, unknowns, robust=False).fit().settled()
    fit = fit.again(noise=noise)
    if split_unknowns(fit, unknowns).free.size:
        return np.nan
    variances = np.diag(np.linalg.inv(fit.normal.matrix))[unknowns.is_angle]
    return 1e3 * float(np.sqrt(variances.sum() / (3 * len(problem.sensors))))
