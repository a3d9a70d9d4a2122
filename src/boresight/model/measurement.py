"""What each source should read for a given track, and the derivatives of that."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ..geometry import Array, Earth, wrap
from .layout import Chunk
from .motion import Motion


@dataclass(frozen=True, eq=False)
class Poses:
    """Each source as calibrated, with the source as the last axis (or the cells' three).

    axes: (3, 3, ·), from sensor to world axes. local_axes: from the site's NED to world axes.
    turns: (3, 3, ·), from the estimated angles to turns about the sensor's z, y and x.
    sigma: (3, ·), the noise of each slot.
    """

    axes: Array
    local_axes: Array
    turns: Array
    site: Array
    gain: Array
    offset: Array
    delay: Array
    sigma: Array
    reads_altitude: Array
    is_reference: Array

    def of(self, source: Array) -> "Poses":
        """The poses of the sources of a chunk."""
        return Poses(*(getattr(self, item.name).take(source, axis=-1) for item in fields(self)))


@dataclass(frozen=True, eq=False)
class Scene:
    """A chunk of observations as seen from calibrated sensors.

    A window's track is `coefficients`, (3 (degree + 1), n): position = Σ c_k τ^k, where τ runs
    from -1 to 1 across the window.
    motion: the prior on the coefficients after the first, if there are any.
    drift: (3, W), a velocity for each window of degree zero, where one is wanted.
    """

    chunk: Chunk
    sources: Poses
    earth: Earth
    degree: int
    motion: Motion | None
    drift: Array | None = None

    def take(self, which: Array) -> "Scene":
        """The windows with the indices `which`."""
        return replace(self, chunk=self.chunk.take(which))

    @cached_property
    def poses(self) -> Poses:
        """The pose of each cell's source."""
        return self.sources.of(self.chunk.source)

    @cached_property
    def whitening(self) -> Array:
        """(3, D, C, n): one over each reading's sigma; zero where there is no reading."""
        return self.chunk.weight / self.poses.sigma

    @cached_property
    def powers(self) -> Array:
        """(degree + 1, D, C, n): τ^k at each observation's true time."""
        tau = (self.chunk.lag - self.poses.delay) / self.chunk.half_span
        return np.cumprod([np.ones_like(tau)] + [tau] * self.degree, axis=0)

    def positions(self, coefficients: Array) -> Array:
        """(3, D, C, n), or broadcastable to it: the track at each observation's time."""
        if not self.degree:
            return coefficients[:, None, None]
        by_power = coefficients.reshape(self.degree + 1, 3, -1)
        return np.einsum("kdcn,kin->idcn", self.powers, by_power)

    def velocities(self, coefficients: Array) -> Array:
        """As `positions`, in metres a second."""
        if not self.degree:
            known = 0 * coefficients if self.drift is None else self.drift[:, self.chunk.window]
            return known[:, None, None]
        by_power = coefficients.reshape(self.degree + 1, 3, -1)[1:] / self.chunk.half_span
        return np.einsum("k,kdcn,kin->idcn", np.arange(self.degree) + 1, self.powers[:-1], by_power)

    def over_coefficients(self, slopes: Array) -> Array:
        """Derivatives by position, (slots, 3, D, C, n), as derivatives by the coefficients."""
        if not self.degree:
            return slopes
        spread = self.powers[None, :, None] * slopes[:, None]
        return spread.reshape(len(slopes), -1, *slopes.shape[2:])

    def rays(self) -> tuple[Array, Array]:
        """Each observation as a point and a direction in world axes, both (3, D, C, n).

        With a range, the point is the measured position and the direction is zero. Without, they
        are the site and the bearing.
        """
        chunk, poses = self.chunk, self.poses
        ranged = chunk.weight[0] > 0
        bearing = np.einsum("ijdcn,jdcn->idcn", poses.axes, chunk.bearing)
        point = poses.site + bearing * (ranged * (chunk.values[0] - poses.offset) / poses.gain)
        if poses.is_reference.any():
            point = np.where(poses.is_reference, chunk.values, point)
        return point, bearing * ~ranged


class Prediction:
    """The readings that a track gives. Arrays have the slot first and the cells last.

    error: measured less predicted. slopes: (3, 3, ·), derivatives of the prediction by position.
    x, y, z, level, distance: the target in sensor axes, and its horizontal and slant range.
    """

    def __init__(self, scene: Scene, coefficients: Array) -> None:
        chunk, poses = scene.chunk, scene.poses
        self.scene, self.coefficients = scene, coefficients
        position = scene.positions(coefficients)
        offset = position - poses.site
        self.x, self.y, self.z = x, y, z = np.einsum("ijdcn,idcn->jdcn", poses.axes, offset)
        level2 = x * x + y * y + 1e-12
        self.level, self.distance = np.sqrt(level2), np.sqrt(level2 + z * z)
        forward, right, down = poses.axes.swapaxes(0, 1)
        outward = offset / self.distance

        self.error = error = np.empty(chunk.values.shape)
        self.slopes = slopes = np.empty((3, *error.shape))
        error[0] = chunk.values[0] - (poses.gain * self.distance + poses.offset)
        error[1] = wrap(chunk.values[1] - np.arctan2(y, x))
        error[2] = chunk.values[2] + np.arctan2(z, self.level)
        slopes[0] = poses.gain * outward
        slopes[1] = (x / level2) * right - (y / level2) * forward
        slopes[2] = ((z / self.distance) * outward - down) / self.level
        if poses.reads_altitude.any():
            height, up = scene.earth.altitude(np.moveaxis(position, 0, -1))
            np.copyto(error[2], chunk.values[2] - height, where=poses.reads_altitude)
            np.copyto(slopes[2], np.moveaxis(up, -1, 0), where=poses.reads_altitude)
        if poses.is_reference.any():
            np.copyto(error, chunk.values - position, where=poses.is_reference)
            np.copyto(slopes, np.eye(3)[..., None, None, None], where=poses.is_reference)

    @cached_property
    def nearest(self) -> Array:
        """(n,): each window's distance to the nearest sensor that saw it."""
        counts = self.scene.chunk.present & ~self.scene.poses.is_reference
        return np.where(counts, self.distance, np.inf).min(axis=(0, 1))

    def by_rotation(self) -> Array:
        """(3, 3, ·): derivatives by the three angles."""
        poses = self.scene.poses
        slopes = np.zeros(self.slopes.shape)
        cosine, sine, slant = self.x / self.level, self.y / self.level, self.z / self.level
        slopes[1, 0], slopes[1, 1], slopes[1, 2] = -1, sine * slant, cosine * slant
        slopes[2, 1], slopes[2, 2] = -cosine, sine
        if poses.reads_altitude.any():
            slopes[2] *= ~poses.reads_altitude
        if (self.scene.sources.turns != np.eye(3)[..., None]).any():
            return np.einsum("aidcn,ijdcn->ajdcn", slopes, poses.turns)
        return slopes

    def by_range_offset(self) -> Array:
        """(3, 1, ·)."""
        slopes = np.zeros(self.error.shape)
        slopes[0] = 1
        return slopes[:, None]

    def by_range_gain(self) -> Array:
        """(3, 1, ·)."""
        return self.by_range_offset() * self.distance

    def by_time_offset(self) -> Array:
        """(3, 1, ·)."""
        velocity = self.scene.velocities(self.coefficients)
        return -np.einsum("aidcn,idcn->adcn", self.slopes, velocity)[:, None]

    def by_position(self) -> Array:
        """(3, 3, ·): derivatives by the site's offset in its own NED."""
        poses = self.scene.poses
        slopes = -np.einsum("aidcn,ijdcn->ajdcn", self.slopes, poses.local_axes)
        slopes[2] *= ~poses.reads_altitude
        return slopes
