"""How far each estimate may be from the truth."""

from dataclasses import dataclass

import numpy as np

from ..core import Calibration, Fit, Model, Noise, Prior, Setup, Subspaces, Unknowns, split_unknowns
from ..geometry import Array
from ..problem import Problem

_WANDER = 0.3  # of `Block.huge`: how far a free combination is taken to be from nominal


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Sigmas of each unknown, NaN where a free combination touches it.

    covariance, formal: the bound, from the noise and the geometry alone.
    shortfall: the step from this answer to the maximum of the likelihood.
    sigma: the larger of `formal` and the block jackknife, with `shortfall` added in quadrature.
    """

    unknowns: Unknowns
    subspaces: Subspaces
    covariance: Array
    formal: Array
    shortfall: Array
    sigma: Array


def uncertainty(fit: Fit) -> Uncertainty:
    """The uncertainty of any solver's answer.

    The error of an answer is that of maximum likelihood plus its distance from there, and the two
    are uncorrelated. So a less efficient solver is charged its own shortfall, not given the bound.
    """
    network, normal = fit.model.network, fit.normal
    subspaces = split_unknowns(fit, normal.unknowns)
    prior = Prior.stated(normal.unknowns, fit.calibration)
    matrix, gradient = normal.matrix + prior.matrix, normal.gradient + prior.pull
    covariance = subspaces.solve(matrix, np.eye(len(matrix)))
    shortfall, formal = covariance @ gradient, np.sqrt(np.abs(np.diag(covariance)))

    # Without each block in turn. A sliver of it stays, for what that block alone determines.
    pulls = (gradient - 0.999 * normal.gradients)[..., None]
    steps = subspaces.solve(matrix - 0.999 * normal.matrices, pulls)[..., 0]
    jackknife = np.sqrt((len(steps) - 1) * steps.var(axis=0))
    # Noise that is known only from a few residuals may well be larger than they show.
    unstated = np.isnan(network.stated[network.is_angle]).any()
    doubt = 1 + unstated * 6 / max(fit.noise.freedom.sum(), 1)
    sigma = np.hypot(doubt * np.maximum(formal, jackknife), shortfall)

    wander = _WANDER * subspaces.scale * np.linalg.norm(subspaces.free, axis=1)
    touched = np.where(wander > formal, np.nan, 1)
    return Uncertainty(
        normal.unknowns, subspaces, covariance, formal * touched, shortfall, sigma * touched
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
