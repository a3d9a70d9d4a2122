"""Residuals by sensor and channel, in the units of a result."""

from dataclasses import replace
from math import isfinite
from weakref import WeakKeyDictionary

import numpy as np

from ..core import GATE, Calibration, Fit, Model, Noise, Setup
from ..declared.channels import CHANNELS, IS_ANGLE
from ..geometry import Array
from ..problem import Problem
from ..result import Channels

_KEYS = [channel.key for channel in CHANNELS if channel.key in Channels.model_fields]
UNITS = np.where(IS_ANGLE, 180 / np.pi, 1)[: len(_KEYS)]  # from SI to those of `Channels`
_before: WeakKeyDictionary[Problem, Array] = WeakKeyDictionary()


def squared_residuals(fit: Fit, which: Array) -> Array:
    """(2, S, 4): the sum and the number of squared residuals by sensor and channel."""
    data, network = fit.model.data, fit.model.network
    source, totals = (
        np.where(which, data.source, len(network)),
        np.zeros((2, *network.channel.shape)),
    )
    for slot, weight in enumerate(data.weight.T):
        read = weight > 0
        own = source if read.all() else np.where(read, source, len(network))
        squares = (fit.found.residual[:, slot] / np.maximum(weight, 1e-9)) ** 2
        totals[0, :, slot] = np.bincount(own, squares, len(network) + 1)[:-1]
        totals[1, :, slot] = np.bincount(own, minlength=len(network) + 1)[:-1]
    totals[0] *= fit.setup.noise.sigma**2
    return by_channel(fit, totals, 0.0)


def by_channel(fit: Fit, by_slot: Array, fill: float) -> Array:
    """From (..., sources, W) to (..., S, 4), with `fill` for what a sensor does not read."""
    network = fit.model.network
    table = np.full((*by_slot.shape[:-1], len(CHANNELS)), fill)
    table[..., np.arange(len(network))[:, None], network.channel] = np.where(
        network.reads, by_slot, fill
    )
    return table[..., : network.sensors, : len(_KEYS)]


def squares_before(problem: Problem, after: Fit) -> Array:
    """`squared_residuals` at the nominal values, on a sample. It is the same for every solver."""
    if problem not in _before:
        fit = fit_before(after.model.sample(), after.calibration.before(problem))
        _before[problem] = squared_residuals(fit, ~fit.rejected)
    return _before[problem]


def fit_before(model: Model, nominal: Calibration) -> Fit:
    """The tracks that the sensors would give without their correction."""
    network, noise = model.network, Noise.first(model.network)
    # Residuals that are all misalignment say nothing of which sensor to trust. So within a
    # channel the weights keep their stated proportions, and only widen to take it in.
    fit = Setup(model, nominal, replace(noise, sigma=20 * noise.sigma), robust=False).fit()
    for _ in range(3):
        factor = np.zeros(len(CHANNELS))
        np.maximum.at(factor, network.channel, fit.noise.measured / noise.sigma)
        sigma = np.maximum(factor[network.channel], network.stated > 0) * noise.sigma
        square = (fit.found.residual * (fit.setup.noise.sigma / sigma)[fit.model.data.source]) ** 2
        if square.max() < GATE and (network.stated > 0)[network.reads].all():
            break
        fit = fit.again(noise=replace(noise, sigma=sigma), smoothness=None, robust=True)
    return fit


def rms(squares: Array) -> Array:
    """The RMS of each channel, or NaN, from sums and numbers of squares, (2, ..., 4)."""
    return np.sqrt(squares[0] / np.where(squares[1] > 0, squares[1], np.nan))


def channels(values: Array) -> Channels:
    """Four values in SI units, NaN for none."""
    return Channels(**dict(zip(_KEYS, numbers(values * UNITS), strict=True)))


def numbers(values: Array) -> list[float | None]:
    """For strict JSON: None in place of NaN and infinity."""
    return [value + 0.0 if isfinite(value) else None for value in np.asarray(values).tolist()]
