"""The one Cartesian frame in which a problem is solved, on a flat or a round Earth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymap3d

from .rotations import Array


@dataclass(frozen=True)
class Earth:
    """World axes: north, east, down at `origin`.

    `origin` is latitude and longitude in degrees on the WGS-84 ellipsoid, or None for a flat
    Earth. A *place* is a position as users write it: latitude, longitude and height on a round
    Earth; north, east and down on a flat one. All arrays have shape (..., 3).
    """

    origin: tuple[float, float] | None = None

    def to_world(self, places: Array) -> Array:
        """World positions of `places`, in metres."""
        if self.origin is None:
            return np.array(places, dtype=float)
        centre, axes = self._pose
        ecef = np.stack(pymap3d.geodetic2ecef(*np.moveaxis(places, -1, 0)), axis=-1)
        return (ecef - centre) @ axes

    def to_places(self, positions: Array) -> Array:
        """The inverse of `to_world`."""
        if self.origin is None or not positions.size:
            return np.array(positions, dtype=float)
        centre, axes = self._pose
        ecef = positions.reshape(-1, 3) @ axes.T + centre
        return np.column_stack(pymap3d.ecef2geodetic(*ecef.T)).reshape(positions.shape)

    def local_axes(self, places: Array) -> Array:
        """Rotations from each place's own NED to world axes, shape (..., 3, 3)."""
        if self.origin is None:
            return np.broadcast_to(np.eye(3), (*places.shape, 3))
        return self._pose[1].T @ _ned_in_ecef(places[..., 0], places[..., 1])

    def altitude(self, positions: Array) -> tuple[Array, Array]:
        """Height above the ellipsoid (or above down = 0), and the unit vector along it."""
        places = self.to_places(positions)
        height = -places[..., 2] if self.origin is None else places[..., 2]
        return height, -self.local_axes(places)[..., 2]

    def elevation(self, sites: Array, axes: Array, plots: Array) -> Array:
        """The elevation at which range, azimuth and altitude (`plots`, shape (n, 3)) meet.

        The sensors stand at `sites` and have the orientation `axes`, (n, 3, 3), in the world.
        """
        distance, azimuth, altitude = plots.T
        sine = np.zeros(len(plots))
        for _ in range(4):  # height is nearly linear in the sine, so this converges in two steps
            level = np.sqrt(1 - sine**2)
            local = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), -sine], axis=-1)
            height, _ = self.altitude(sites + np.einsum("nij,nj,n->ni", axes, local, distance))
            sine = np.clip(sine + (altitude - height) / np.maximum(distance, 1e-9), -1, 1)
        return np.arcsin(sine)

    @cached_property
    def _pose(self) -> tuple[Array, Array]:
        assert self.origin is not None
        latitude, longitude = np.array(self.origin)
        centre = np.array(pymap3d.geodetic2ecef(latitude, longitude, 0.0))
        return centre, _ned_in_ecef(latitude, longitude)


def _ned_in_ecef(latitude_deg: Array, longitude_deg: Array) -> Array:
    columns = [
        np.stack(np.broadcast_arrays(*pymap3d.enu2uvw(*enu, latitude_deg, longitude_deg)), axis=-1)
        for enu in ((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, -1.0))
    ]
    return np.stack(columns, axis=-1)
