"""The sigmas and the verdict that a problem's geometry and stated noise allow."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Calibration, Model, Noise, Setup, believed
from ..geometry import Array
from ..problem import Problem
from ..result import Verdict
from ..scoring.uncertainty import uncertainty
from ..scoring.verdict import judge_geometry


@dataclass(frozen=True, eq=False)
class Forecast:
    """sigma_deg: (S, 3), about each sensor's z, y and x; 0 if held, NaN if free or not asked for.

    free: (S, 3), the angles that were asked for and have no sigma. plots: (S,), those of use.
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
    further = fit.belief.variance[fit.normal.unknowns.holds(unknowns)]
    sigma = np.sqrt(spread.formal**2 + further)
    spread = replace(spread, own=spread.formal, sigma=sigma, shortfall=0 * spread.shortfall)
    asked, sigma = unknowns.asked["rotation"], np.degrees(unknowns.table("rotation", spread.sigma))
    return Forecast(
        *judge_geometry(fit, spread),
        np.where(asked, sigma, np.nan),
        asked & np.isnan(sigma),
        fit.model.counts[:count],
    )
