"""The tracks that best fit a calibration, how well they do, and the weights that they suggest."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..declared.blocks import BLOCKS
from ..geometry import Array
from ..problem import GAP_IN_SCANS
from .calibration import Calibration
from .model import Model
from .network import middle
from .noise import Noise
from .normal import Normal
from .passing import Found, State
from .residuals import KNEE, Residuals
from .smoothness import Smoothness, cubic_shares
from .sweeping import sweep
from .unknowns import Unknowns

if TYPE_CHECKING:
    from .weighing import Belief

_STEADY_NOISE = 0.1  # a change in the logarithm of a sigma that is not worth a further pass
_STEADY_TRACKS = 0.01  # likewise, in the share of the readings that the tracks take up
_CROWDED = 0.6  # of the knots' freedom; tracks that use more are short of knots
_STRAY = 1e-3  # of the plots
_ADDS = np.array([block.acts_on == "reading" for block in BLOCKS])


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a pass depends on.

    unknowns: those to form the normal equations for, if any.
    smoothness: of splines. velocity: (C, 3), of instants, where a clock matters.
    robust: weigh down plots that do not fit. kept: (N,), false for those that are gated out.
    """

    model: Model
    calibration: Calibration
    noise: Noise
    unknowns: Unknowns | None = None
    smoothness: Smoothness | None = None
    velocity: Array | None = None
    robust: bool = True
    kept: Array | None = None

    def fit(self, tracks: Array | None = None, shake: float = 0) -> "Fit":
        """Fit every piece, from `tracks` or afresh.

        shake: form the equations at tracks displaced by this many of their sigmas.
        """
        model, network, calibration = self.model, self.model.network, self.calibration
        data, unknowns = model.data, self.unknowns or model.unknowns
        if data.order > 1 and self.smoothness is None:
            blur = float(self.noise.blur[model.counts > 0].max())
            return replace(self, smoothness=Smoothness.first(network, data, blur)).fit(tracks)
        shape, values = (data.points[-1], 3), network.values(calibration)
        afresh = tracks is None
        tracks = np.full(shape, np.nan) if tracks is None else tracks.copy()
        if data.order == 1 and self.velocity is None and calibration.has_delays:
            plain = replace(self, unknowns=None, velocity=np.zeros(shape)).fit(tracks)
            return replace(self, velocity=plain.velocities()).fit(plain.found.tracks, shake)
        state = State(
            model.times(calibration),
            np.ones(len(model), bool) if self.kept is None else self.kept,
            model.poses(calibration, unknowns.turns(calibration)),
            1 / self.noise.sigma,
            self.noise.blur,
            self.stiffness,
            np.zeros(shape) if self.velocity is None else self.velocity,
            KNEE if self.robust else np.inf,
            *network.addresses,
            values,
            unknowns.for_kernel[0],
            network.bits(_ADDS & np.logical_or.reduceat(values, network.starts[:-1])),
            unknowns.for_kernel[1],
            shake * np.random.default_rng(0).standard_normal(shape) if shake else np.zeros((0, 3)),
        )
        found = sweep(model, state, tracks, self.unknowns)
        if not (afresh or np.isfinite(found.cost.sum())):
            return self.fit(None, shake)  # several targets under one name made a track singular
        kept = None if self.robust and self.kept is None else state.kept
        return Fit(self, found, Residuals(model, found, self.noise, kept))

    @cached_property
    def blur(self) -> float:
        """The usual noise in metres of the sharpest source."""
        return float(self.noise.blur[self.model.counts > 0].min())

    @cached_property
    def stiffness(self) -> Array:
        """As in `State`. It slackens as free sites spread, or it would pull the whole scene in."""
        if self.smoothness is None:
            return np.zeros((0, 3))
        variances = self.smoothness.variances(self.model.knots, self.blur)
        swell = np.sum(self.model.network.swelling * self.calibration.position).clip(-1, 1)
        return np.exp(-2 * swell) / variances.take([0, 0, 1], axis=1)


@dataclass(frozen=True, eq=False)
class Fit:
    """What a pass with `setup` has `found`. `believed` gives it a `belief`.

    stretch: (N,), the block of each observation, if it is not that of its piece.
    """

    setup: Setup
    found: Found
    residuals: Residuals
    weighed: "Belief | None" = None
    stretch: Array | None = None

    @property
    def belief(self) -> "Belief":
        """Of a fit that `believed` has returned."""
        assert self.weighed is not None
        return self.weighed

    def again(self, **changes: Any) -> "Fit":
        """The fit with other fields of `Setup`, from these tracks where they still apply."""
        if changes.get("model", self.model) is self.model:
            return replace(self.setup, **changes).fit(self.found.tracks)
        return replace(replace(self.setup, velocity=None, kept=None), **changes).fit()

    @property
    def model(self) -> Model:
        """As in `setup`."""
        return self.setup.model

    @property
    def calibration(self) -> Calibration:
        """As in `setup`."""
        return self.setup.calibration

    @property
    def cost(self) -> float:
        """The robust chi-square of the plots, and the smoothness penalty."""
        return float(self.found.cost.sum())

    @cached_property
    def normal(self) -> Normal:
        """For the unknowns of `setup`."""
        found, unknowns = self.found, self.setup.unknowns
        assert unknowns is not None
        matrices, gradients = found.matrices, found.gradients
        if self.setup.smoothness is not None and (own := unknowns.of("position")).any():
            penalty = (self.setup.stiffness * found.roughness**2).sum(axis=1)
            block = np.repeat(self.model.data.block, np.diff(self.model.data.points))
            swelling = self.model.network.swelling[unknowns.owner[own], unknowns.part[own]]
            gradients = gradients.copy()
            gradients[:, own] += np.outer(np.bincount(block, penalty, len(gradients)), swelling)
        return Normal(unknowns, matrices, gradients, found.direct.sum(axis=0))

    def after(self, step: Array) -> "Fit":
        """The fit a `step` further on that is too small to be worth a pass."""
        setup, found = self.setup, self.found
        assert setup.unknowns is not None
        moved = replace(setup, calibration=setup.unknowns.moved(setup.calibration, step))
        found = found._replace(gradients=found.gradients - self.normal.matrices @ step)
        weighed = self.weighed and self.weighed.after(step)
        return Fit(moved, found, self.residuals, weighed, self.stretch)

    @property
    def noise(self) -> Noise:
        """The noise that the residuals suggest."""
        return self.residuals.noise

    @property
    def rejected(self) -> Array:
        """(N,): the outliers."""
        return self.residuals.rejected

    @cached_property
    def misfit(self) -> float:
        """The mean logarithm of the residual noise, with a charge for outliers. Unlike `cost`, it
        can be compared between fits with different weights."""
        readings = self.model.counts[:, None] * (
            self.model.network.reads & ~self.model.network.assumed
        )
        logs = np.sum(readings * np.log(self.noise.measured)) / readings.sum()
        return float(logs + 2 * self.residuals.share)

    def widened(self, model: Model) -> "Fit":
        """The fit on `model`, if this one is on a sample of it, with the weights learned here."""
        if self.model.most in (None, model.most):
            return self
        whole = model.refined(self.model.per_knot).following(self.calibration)
        return self.again(model=whole, unknowns=self.setup.unknowns and model.unknowns)

    def with_equations(self, unknowns: Unknowns, model: Model | None = None) -> "Fit":
        """The fit with the normal equations of other `unknowns`; on a sample, if that is given."""
        model, velocity = model or self.model, self.setup.velocity
        if model.data.order == 1 and unknowns.has_clocks:
            velocity = self.velocities()
        if model is self.model:
            return self.again(unknowns=unknowns, velocity=velocity)
        if velocity is not None:  # a sample's instants are too far apart to show their own
            own, sampled = (m.tracks.member[m.tracks.first[:-1]] for m in (self.model, model))
            velocity = velocity[np.searchsorted(own, sampled, "right") - 1]
        return self.again(model=model, unknowns=unknowns, velocity=velocity)

    def reweighed(self) -> "Fit":
        """The fit with the noise, the smoothness and the knots that this one suggests; this one
        itself, if they would make no difference."""
        setup, model, found = self.setup, self.model, self.found
        if (recut := model.following(self.calibration)) is not model:
            return self.again(model=recut)
        steady = self.noise.change(setup.noise) < _STEADY_NOISE
        if setup.smoothness is None:
            velocity = None if setup.velocity is None else self.velocities()
            return self if steady else self.again(noise=self.noise, velocity=velocity)
        smoothness = setup.smoothness.updated(model.knots, found.roughness, found.freedom)
        better = replace(setup, noise=self.noise, smoothness=smoothness)
        # A spline's degrees of freedom go with the sixth root of its stiffness.
        shift = (
            np.abs(np.log(better.stiffness / setup.stiffness)).ravel() @ found.freedom.ravel() / 6
        )
        if not steady or shift > _STEADY_TRACKS * found.residual.size:
            return better.fit(found.tracks)
        if (
            self._crowding() > _CROWDED
            and (finer := model.refined(model.per_knot / 2)) is not model
        ):
            return self.again(model=finer)
        return self

    def _crowding(self) -> float:
        """The share of their freedom that the knots use, about a usual observation."""
        data = self.model.data
        if not (inner := np.diff(data.points) > 4).any():
            return 0.0
        piece = self.model.tracks.piece
        phase = (self.model.times(self.calibration) - data.begin[piece]) / data.spacing[piece]
        at = np.minimum(
            data.points[piece] + 3 + phase.clip(0).astype(int), data.points[piece + 1] - 1
        )
        return float(self.found.freedom.max(axis=1)[at[inner[piece]]].mean())

    def settled(self, rounds: int = 12) -> "Fit":
        """Reweighed until that makes no difference, with the calibration held."""
        fit = self
        for _ in range(rounds):
            fit, before = fit.reweighed(), fit
            if fit is before:
                break
        return fit

    def rescued(self) -> "Fit":
        """With a fresh start for the pieces that an outlier may have captured: those that lose
        most of their observations. Each keeps whichever track costs less."""
        data, mirrored = self.model.data, self._mirrored()
        if not (self.rejected.any() or mirrored.any()):
            return self
        lost = np.add.reduceat(self.rejected, data.first[:-1], dtype=int)
        doubtful = (lost > 2) & (2 * lost > np.diff(data.first)) | mirrored
        if not doubtful.any():
            return self
        sizes, tracks = np.diff(data.points), self.found.tracks
        fresh = self.setup.fit(np.where(np.repeat(doubtful, sizes)[:, None], np.nan, tracks))
        worse = np.repeat(doubtful & (fresh.found.cost > self.found.cost + 1), sizes)[:, None]
        return self.setup.fit(np.where(worse, tracks, fresh.found.tracks)) if worse.any() else fresh

    def _mirrored(self) -> Array:
        """The pieces that dip beneath the sites, if slant ranges alone say how high they are."""
        network, sensors = self.model.network, self.model.problem.sensors
        if self.model.problem.settings.surface is not None or not network.only_slant:
            return np.zeros(1, bool)
        heights, sites = (sensors.earth.altitude(p)[0] for p in (self.found.tracks, sensors.sites))
        return np.minimum.reduceat(heights, self.model.data.points[:-1]) < sites.mean()

    def gated(self) -> "Fit":
        """The fit without its outliers, unless they are so few that their weight is nothing."""
        if self.setup.kept is not None or self.residuals.share < _STRAY:
            return self
        return self.again(kept=~self.rejected)

    def positions(self) -> Array:
        """(N, 3): the track at each observation's true time."""
        data, tracks, piece = self.model.data, self.found.tracks, self.model.tracks.piece
        lag = self.model.times(self.calibration) - data.begin[piece]
        if data.order == 1:
            velocity = self.setup.velocity
            return tracks[piece] + (0 if velocity is None else lag[:, None] * velocity[piece])
        phase = lag / data.spacing[piece]
        k = np.clip(phase, 0, np.diff(data.points)[piece] - 4).astype(int)
        at, shares = data.points[piece] + k, cubic_shares((phase - k)[:, None])
        return np.sum([share * tracks[at + a] for a, share in enumerate(shares)], axis=0)

    def velocities(self) -> Array:
        """(C, 3), for instants: from the instants before and after, whose noise is not its own."""
        data, points = self.model.data, self.found.tracks
        target, velocity = data.target[data.first[:-1]], np.zeros(points.shape)
        seconds = np.where(target[1:] == target[:-1], np.diff(data.begin), np.inf)
        near = seconds <= GAP_IN_SCANS * self.model.network.scales.scan
        span = np.where(near[1:] & near[:-1], seconds[1:] + seconds[:-1], np.inf)
        velocity[1:-1] = (points[2:] - points[:-2]) / span[:, None]
        change = np.diff(np.concatenate([[0], near, [0]]))
        starts, ends = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
        velocity[starts], velocity[ends] = velocity[starts + 1], velocity[ends - 1]
        return velocity

    @cached_property
    def sink(self) -> float:
        """The usual angle by which the tracks lie beneath the middle of the sites."""
        tracks, sites = self.found.tracks, self.model.problem.sensors.sites
        north, east, down = (tracks[:: len(tracks) // 1000 + 1] - sites.mean(axis=0)).T
        return middle(np.arctan2(down, np.hypot(north, east)))
