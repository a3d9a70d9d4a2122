"""A calibration with the noise and the tracks that go with it: where every figure starts from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from ..geometry import Array
from ..model import (
    BLOCKS,
    Calibration,
    Fit,
    Model,
    Noise,
    estimate_noise,
    first_noise,
    settle_noise,
)
from ..problem import Problem
from ..result import Channels, Result

UNITS = np.array([1, 180 / np.pi, 180 / np.pi, 1])  # from SI to those of `Channels`
_before: WeakKeyDictionary[Problem, Array] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Judged:
    """`fit` leaves out the plots that fail the library's gate, whatever the solver did."""

    model: Model
    calibration: Calibration
    noise: Noise
    fit: Fit

    @classmethod
    def at(cls, model: Model, calibration: Calibration, equations: bool = False) -> Self:
        """Settle the noise and fit the tracks; with `equations`, form those by block too."""
        model = model.following(calibration)
        noise = settle_noise(model, calibration)
        unknowns = model.unknowns if equations else None
        fit = model.fit(calibration, noise.sigma, unknowns, by_block=True)
        return cls(model, calibration, noise, fit)

    @property
    def problem(self) -> Problem:
        """The problem that was fitted."""
        return self.model.problem

    @cached_property
    def squares(self) -> Array:
        """As `squared_residuals`, of all observations."""
        return squared_residuals(self.model, self.fit, ~self.fit.rejected)


def squared_residuals(model: Model, fit: Fit, which: Array) -> Array:
    """(2, S, 4): the sum and the number of squared residuals by sensor and channel."""
    counted = (fit.weight > 0) & which
    totals = np.zeros((2, model.sources, 5))
    for slot, (residual, mask) in enumerate(zip(fit.residual, counted, strict=True)):
        at = np.arange(model.sources), model.channels[:, slot]
        totals[0][at] += np.bincount(fit.source, mask * residual**2, model.sources)
        totals[1][at] += np.bincount(fit.source, mask, model.sources)
    return totals[:, : len(model.problem.sensors), :4]


def squares_before(problem: Problem) -> Array:
    """`Judged.squares` at the nominal values, on a sample. It is the same for every solver."""
    if problem not in _before:
        nominal = Calibration.nominal(len(problem.sensors))
        sample = Model(problem).sample()
        # Residuals that are all misalignment say nothing of which sensor to trust. So within a
        # channel the weights keep their stated proportions, and only widen to take it in.
        noise, stated = first_noise(sample), np.isfinite(sample.stated)
        fit = sample.fit(nominal, noise.sigma, robust=False)
        for _ in range(3):
            found, factor = estimate_noise(sample, fit, noise), np.zeros(5)
            np.maximum.at(factor, sample.channels, found.measured / noise.sigma)
            fit = sample.fit(nominal, np.maximum(factor[sample.channels], stated) * noise.sigma)
            if not fit.rejected.any() and stated[found.freedom > 1].all():
                break
        _before[problem] = squared_residuals(sample, fit, ~fit.rejected)
    return _before[problem]


def rms(squares: Array) -> Channels:
    """The RMS of each channel, from a sum and a number of squares, (2, 4)."""
    return channels(np.sqrt(squares[0] / np.where(squares[1] > 0, squares[1], np.nan)))


def channels(values: Array) -> Channels:
    """Four values in SI units, NaN for none."""
    return Channels(**dict(zip(Channels.model_fields, numbers(values * UNITS), strict=True)))


def numbers(values: Array) -> list[float | None]:
    """For strict JSON: None in place of NaN and infinity."""
    return [value + 0.0 if np.isfinite(value) else None for value in np.asarray(values).tolist()]


def calibration_of(result: Result, problem: Problem) -> Calibration:
    """The calibration that `result` reports, for the sensors of `problem`."""
    sensors = [result.sensor(name) for name in problem.sensors.names]
    orientations = np.array([sensor.rotation for sensor in sensors])
    biases = {
        block.name: np.array(
            [np.resize(getattr(sensor, block.key) or 0.0, len(block.parts)) for sensor in sensors]
        )
        for block in BLOCKS[1:]
    }
    rotation = problem.sensors.mountings.mT @ orientations
    return Calibration.nominal(len(sensors), rotation=rotation, **biases)
