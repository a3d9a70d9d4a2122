"""Levenberg-Marquardt on the sensors' parameters, the tracks refitted at every step.

`_minimise` lowers one cost, with every weight held. `_settle` goes round it, and learns the noise
and the smoothness from what is left. The noise starts large, so that no plot is an outlier until
the calibration is near.
"""

from enum import Enum
from typing import Self

import numpy as np

from boresight import progress
from boresight.core import (
    BLOCKS,
    Calibration,
    Fit,
    Model,
    Noise,
    Prior,
    Setup,
    believed,
    is_hopeless,
)
from boresight.geometry import Array

_ROUGH = 0.02  # of chi-square for each plot: a gain that leaves the residuals as they are
_FINE = 0.25  # of chi-square: a step of half a sigma, which leaves a hundredth or so to go
_ROUNDS = 30  # of learning weights; they are steady after about five
_DAMPINGS = (0, *np.logspace(-5, 3, 7))  # shares of the curvature with the tracks held
# Of `Block.huge`, as far as a step is trusted: 30° of a turn, or two scans of a clock.
_LONGEST = np.array([0.02 if block.acts_on == "clock" else 0.5 for block in BLOCKS])


class Stop(Enum):
    """Why a descent ended."""

    SETTLED = "the last step left less than half a sigma to go"
    FLAT = "no step lowers the cost, and the minimum is within a sigma"
    STUCK = "no step lowers the cost, though this is no minimum"
    LIMIT = "still moving after {} iterations"

    @property
    def converged(self) -> bool:
        """Whether the answer is final."""
        return self in (Stop.SETTLED, Stop.FLAT)


class Descent:
    """One descent from one start, of at most `limit` steps.

    history: after each step, the chi-square of one plot under the weights then, and the rotations.
    """

    def __init__(self, model: Model, start: Calibration, robust: bool, limit: int) -> None:
        noise = Noise.first(model.network, poor_start=True)
        self.fit = Setup(model, start, noise, model.unknowns, robust=robust).fit()
        self.history: list[tuple[float, Array]] = []
        self.limit = limit

    def approach(self, to_beat: float = np.inf) -> Self:
        """Come close, on a third of the steps. Give up early if `Fit.misfit` is nowhere near the
        one `to_beat`."""
        stop = self._minimise(self._stated(), _ROUGH * len(self.fit.model), self.limit // 3)
        if to_beat == np.inf or self.fit.misfit < to_beat + 1:
            # What is left to go is little in this noise, but would cost a pass in the true one.
            step, gain = self._step(self._stated(), 0)
            if stop is Stop.SETTLED and self._is_linear(step, gain):
                self._accept(self.fit.after(step))
            self.fit = self.fit.again(noise=self.fit.noise, smoothness=None).rescued()
            self._settle(2 * self.limit // 3)
        return self

    def weigh(self) -> Self:
        """With `auto`, take in as much of each further block as the data shows."""
        named = self.fit.model.unknowns
        for _ in range(_ROUNDS * (named.weighed is not named)):
            self.fit = fit = believed(self.fit)
            self._minimise(fit.belief.prior, _ROUGH * len(fit.model), 2 * self.limit // 3)
            if self.fit is fit:
                break
            self.fit = self.fit.settled()
        return self

    def finish(self, model: Model) -> Stop:
        """Converge on all of `model`, without its outliers, and with what is free at nominal."""
        self._widen(model)
        for _ in range(_ROUNDS):  # what is believed changes a little as the answer moves
            self.fit = fit = believed(self.fit.gated())
            belief, further = fit.belief, len(fit.normal.unknowns) - len(model.unknowns)
            stop = self._minimise(
                belief.prior, _FINE * max(further * belief.scatter, 1), self.limit
            )
            if self.fit is fit:
                break
            self.fit = self.fit.reweighed()
        if stop is Stop.SETTLED:
            self._accept(fit.after(belief.step))
        return stop

    def abandon(self, model: Model) -> Stop:
        """End roughly, on all of `model`: the input holds a mistake, so no digit matters."""
        self._widen(model)
        return self._minimise(self._stated(), _ROUGH * len(model), self.limit)

    def _widen(self, model: Model) -> None:
        if (whole := self.fit.widened(model)) is not self.fit:
            self.fit, hopeless = whole, is_hopeless(self.fit)
            self._settle(self.limit, 1 if hopeless else _ROUNDS)
        self.fit = self.fit.rescued()

    def _settle(self, limit: int, rounds: int = _ROUNDS) -> None:
        """Minimise and learn the weights in turn, until they are steady."""
        for _ in range(rounds):
            self._minimise(self._stated(), _ROUGH * len(self.fit.model), limit)
            self.fit, before = self.fit.reweighed(), self.fit
            if self.fit is before:
                return

    def _minimise(self, prior: Prior, enough: float, limit: int) -> Stop:
        """Step until a further step would gain less than `enough`."""
        level = 0
        while True:
            progress.report("ml", len(self.history))
            if len(self.history) >= limit:
                return Stop.LIMIT
            step, gain = self._step(prior, _DAMPINGS[level])
            if gain < enough or self._is_linear(step, gain):
                return Stop.SETTLED
            fit = self.fit
            trial = fit.again(calibration=fit.normal.unknowns.moved(fit.calibration, step))
            if trial.cost + prior.rise(step) < fit.cost:
                self._accept(trial)
                prior, level = prior.after(step), max(level - 1, 0)
            elif (level := level + 1) == len(_DAMPINGS):
                return Stop.FLAT if gain < len(step) else Stop.STUCK

    def _step(self, prior: Prior, damping: float) -> tuple[Array, float]:
        """The damped step, and the gain that an undamped one promises."""
        normal = self.fit.normal
        scale, gradient = normal.unknowns.scale, normal.gradient + prior.pull
        matrix = normal.curvature(prior.matrix)
        step = newton = np.linalg.solve(matrix, gradient)
        if damping:
            step = np.linalg.solve(
                matrix + damping * np.diag(normal.direct + 1e3 / scale**2), gradient
            )
        longest = _LONGEST[normal.unknowns.block] * scale
        return step / (abs(step) / longest).max(initial=1), float(gradient @ newton)

    def _is_linear(self, step: Array, gain: float) -> bool:
        """Whether the minimum is so surely `step` away that a pass there would show nothing new.

        Such is the step from a sample's answer to that of all the data: many sigmas, but little in
        any one reading. It errs by its own square, and by the robust weights that it would change.
        """
        fit, normal = self.fit, self.fit.normal
        if gain > _ROUGH * len(fit.model):
            return False
        length = np.abs(step / normal.unknowns.scale / _LONGEST[normal.unknowns.block]).max()
        shifting = 2 * (fit.found.trust @ (fit.found.trust < 1)) / len(fit.model)
        return bool(length**2 * (normal.direct @ step**2) + shifting**2 * gain < _FINE)

    def _stated(self) -> Prior:
        return Prior.stated(self.fit.normal.unknowns, self.fit.calibration)

    def _accept(self, fit: Fit) -> None:
        self.fit = fit
        self.history = [*self.history, (fit.cost / len(fit.model), fit.calibration.rotation)]
