"""A fit as what figures draw: each observation's geometry and residuals, by channel."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ..core import Fit
from ..declared.channels import CHANNELS, IS_ANGLE
from ..geometry import Array, to_angles, to_bearing
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE

LABELS = [f"{channel.name} ({'°' if channel.is_angle else 'm'})" for channel in CHANNELS]
BY_TARGET = "target, in order of name"
_UNITS = np.where(IS_ANGLE, 180 / np.pi, 1)
_MOST = 5000  # observations of one source


@dataclass(frozen=True, eq=False)
class Seen:
    """n observations; of a large campaign, always the same share.

    index: as in `Timeline.index`. time: seconds from the first plot to the stamp.
    fitted, residual, sigma: (n, channels), in the units of `LABELS`. The last two are NaN for a
        channel that was not read.
    track: (n, 3), where all sources together put the target. placed: where this one alone does;
        what it cannot measure is taken from `track`.
    """

    index: Array
    source: Array
    target: Array
    time: Array
    outlier: Array
    fitted: Array
    residual: Array
    sigma: Array
    track: Array
    placed: Array

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """The observations of the fit's model."""
        model, data, network = fit.model, fit.model.data, fit.model.network
        problem = model.problem
        share = _MOST / np.bincount(problem.timeline.source).clip(1)
        chosen, positions = model.index * (np.sqrt(5) - 1) / 2 % 1, fit.positions()
        rows = np.flatnonzero((chosen < share[data.source]) & np.isfinite(positions[:, 0]))
        source, weight, track = data.source[rows], data.weight[rows], positions[rows]
        residual, sigma = np.full((2, len(rows), len(CHANNELS)), np.nan)
        row, slot = np.nonzero(weight * ~network.assumed[source])
        at = row, network.channel[source[row], slot]
        sigma[at] = fit.setup.noise.sigma[source[row], slot] / weight[row, slot]
        residual[at] = fit.found.residual[rows[row], slot] * sigma[at]

        poses = model.poses(fit.calibration)[data.pose[rows], :4]
        origin, axes = poses[:, 0], poses[:, 1:]
        sight = np.einsum("nij,nj->ni", axes, track - origin)
        height, up = problem.sensors.earth.altitude(track)
        fitted = np.column_stack(
            [np.linalg.norm(sight, axis=1), *to_angles(sight), height, height, track]
        )
        apart = np.nan_to_num(residual)
        read = fitted + apart
        ray = np.einsum("ni,nij->nj", to_bearing(read[:, AZIMUTH], read[:, ELEVATION]), axes)
        placed = origin + read[:, [RANGE]] * ray + apart[:, [ALTITUDE]] * up + apart[:, -3:]
        time = data.elapsed[rows] + problem.epoch - problem.plots.time.min()
        about = model.index[rows], source, data.target[rows], time, fit.rejected[rows]
        return cls(*about, fitted * _UNITS, residual * _UNITS, sigma * _UNITS, track, placed)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def order(self) -> tuple[str, Array]:
        """An axis and its label: the time, or the targets if all have one time."""
        if len(self) and np.ptp(self.time) > 1e-6:
            return "time (s)", self.time
        return BY_TARGET, self.target + 1

    def take(self, which: Array) -> Self:
        """Those that an index array or a mask selects."""
        return type(self)(*(getattr(self, item.name)[which] for item in fields(self)))


def compact(azimuth: Array) -> Array:
    """From 0° to 360°, unless they lie much closer together about zero."""
    signed = (azimuth + 180) % 360 - 180
    closer = len(signed) and np.std(signed) < 0.7 * np.std(signed % 360)
    return signed if closer else signed % 360
