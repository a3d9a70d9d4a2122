"""Damped Gauss-Newton on the sensors' parameters, the tracks refitted at every step."""

from typing import Self

import numpy as np

from boresight import progress
from boresight.geometry import Array, angle_between
from boresight.model import (
    GATE,
    Calibration,
    Fit,
    Model,
    estimate_noise,
    first_noise,
    split_unknowns,
)
from boresight.problem import AZIMUTH, ELEVATION

_LONGEST_STEP = 0.5  # of `Block.scale`: radians, for an angle
_NEGLIGIBLE = 0.01  # of chi-square: a step of a tenth of a sigma


class Descent:
    """The state of one descent from one start.

    The noise is estimated along the way. While the calibration is far off, the noise is large and
    the gate is wide; both shrink together, so outliers drop out as they become distinguishable.
    """

    def __init__(self, model: Model, start: Calibration, robust: bool, limit: int) -> None:
        self.model, self.calibration, self.robust, self.limit = model, start, robust, limit
        guess = first_noise(model, coarse=True)
        self.noise = estimate_noise(model, model.fit(start, guess.sigma, robust=False), guess, True)
        self.fit = model.fit(start, self.noise.sigma, model.unknowns, robust=robust)
        self.history: list[tuple[float, Array]] = []
        self._damping = 0.0

    def approach(self, to_beat: float = np.inf) -> Self:
        """Come close with cautious weights, then settle with each sensor's own.

        It gives up in between if its `score` is nowhere near the one `to_beat`.
        """
        self._iterate(enough=0.02 * len(self.fit.index), coarse=True)
        if self.score() > to_beat + 1:
            return self
        self.noise = estimate_noise(self.model, self.fit, self.noise)
        self._refit()
        self._iterate(enough=1.0, coarse=False)
        return self

    def finish(self, model: Model) -> bool:
        """Converge on `model` with the noise held, and take free combinations back to nominal."""
        if self.model.limit != model.limit:
            self.model = model.following(self.calibration)
        self._refit()
        return self._iterate(enough=_NEGLIGIBLE, coarse=None)

    def _iterate(self, enough: float, coarse: bool | None) -> bool:
        """Step until the gain in chi-square is below `enough`. `coarse` None holds the noise."""
        self._damping, lingering, verdicts = 0.0, 0, [b""]
        for _ in range(self.limit - len(self.history) if coarse is None else self.limit // 3):
            progress.report("ml", len(self.history))
            step, gain, back = self._step(hold=coarse is None)
            retreat = np.max(np.abs(back) / self._scale, initial=0)
            before = self.noise
            if coarse is not None:
                self.noise = estimate_noise(self.model, self.fit, self.noise, coarse)
            # Plots on the edge of the gate can flip in and out for ever: then settle half way.
            if (outliers := np.packbits(self.fit.rejected).tobytes()) != verdicts[-1]:
                verdicts.append(outliers)
            cycling = verdicts.count(outliers) > 2 and gain < 2 * len(step)
            lingering += gain < 100 * enough
            steady = coarse or self.noise.close_to(before)
            done = (gain < enough and steady) or (lingering > 8 and gain < 100 * enough) or cycling
            if (done or (coarse is None and self._lands(step))) and retreat < 1e-7:
                step /= 1 + cycling
                self._record(self.model.unknowns.moved(self.calibration, step), self.fit)
                return True
            if not self._try(step, back) and self._damping > 1e3:
                return gain < len(step)  # no step lowers the cost; we are within a sigma, or stuck
        return False

    def _lands(self, step: Array) -> bool:
        """Whether `step` is so nearly linear that the next would be negligible, and moves no plot
        far across the gate. On much data, that saves the pass that would only confirm it."""
        assert self.fit.normal is not None
        motion = float(self.fit.normal.direct @ step**2)  # in chi-square, were the tracks held
        size = np.max(np.abs(step) / self._scale, initial=0)
        rate = size + np.nanmax(self.noise.angular(self.model)) / 10  # of the next step to this
        gated = self.fit.rejected.mean() > 0.002
        small = motion < (0.003 if gated else 0.05) * len(self.fit.index) and not self._damping
        return bool(small and (motion * rate**2 < _NEGLIGIBLE or size * rate < 2e-6))

    def _step(self, hold: bool) -> tuple[Array, float, Array]:
        """The step, the gain of an undamped one, and the way back to nominal along what is free."""
        model, unknowns, normal = self.model, self.model.unknowns, self.fit.normal
        assert normal is not None
        scale = self._scale
        matrix = normal.matrix + np.diag(unknowns.prior + (0 if hold else scale**-2.0))
        matrix += np.diag(1e-11 * normal.direct)
        gradient = normal.gradient + unknowns.prior_pull(self.calibration)
        damped = matrix + np.diag(self._damping * (normal.direct + 1e3 * scale**-2.0))
        if hold:
            subspaces = split_unknowns(model, self.calibration, self.noise.sigma, self.fit)
            back = -subspaces.free_part(unknowns.deviation(self.calibration)) * (
                self._damping < 1e-2
            )
            newton = subspaces.solve(matrix, gradient)
            step = back + (subspaces.solve(damped, gradient) if self._damping else newton)
        else:
            back, newton = 0 * scale, np.linalg.solve(matrix, gradient)
            step = np.linalg.solve(damped, gradient) if self._damping else newton
        longest = _LONGEST_STEP * scale
        longest[np.array(unknowns.parts)[unknowns.column] == "time offset"] = model.half_span
        step /= np.max(np.abs(step) / longest, initial=1)
        return step, float(gradient @ newton), back

    def _try(self, step: Array, back: Array) -> bool:
        """Take `step` if it lowers the cost, and adjust the damping."""
        model, sigma = self.model, self.noise.sigma
        trial = model.unknowns.moved(self.calibration, step)
        fit = model.fit(trial, sigma, model.unknowns, robust=self.robust)
        flips = min(float(np.sum(fit.rejected != self.fit.rejected)), 3 + len(fit.index) / 500)
        # The gate and this cost draw the line a little differently, and tracks settle only so far.
        slack = GATE * flips + 0.5 + 1e-4 * len(fit.index)
        assert self.fit.normal is not None  # going `back` may give up a fit to mere noise
        slack += 2 * (back @ self.fit.normal.matrix @ back + abs(back @ self.fit.normal.gradient))
        if not self._cost(trial, fit) <= self._cost(self.calibration, self.fit) + slack:
            self._damping = max(30 * self._damping, 1e-5)
            return False
        self._damping = self._damping / 10 if self._damping > 1e-7 else 0.0
        self._record(trial, fit)
        if (recut := model.following(trial)) is not model:
            self.model = recut
            self._refit()
        return True

    def _refit(self) -> None:
        model = self.model
        self.fit = model.fit(self.calibration, self.noise.sigma, model.unknowns, robust=self.robust)

    def _record(self, calibration: Calibration, fit: Fit) -> None:
        """The history's cost is the chi-square of one observation, under the noise at the time."""
        self.calibration, self.fit = calibration, fit
        self.history.append((fit.cost(self.noise.sigma) / len(fit.index), calibration.rotation))

    def _cost(self, calibration: Calibration, fit: Fit) -> float:
        unknowns = self.model.unknowns
        prior = unknowns.prior_pull(calibration) ** 2 @ (1 / unknowns.prior.clip(1e-300))
        return fit.cost(self.noise.sigma) + float(prior)

    @property
    def _scale(self) -> Array:
        return self.model.unknowns.scales(self.model.reach, self.model.half_span)

    def score(self) -> float:
        """The mean logarithm of the residual noise, with a charge for outliers. Lower is better."""
        readings = (self.fit.weight > 0).astype(float)
        logs = np.log(self.noise.measured).T[:, self.fit.source]
        return float((readings * logs).sum() / readings.sum() + 2 * self.fit.rejected.mean())

    def fits_badly(self) -> bool:
        """Whether the residuals are too large for the stated noise, or for any likely noise."""
        model, noise = self.model, self.noise
        is_angle = np.isin(model.channels, (AZIMUTH, ELEVATION))
        likely = np.where(is_angle, 6e-3, 6e-3 * model.reach)
        allowed = np.clip(likely, 2 * model.stated, np.where(is_angle, 5 * model.stated, np.inf))
        excess = noise.measured > np.where(np.isnan(allowed), likely, allowed)
        return bool((excess & (noise.freedom > 1)).any() or self.fit.rejected.mean() > 0.25)

    def is_doubtful(self) -> bool:
        """Whether this may be a local minimum: it fits badly, or lies far from its start."""
        turned = angle_between(self.calibration.rotation, np.eye(3)).max()
        return self.fits_badly() or turned > np.radians(35)
