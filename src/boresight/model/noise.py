"""Each source's noise, from what is stated and from the residuals."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..problem import AZIMUTH, ELEVATION, RANGE
from .fit import Fit
from .model import Model
from .parameters import Calibration

_ALTITUDE_STEP = 7.62  # radars repeat one transponder's 25 ft reading, so agreement proves no more
_POOLING = 3.0  # the like sensors' noise counts as this many residuals of each one's own


@dataclass(frozen=True, eq=False)
class Noise:
    """All (sources, 3), by slot.

    sigma: what to weigh by. That is the stated noise, unless none is stated or the residuals show
        clearly more.
    measured: what the residuals show, on `freedom` degrees of freedom.
    """

    sigma: Array
    measured: Array
    freedom: Array

    def close_to(self, other: "Noise") -> bool:
        """Whether weighing by the one or the other makes no difference worth a further pass."""
        return bool(np.abs(np.log(self.sigma / other.sigma)).max() < 0.05)

    def angular(self, model: Model) -> Array:
        """(sources,): the RMS of each sensor's angular sigmas; NaN for the reference."""
        return _angular(self.sigma, model)


def first_noise(model: Model, coarse: bool = False) -> Noise:
    """The stated noise, with a guess where there is none; if `coarse`, that of a poor start."""
    metres = 1e-3 * model.reach
    guess = np.array([metres, 3e-3, 3e-3, max(metres, _ALTITUDE_STEP), metres])[model.channels]
    sigma = np.where(np.isnan(model.stated), guess, model.stated)
    if coarse:
        sigma = np.maximum(sigma, 20 * guess)
    return Noise(sigma, sigma, np.zeros(sigma.shape))


def estimate_noise(model: Model, fit: Fit, before: Noise, coarse: bool = False) -> Noise:
    """One round of variance-component estimation from the residuals of `fit`.

    Outliers are judged afresh against each slot's own median, so a sensor that is merely noisier
    than was thought recovers. `coarse` is for calibrations that are still far off: no source is
    then trusted above the others, nor a range far above the angles.
    """
    informative = (fit.weight > 0) & (fit.variance > 1e-3)
    group = (3 * fit.source + np.arange(3)[:, None])[informative]
    variance = fit.variance[informative]
    size = np.abs(fit.residual * fit.weight)[informative] / np.sqrt(variance)
    worth, slots = np.minimum(variance, 1 / variance), before.sigma.size

    counts = np.bincount(group, minlength=slots)
    ranked = np.append(np.sort(200 * group + 100 + np.log(size + 1e-30)), 0)  # by group, then size
    median = np.exp(ranked[np.cumsum(counts) - counts + counts // 2] % 200 - 100)
    worth = worth * (size <= (7 + 30 / counts.clip(1))[group] * median[group])
    freedom = np.bincount(group, worth, slots).reshape(-1, 3)
    freedom = freedom * np.clip(1 - len(model.unknowns) / max(freedom.sum(), 1e-9), 0, 1)
    squares = np.bincount(group, worth * size**2, slots).reshape(-1, 3)
    tiny = 1e-7 * model.reach
    floor = np.array([tiny, 1e-7, 1e-7, _ALTITUDE_STEP, tiny])[model.channels]
    own = np.log(np.maximum(np.sqrt(squares / np.maximum(freedom, 1e-9)), floor))

    def pool(logs: Array, otherwise: Array) -> Array:
        """The mean over all slots of the same channel."""
        total = np.bincount(model.channels.ravel(), freedom.ravel())[model.channels]
        summed = np.bincount(model.channels.ravel(), (freedom * logs).ravel())[model.channels]
        return np.where(total > 1, summed / total.clip(1), otherwise)

    # Like sensors are alike in their noise or, where that is stated, in its ratio to the statement.
    pooled = pool(own, np.log(before.sigma))
    base = np.where(np.isnan(model.stated), pooled, np.log(model.stated))
    expected = base + pool(own - base, np.log(before.sigma) - base)
    measured = np.exp((freedom * own + _POOLING * expected) / (freedom + _POOLING))

    clearly_more = measured > model.stated * np.maximum(1.15, 1 + 3 / np.sqrt(2 * freedom + 0.5))
    sigma = np.where(np.isnan(model.stated) | clearly_more, measured, model.stated)
    if coarse:
        sigma = np.maximum(sigma, np.fmax(measured, np.exp(pooled)))
    # A range cannot be trusted beyond the curvature of its sphere across the angular error.
    angle = np.nan_to_num(_angular(sigma, model))
    least = model.reach * angle * (0.3 if coarse else angle)
    doubted = coarse | (sigma != model.stated).any(axis=1, where=freedom > 0)
    sigma[:, RANGE] = np.maximum(sigma[:, RANGE], least * doubted)
    return Noise(sigma, measured, freedom)


def settle_noise(model: Model, calibration: Calibration, rounds: int = 8) -> Noise:
    """The noise at a given calibration: fit and estimate in turn, on a sample."""
    sample, noise = model.sample(), first_noise(model)
    for count in range(rounds):
        fit = sample.fit(calibration, noise.sigma, robust=count > 0)
        noise, before = estimate_noise(sample, fit, noise), noise
        if noise.close_to(before):
            break
    return noise


def _angular(sigma: Array, model: Model) -> Array:
    is_angle = (model.channels == AZIMUTH) | (model.channels == ELEVATION)
    count = is_angle.sum(axis=1)
    return np.sqrt((is_angle * sigma**2).sum(axis=1) / np.where(count, count, np.nan))
