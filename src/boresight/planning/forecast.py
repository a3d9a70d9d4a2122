"""The sigmas and the verdict that a problem's geometry and stated noise allow."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Calibration, Fit, Model, Noise, Setup, believed
from ..geometry import Array
from ..problem import Problem
from ..result import Verdict
from ..scoring.uncertainty import uncertainty
from ..scoring.verdict import judge_geometry

_DRAWS, _WORK = 15, 1e9  # at most; and at most their number times the cube of that of the unknowns


@dataclass(frozen=True, eq=False)
class Forecast:
    """sigma_deg: (S, 3), about each sensor's z, y and x; 0 if held, NaN if free or not asked for.

    free: (S, 3), each angle's part in what is free; 0 if it has a sigma or was not asked for.
    plots: (S,), those of use.
    """

    verdict: Verdict
    warnings: list[str]
    sigma_deg: Array
    free: Array
    plots: Array

    @property
    def ranked(self) -> Array:
        """(S, 3): the sigmas, with infinity for what is free and zero for what is held."""
        return np.where(self.free, np.inf, np.nan_to_num(self.sigma_deg))

    @property
    def worst_deg(self) -> float:
        """The largest sigma of any angle."""
        return float(self.ranked.max())


def forecast(problem: Problem) -> Forecast:
    """For plots without noise, of sensors that are true."""
    model = Model.of(problem)
    unknowns, noise, count = model.unknowns, Noise.first(model.network), len(problem.sensors)
    nominal = Calibration.nominal(count)
    fit = Setup(model, nominal, noise, unknowns, robust=False).fit().settled().again(noise=noise)
    spread = uncertainty(fit := believed(fit))
    sigma = np.sqrt(spread.formal**2 + _left_open(fit))
    spread = replace(spread, own=spread.formal, sigma=sigma, shortfall=0 * spread.shortfall)
    asked, sigma = unknowns.asked["rotation"], np.degrees(unknowns.table("rotation", spread.sigma))
    part = unknowns.table("rotation", np.linalg.norm(spread.subspaces.free, axis=1))
    return Forecast(
        *judge_geometry(fit, spread),
        np.where(asked, sigma, np.nan),
        np.where(asked & np.isnan(sigma), np.fmax(part, 1e-9), 0),
        fit.model.counts[:count],
    )


def _left_open(fit: Fit) -> Array | float:
    """The variance that `auto` would usually add to each unknown that was asked for by name.

    Noise looks a little like every bias, so plots without it would rule the biases out too firmly.
    The equations are weighed with gradients such as noise gives, whose covariance is their matrix.
    """
    normal, named = fit.normal, fit.model.unknowns
    if normal.unknowns is named:
        return 0.0
    scale, count = normal.unknowns.scale, len(normal.unknowns)
    values, axes = np.linalg.eigh(normal.matrices * np.outer(scale, scale))
    roots, variances = axes * np.sqrt(values.clip(0))[:, None] / scale[:, None], []
    draws = int(np.clip(_WORK / count**3, 1, _DRAWS))
    for draw in np.random.default_rng(0).standard_normal((draws, *values.shape, 1)):
        gradients = fit.found.gradients + (roots @ draw)[..., 0]
        noisy = replace(fit, found=fit.found._replace(gradients=gradients), weighed=None)
        variances.append(believed(noisy).belief.variance[normal.unknowns.holds(named)])
    return np.median(variances, axis=0)
