"""The arrays that a problem is made of: read-only, in metres, seconds and radians."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..errors import InputError
from ..geometry import Array, Earth, is_rotation

CHANNELS = ("range", "azimuth", "elevation", "altitude")
RANGE, AZIMUTH, ELEVATION, ALTITUDE = range(4)
UNNAMED = ""  # the target of a plot that names none
# Noise can carry a reading a little past the zenith; more than this is a mistake.
HIGHEST_ELEVATION = np.radians(91.0)


def freeze(owner: Any, **shapes: tuple[type, tuple[int, ...]]) -> None:
    """Replace the named fields of `owner` by read-only copies of the given type and shape."""
    for name, (dtype, shape) in shapes.items():
        try:
            array: Array = np.array(getattr(owner, name), dtype=dtype, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must be an array of numbers: {error}") from error
        if array.shape != shape:
            raise InputError(f"{name} must have shape {shape}, not {array.shape}")
        if dtype is float:  # one bit pattern for zero and one for NaN, so that hashes agree
            array += 0.0
            array[np.isnan(array)] = np.nan
        array.setflags(write=False)
        object.__setattr__(owner, name, array)


def require(holds: Array, what: str, demand: str) -> None:
    """Raise for the first item, along the first axis, for which `holds` is false."""
    if not holds.all():
        raise InputError(f"{what} {np.argwhere(~holds)[0, 0]}: {demand}")


def sorting(*keys: Array) -> Array | None:
    """The order that sorts by the last key first, or None if they are sorted already."""
    rising = np.ones(max(len(keys[0]) - 1, 0), bool)
    for key in keys:
        rising = (key[1:] > key[:-1]) | (key[1:] == key[:-1]) & rising
    return None if rising.all() else np.lexsort(keys)


def _left_out() -> Array:
    return np.empty(0)


def _fill(owner: Any, name: str, shape: int | tuple[int, int], default: float) -> None:
    """Give an optional column its length, unless it says something other than `default`."""
    if np.isclose(getattr(owner, name), default, 0, 0, equal_nan=True).all():
        object.__setattr__(owner, name, np.full(shape, default))


def stand_in(sites: Array, marks: Array | None) -> Array:
    """What stands for a site that is unknown: the middle of the known `sites`, or else `marks`."""
    known = sites if len(sites) or marks is None else marks
    return np.sort(known, axis=0).mean(axis=0) if len(known) else np.zeros(3)


class Part:
    """Base of the frozen parts."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickling runs the constructor, so that the arrays are read-only again."""
        return type(self), tuple(getattr(self, item.name) for item in fields(self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Sensors(Part):
    """S sensors.

    sites: (S, 3), in the world axes of `earth`.
    mountings: (S, 3, 3), the nominal rotation M from sensor axes to the site's own NED.
    sigmas: (S, 4), the noise of each of `CHANNELS`; NaN where it is not stated.
    prior_sigmas: (S,), the spread of the misalignment about each axis; NaN for no prior.
    site_sigmas: (S,), how well each site was surveyed, along each axis; NaN if not stated.
    unsurveyed: (S,), whether the site is unknown. Then `sites` holds a `stand_in`.
    platform: (S,), an index into the problem's platforms, or -1 for a fixed sensor. Of a moving
        one, `sites` holds the middle of its path, and M leads to the body's axes.
    levers: (S, 3), from the point that the platform's log follows to the sensor, in body axes.
    focals: (S,), pixels to the radian, of a sensor that reads pixels; else NaN.
    """

    names: tuple[str, ...]
    sites: Array
    mountings: Array
    sigmas: Array
    prior_sigmas: Array
    earth: Earth = field(default_factory=Earth)
    site_sigmas: Array = field(default_factory=_left_out)
    unsurveyed: Array = field(default_factory=_left_out)
    platform: Array = field(default_factory=_left_out)
    levers: Array = field(default_factory=_left_out)
    focals: Array = field(default_factory=_left_out)

    def __post_init__(self) -> None:
        count = len(self.names)
        object.__setattr__(self, "names", tuple(map(str, self.names)))
        _fill(self, "site_sigmas", count, np.nan)
        _fill(self, "unsurveyed", count, 0)
        _fill(self, "platform", count, -1)
        _fill(self, "levers", (count, 3), 0)
        _fill(self, "focals", count, np.nan)
        freeze(
            self,
            sites=(float, (count, 3)),
            mountings=(float, (count, 3, 3)),
            sigmas=(float, (count, 4)),
            prior_sigmas=(float, (count,)),
            site_sigmas=(float, (count,)),
            unsurveyed=(bool, (count,)),
            platform=(np.int64, (count,)),
            levers=(float, (count, 3)),
            focals=(float, (count,)),
        )
        if len(set(self.names)) < count:
            raise InputError("two sensors have the same name; give each its own")
        require(np.isfinite(self.sites), "sensor", "its site must be finite")
        require(np.isfinite(self.levers), "sensor", "its lever arm must be finite")
        require(is_rotation(self.mountings), "sensor", "its mounting must be a rotation matrix")
        for sigmas in (self.sigmas, self.prior_sigmas, self.site_sigmas):
            require(~(sigmas <= 0) & ~np.isinf(sigmas), "sensor", "a sigma must be positive")

    def __len__(self) -> int:
        return len(self.names)

    @property
    def moving(self) -> Array:
        """(S,): whether each rides on a platform."""
        return self.platform >= 0

    @cached_property
    def local_axes(self) -> Array:
        """(S, 3, 3): from each site's own NED to world axes."""
        axes = self.earth.local_axes(self.earth.to_places(self.sites))
        axes.setflags(write=False)
        return axes


@dataclass(frozen=True, eq=False)
class Plots(Part):
    """N measurements, each of one target by one sensor at that sensor's own time.

    sensor, target: (N,) indices. time: (N,).
    values: (N, 4), the `CHANNELS`; NaN where one was not measured.
    row: (N,), where each plot stood in the campaign, from 0.
    lift: (N,), how far above the target the point that was aimed at lay, less how far above
        its site the sensor stood: a prism's pole minus the instrument's tripod.
    spread: (N, 2), the noise of azimuth and elevation over their sensor's, as it changes across
        a lens's field; (N, 0) if it never does.
    """

    sensor: Array
    target: Array
    time: Array
    values: Array
    row: Array
    lift: Array = field(default_factory=_left_out)
    spread: Array = field(default_factory=_left_out)

    def __post_init__(self) -> None:
        count = np.size(self.sensor)
        _fill(self, "lift", count, 0.0)
        _fill(self, "spread", (count, 0), 1.0)
        freeze(
            self,
            sensor=(np.int64, (count,)),
            target=(np.int64, (count,)),
            time=(float, (count,)),
            values=(float, (count, 4)),
            row=(np.int64, (count,)),
            lift=(float, (count,)),
            spread=(float, (count, 2 * bool(np.size(self.spread)))),
        )
        values, has = self.values, ~np.isnan(self.values)
        require(np.isfinite(self.time), "plot", "its time must be finite")
        require(np.isfinite(self.lift), "plot", "its lift must be finite")
        require(~np.isinf(values), "plot", "infinity is no measurement; use NaN for none")
        require(~(values[:, RANGE] <= 0), "plot", "its range must be positive")
        require(
            ~(np.abs(values[:, ELEVATION]) > HIGHEST_ELEVATION),
            "plot",
            "its elevation must lie within ±π/2; angles are radians here",
        )
        require(
            has[:, AZIMUTH] | has[:, RANGE] & ~has[:, ELEVATION],
            "plot",
            "it needs an azimuth, or a range and no elevation",
        )
        require(self.spread > 0, "plot", "its spread must be positive")

    def __len__(self) -> int:
        return len(self.sensor)

    @cached_property
    def order(self) -> Array | None:
        """That of target, time and sensor, as from `sorting`."""
        return sorting(self.values[:, AZIMUTH], self.sensor, self.time, self.target)

    @cached_property
    def readings(self) -> Array:
        """How often each sensor, up to the last that has a plot, read each of `CHANNELS`."""
        plots, missing = np.bincount(self.sensor), np.isnan(self.values.T, order="C")
        return np.column_stack(
            [
                plots - np.bincount(self.sensor[own], minlength=len(plots)) if own.any() else plots
                for own in missing
            ]
        )

    def copies(self) -> Array:
        """The indices of the plots that repeat the one before them in every value."""
        at = np.flatnonzero(
            (self.sensor[1:] == self.sensor[:-1]) & (self.time[1:] == self.time[:-1])
        )
        if not len(at):
            return at
        same = np.isclose(self.values[at], self.values[at + 1], 0, 0, equal_nan=True).all(axis=1)
        return at[same & (self.target[at] == self.target[at + 1])] + 1

    def take(self, which: Array) -> Self:
        """The plots that an index array or a mask selects."""
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})


@dataclass(frozen=True, eq=False)
class Reference(Part):
    """Where targets really were: `position` (R, 3) in world axes; `sigma` NaN if not stated."""

    target: Array
    time: Array
    position: Array
    sigma: Array

    def __post_init__(self) -> None:
        count = np.size(self.target)
        freeze(
            self,
            target=(np.int64, (count,)),
            time=(float, (count,)),
            position=(float, (count, 3)),
            sigma=(float, (count,)),
        )
        require(np.isfinite(self.time), "reference point", "its time must be finite")
        require(np.isfinite(self.position), "reference point", "its position must be finite")
        require(~(self.sigma <= 0), "reference point", "its sigma must be positive")

    def __len__(self) -> int:
        return len(self.target)

    def take(self, which: Array) -> Self:
        """The points that an index array or a mask selects."""
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})
