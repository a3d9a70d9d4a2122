"""Whether a sensor turned during the campaign.

A small turn shows in a score test for a step at the end of each block. After a large one, the plots
on one side of it are outliers.
"""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from ..core import Fit
from ..core.weighing import loosely
from ..geometry import Array
from ..problem import AZIMUTH, ELEVATION

_CLEAR = 40.0  # of chi-square; among all sensors and times, chance gives about 20
_OF_SCATTER = 2.5  # the step's chi-square over all that the blocks still scatter without it
_SHARP = 3.0  # times the noise: a step with a larger sigma lies along a weak direction
_FEWEST = 20  # plots
_DATED = 3e8  # seconds; later times count from 1970


@dataclass(frozen=True, eq=False)
class Knock:
    """`turn`: the step in each named unknown."""

    sensor: int
    time: float
    turn: Array

    def words(self, fit: Fit) -> str:
        """The warning."""
        name, when = fit.model.problem.sensors.names[self.sensor], f"{self.time:.0f} s"
        if _DATED < self.time < 100 * _DATED:
            when = f"{datetime.fromtimestamp(self.time, UTC):%F %T} UTC"
        size = np.degrees(np.linalg.norm(self.turn))
        return (
            f"{name} moved at about {when}, by {size:.2g}°, so its angles hold neither before nor "
            "after: give its later plots a sensor name of their own, or solve only those."
        )


def find_knock(fit: Fit) -> Knock | None:
    """The sensor that moved, if one clearly did."""
    knock = _lost_side(fit) or _step(fit)
    return knock if knock and np.linalg.norm(knock.turn) <= np.pi else None  # more is no turn


def _lost_side(fit: Fit) -> Knock | None:
    """A sensor whose plots before or after some time are outliers, and all turned alike."""
    data, named = fit.model.data, fit.model.unknowns
    lost = np.bincount(data.source[fit.rejected], minlength=len(fit.model.network))
    for sensor in np.flatnonzero(lost[: fit.model.network.sensors] >= _FEWEST).tolist():
        own = np.flatnonzero(data.source == sensor)
        own = own[np.argsort(data.elapsed[own], kind="stable")]
        bad = fit.rejected[own]
        split = int(np.abs(np.cumsum(bad - bad.mean()))[:-1].argmax()) + 1
        good, side = sorted(np.split(own, [split]), key=lambda part: fit.rejected[part].mean())
        if len(side) < _FEWEST or fit.rejected[side].mean() - fit.rejected[good].mean() < 0.7:
            continue
        slopes = np.stack([_slopes(fit, sensor, side, turn) for turn in np.eye(3)], axis=-1)
        slopes, residual = slopes.reshape(-1, 3), fit.found.residual[side].ravel()
        turn = np.linalg.lstsq(slopes, residual, rcond=0.05)[0]
        if np.sum((residual - slopes @ turn) ** 2) < np.sum(residual**2) / 4:
            whole = np.where(named.is_angle & (named.sensor == sensor), turn[named.part % 3], 0)
            return Knock(sensor, float(data.elapsed[own[split]] + fit.model.problem.epoch), whole)
    return None


def _step(fit: Fit) -> Knock | None:
    """The clearest step in one sensor's angles, if it explains most of their scatter in time."""
    normal, covariance = loosely(fit)
    unknowns, blocks = normal.unknowns, len(normal.gradients)
    if blocks < 4:
        return None
    scores = normal.gradients - normal.gradient / blocks
    best: tuple[float, int, int, Array] | None = None
    for sensor in np.unique(unknowns.sensor[unknowns.is_angle]).tolist():
        own = np.flatnonzero(unknowns.is_angle & (unknowns.sensor == sensor))
        rows, ridge = normal.matrices[:, own], np.diag(normal.ridge[own])
        later, score = rows[::-1].cumsum(axis=0)[-2::-1], scores[::-1, own].cumsum(axis=0)[-2::-1]
        carried = np.tensordot(later, covariance, 1)
        spread = np.linalg.inv(later[..., own] - carried @ later.mT + ridge)
        steps = (spread @ score[..., None])[..., 0]
        split = int(np.argmax(gains := (steps * score).sum(axis=1)))
        if gains[split] < (_CLEAR if best is None else best[0]):
            continue
        if np.trace(spread[split]) > (_SHARP * fit.setup.noise.angular[sensor]) ** 2:
            continue
        left = scores[:, own] + rows @ (steps[split] @ carried[split])
        left[split + 1 :] -= rows[split + 1 :, :, own] @ steps[split]
        scatter = np.sum(left * np.linalg.solve(rows[..., own] + ridge, left[..., None])[..., 0])
        if gains[split] > _OF_SCATTER * scatter:
            best = gains[split], sensor, split, steps[split]
    if best is None:
        return None
    _, sensor, split, step = best
    named = fit.model.unknowns
    turn = np.zeros(len(named))
    turn[named.is_angle & (named.sensor == sensor)] = step
    return Knock(sensor, _moment(fit, sensor, split, named.table("rotation", turn)[sensor]), turn)


def _moment(fit: Fit, sensor: int, split: int, turn: Array) -> float:
    """Near the end of block `split`: where the residuals' running sum along `turn` is lowest."""
    model, data = fit.model, fit.model.data
    block = model.tracks.block[model.tracks.piece] if fit.stretch is None else fit.stretch
    own = np.flatnonzero((data.source == sensor) & ~fit.rejected)
    own = own[np.argsort(data.elapsed[own], kind="stable")]
    along = (_slopes(fit, sensor, own, turn) * fit.found.residual[own]).sum(axis=1)
    near = np.abs(block[own] - split - 0.5) < 2
    running = np.where(near, np.cumsum(along - along.mean()), np.inf)
    return float(data.elapsed[own[running.argmin()]] + model.problem.epoch)


def _slopes(fit: Fit, sensor: int, plots: Array, turn: Array) -> Array:
    """(n, W): the rate at which a `turn` about z, y and x changes these plots' residuals."""
    forward, right, down = fit.model.data.aim[plots, :3].astype(float).T
    level = np.hypot(forward, right).clip(0.05)
    yaw, pitch, roll = turn
    rates = {
        AZIMUTH: down * (pitch * right + roll * forward) / level**2 - yaw,
        ELEVATION: (roll * right - pitch * forward) / level,
    }
    slopes = [rates.get(channel, 0 * level) for channel in fit.model.network.channel[sensor]]
    return np.column_stack(slopes) / fit.setup.noise.sigma[sensor] * fit.model.data.weight[plots]
