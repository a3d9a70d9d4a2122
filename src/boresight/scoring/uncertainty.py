"""How far each estimate may be from the truth."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..model import Calibration, Model, Subspaces, split_unknowns
from ..problem import AZIMUTH, Problem
from .judged import Judged

_WANDER = 0.3  # of `Block.scale`: how far a free combination is taken to be from nominal


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Sigmas of each unknown, NaN where a free combination touches it.

    covariance, formal: the bound, from the noise and the geometry alone.
    shortfall: the step from this answer to the maximum of the likelihood.
    sigma: the larger of `formal` and the block jackknife, with `shortfall` added in quadrature.
    """

    subspaces: Subspaces
    covariance: Array
    formal: Array
    shortfall: Array
    sigma: Array


def uncertainty(judged: Judged) -> Uncertainty:
    """The uncertainty of any solver's answer.

    The error of an answer is that of maximum likelihood plus its distance from there, and the two
    are uncorrelated. So a less efficient solver is charged its own shortfall, not given the bound.
    """
    model, normal = judged.model, judged.fit.normal
    assert normal is not None
    subspaces = split_unknowns(model, judged.calibration, judged.noise.sigma, judged.fit)
    prior = model.unknowns.prior
    matrix = normal.matrix + np.diag(prior)
    gradient = normal.gradient + model.unknowns.prior_pull(judged.calibration)
    covariance = subspaces.inverse(matrix)
    shortfall, formal = covariance @ gradient, np.sqrt(np.abs(np.diag(covariance)))

    # Without each block in turn. A sliver of it stays, for what that block alone determines.
    steps = np.array(
        [
            subspaces.solve(matrix - 0.999 * own, gradient - 0.999 * pull)
            for own, pull in zip(normal.matrices, normal.gradients, strict=True)
        ]
    )
    jackknife = np.sqrt((len(steps) - 1) * steps.var(axis=0))
    # Noise that is known only from a few residuals may well be larger than they show.
    unstated = np.isnan(model.stated[:, AZIMUTH]).any()
    doubt = 1 + unstated * 6 / max(judged.noise.freedom.sum(), 1)
    sigma = np.hypot(doubt * np.maximum(formal, jackknife), shortfall)

    wander = _WANDER * subspaces.scale * np.linalg.norm(subspaces.free, axis=1)
    touched = np.where(wander > formal, np.nan, 1)
    return Uncertainty(subspaces, covariance, formal * touched, shortfall, sigma * touched)


def bound_mrad(problem: Problem, truth: Calibration) -> float:
    """The Cramér-Rao bound on `Result.error_mrad` for the stated noise; NaN if it has none."""
    model = Model(problem).following(truth)
    sigma = np.nan_to_num(model.stated, nan=1.0)
    fit = model.fit(truth, sigma, model.unknowns, robust=False)
    subspaces = split_unknowns(model, truth, sigma, fit)
    if subspaces.free.size or fit.normal is None:
        return np.nan
    variances = np.diag(subspaces.inverse(fit.normal.matrix))[model.unknowns.column < 3]
    return 1e3 * float(np.sqrt(variances.sum() / (3 * len(problem.sensors))))
