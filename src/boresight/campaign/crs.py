"""Coordinate systems and geoids, through PROJ. Nothing is downloaded."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Array

LOCAL = "local"
GEOCENTRIC = "EPSG:4978"
_MARGIN_DEG = 6.0  # a network may reach into the next zone of a grid


@contextmanager
def _proj() -> Iterator[Any]:
    import pyproj.network

    online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield pyproj
    finally:
        pyproj.network.set_network_enabled(online)


class System:
    """The system that `--crs` names: projected, geocentric or geographic.

    above_sea_level: it has a vertical part, whose heights are not the ellipsoid's.
    """

    def __init__(self, code: str) -> None:
        with _proj() as pyproj:
            try:
                whole = pyproj.CRS.from_user_input(code)
            except pyproj.exceptions.CRSError:
                raise InputError(
                    f"--crs: PROJ knows no system {code!r}; give a code such as EPSG:32632 (UTM "
                    f"zone 32 north), or {LOCAL} for a flat frame of your own"
                ) from None
        self.above_sea_level: bool = whole.is_compound
        self.crs = whole.sub_crs_list[0] if whole.is_compound else whole
        self.name = code if whole.name == "unknown" else whole.name
        if not (self.crs.is_projected or self.crs.is_geocentric or self.crs.is_geographic):
            raise InputError(
                f"--crs: {self.name} does not place a point on the Earth; give a projected or "
                "geocentric system, such as EPSG:32632"
            )

    @property
    def unit(self) -> float:
        """Of its first axis, in metres or radians."""
        return float(self.crs.axis_info[0].unit_conversion_factor)

    @cached_property
    def _transformer(self) -> Any:
        with _proj() as pyproj:
            target = "EPSG:4979" if self.crs.is_geocentric else "EPSG:4326"
            try:
                return pyproj.Transformer.from_crs(self.crs, target, always_xy=True)
            except pyproj.exceptions.ProjError:
                raise InputError(
                    f"--crs: PROJ cannot take {self.name} to WGS-84; give another system"
                ) from None

    def to_geodetic(self, coordinates: Array) -> Array:
        """WGS-84 latitude, longitude and height, (n, 3); NaN where there is no such place.

        coordinates: easting, northing and height; x, y and z; or longitude, latitude and height.
        All are in metres or degrees. A height passes unchanged.
        """
        own = coordinates.T / (math.degrees(self.unit) if self.crs.is_geographic else self.unit)
        if [axis.direction for axis in self.crs.axis_info[:2]] == ["south", "west"]:
            own = own[[1, 0, 2]]  # the one order that PROJ does not put easting first
        with _proj():
            found = self._transformer.transform(*own[: 2 + self.crs.is_geocentric].tolist())
        places = np.column_stack([found[1], found[0], (*found, coordinates[:, 2])[2]])
        return np.where(np.isinf(places), np.nan, places)

    def covers(self, places: Array) -> Array:
        """Whether each place is in or near the area that the system is meant for."""
        if (area := self.crs.area_of_use) is None:
            return np.isfinite(places[:, 0])
        width = (area.east - area.west) % 360 or 360
        eastward = (places[:, 1] - area.west + _MARGIN_DEG) % 360
        northward = np.abs(places[:, 0] - (area.north + area.south) / 2)
        near = northward <= (area.north - area.south) / 2 + _MARGIN_DEG
        return near & (eastward <= width + 2 * _MARGIN_DEG)

    def doubt(self) -> str | None:
        """How well its datum is tied to WGS-84, if that is worse than a receiver's fix."""
        accuracy = self._transformer.accuracy
        if accuracy < 0:
            try:
                accuracy = self._transformer.get_last_used_operation().accuracy
            except RuntimeError:
                return None
        if accuracy < 0:
            return "PROJ knows no shift from its datum to WGS-84, and applies none"
        return f"its datum is tied to WGS-84 to about {accuracy:g} m" if accuracy > 2 else None


def undulation(geoid: float | str, latitude: Array, longitude: Array) -> Array:
    """How far sea level lies above the ellipsoid; NaN outside the grid, if `geoid` names one."""
    if (metres := in_metres(geoid)) is not None:
        return np.full(len(latitude), metres)
    grid = str(Path(geoid).resolve() if Path(str(geoid)).is_file() else geoid)  # type: ignore[arg-type]
    with _proj() as pyproj:
        try:
            if grid.startswith(("http:", "https:", "@")) or grid == "null" or set(grid) & set('",'):
                raise pyproj.exceptions.ProjError(grid)
            shift = pyproj.Transformer.from_pipeline(
                f'+proj=vgridshift +grids="{grid}" +multiplier=1'
            )
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"--geoid: {geoid!r} is neither metres nor a grid that PROJ can open; give the "
                "path of a .tif or .gtx geoid grid on this machine (nothing is downloaded)"
            ) from None
        found = shift.transform(longitude.tolist(), latitude.tolist(), [0.0] * len(latitude))[2]
    return np.where(np.isfinite(found), found, np.nan)


def in_metres(geoid: float | str) -> float | None:
    """The number that `--geoid` gives, or None if it names a grid."""
    try:
        metres = float(str(geoid).replace(",", ".").removesuffix("m"))
    except ValueError:
        return None
    if not abs(metres) <= 120:
        raise InputError(
            f"--geoid {geoid}: sea level lies within 110 m of the ellipsoid everywhere; give its "
            "height above the ellipsoid, in metres"
        )
    return metres
