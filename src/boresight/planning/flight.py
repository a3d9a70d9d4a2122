"""An intended campaign, and the plots that it would give without noise or bias."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy.interpolate import PchipInterpolator

from ..campaign.reading import read_plan
from ..campaign.schema import DISTORTION, PINHOLE, numbers
from ..declared.channels import CHANNELS
from ..declared.sight import Globe, Pose, look
from ..errors import InputError
from ..files.limits import check_memory
from ..geometry import Array
from ..geometry.lens import Lens
from ..problem import (
    ALTITUDE,
    AZIMUTH,
    ELEVATION,
    RANGE,
    Plots,
    Problem,
    Reference,
    Sensors,
    Settings,
)
from ..problem.reading import from_campaign

_PLOT_BYTES = 2000  # through the longest remedy


@dataclass(frozen=True, eq=False)
class Flight:
    """path: where the targets will be, in order of target and time.

    lenses: of the cameras, which see only what falls in their images. marks: the still targets.
    periods: (S,), seconds between a sensor's scans; None if each sees every row of the path.
    reach: (S,), in metres. reference_sigma: of a GNSS log of the targets, if they carry one.
    """

    sensors: Sensors
    lenses: dict[int, Lens]
    path: Reference
    targets: tuple[str, ...]
    marks: tuple[str, ...]
    settings: Settings
    periods: Array | None
    reach: Array
    reference_sigma: float | None

    @classmethod
    def read(
        cls, sensors: Any, track: Any, periods: Any, reach: Any, gnss: Any, **options: Any
    ) -> "Flight":
        """From files or data frames. `options` are for reading, and fields of `Settings`."""
        options.setdefault("estimate", "rotation")
        settings = Settings(**Settings.take_from(options))
        if settings.holdout_reference:
            raise InputError("a plan has no reference to hold out; leave --holdout-reference out")
        campaign = read_plan(sensors, track, **options)
        problem, count = from_campaign(campaign), len(campaign.sensors)
        assert problem.reference is not None
        network, lenses = _with_lenses(problem.sensors, campaign.sensors)
        _check(network, campaign.files[0].summary["name"])
        return cls(
            network,
            lenses,
            problem.reference,
            problem.targets,
            problem.marks,
            settings,
            None if periods is None else _positive("--periods", periods, count),
            np.full(count, np.inf) if reach is None else _positive("--reach-m", reach, count),
            None if gnss is None else float(_positive("--reference-sigma-m", gnss, 1)[0]),
        )

    @cached_property
    def problem(self) -> Problem:
        """Each sensor reads the channels whose sigmas it states."""
        sensors, parts = self.sensors, []
        if self.periods is not None:
            scans = np.ptp(self.path.time) * len(self.targets) * np.sum(1 / self.periods)
            check_memory("too large a plan", _PLOT_BYTES * scans, "give longer --periods")
        for s in range(len(sensors)):
            # Scans start in no common rhythm, as those of sensors on their own clocks do.
            seen = (
                self.path if self.periods is None else self._every(self.periods[s], s * 0.618 % 1)
            )
            distance = np.linalg.norm(seen.position - sensors.sites[s], axis=1)
            seen = seen.take((distance > 0) & (distance <= self.reach[s]) & self._in_view(s, seen))
            parts.append((np.full(len(seen), s), seen.target, seen.time, self._read(s, seen)))
        sensor, target, time, values = map(np.concatenate, zip(*parts, strict=True))
        if not len(sensor):
            raise InputError("no sensor would see the path; check it, the mountings and --reach-m")
        reference = None
        if self.reference_sigma is not None:
            logged = self.path if self.periods is None else self._every(self.periods.min(), 0)
            reference = replace(logged, sigma=np.full(len(logged), self.reference_sigma))
        plots = Plots(sensor, target, time, values, np.arange(len(sensor)))
        return Problem(sensors, plots, self.targets, reference, self.settings, marks=self.marks)

    def and_again(self, positions: Array) -> "Flight":
        """With the whole path flown once more afterwards, through other `positions`."""
        path = self.path
        both = Reference(
            np.append(path.target, path.target + len(self.targets)),
            np.append(path.time, path.time + np.ptp(path.time)),
            np.vstack([path.position, positions]),
            np.tile(path.sigma, 2),
        )
        return replace(self, path=both, targets=self.targets * 2)

    def _every(self, period: float, phase: float) -> Reference:
        """The path at steady times, on a curve that does not overshoot its rows."""
        path, parts = self.path, []
        for target in np.unique(path.target):
            own = np.flatnonzero(path.target == target)
            time, first = np.unique(path.time[own], return_index=True)
            position = path.position[own[first]]
            if len(time) > 1:
                curve = PchipInterpolator(time, position)
                position = curve(time := np.arange(time[0] + phase * period, time[-1], period))
            parts.append((np.full(len(time), target), time, position, np.full(len(time), np.nan)))
        return Reference(*map(np.concatenate, zip(*parts, strict=True)))

    def _in_view(self, s: int, seen: Reference) -> Array:
        """An image is taken to be centred on its principal point."""
        if (lens := self.lenses.get(s)) is None:
            return np.ones(len(seen), bool)
        axes = self.sensors.local_axes[s] @ self.sensors.mountings[s]
        pixels = lens.to_pixels((seen.position - self.sensors.sites[s]) @ axes)
        return np.abs(pixels / (lens.cx, lens.cy) - 1).max(axis=1) < 1

    def _read(self, s: int, seen: Reference) -> Array:
        sensors, still = self.sensors, (0.0, 0.0, 0.0)
        local = sensors.local_axes[s]
        axes = tuple((local @ sensors.mountings[s]).T)
        pose = Pose(tuple(sensors.sites[s]), axes, tuple(local.T), axes, tuple(-local[:, 2]))
        sight = look(Globe(False, still, still), pose, tuple(seen.position.T), still, 0.0)
        values = [channel.reading(sight) for channel in CHANNELS[:ALTITUDE]]
        table = np.column_stack([*values, sensors.earth.altitude(seen.position)[0]])
        reads = sensors.sigmas[s] > 0
        reads[ALTITUDE] &= not reads[ELEVATION]
        return np.where(reads, table, np.nan)


def _with_lenses(sensors: Sensors, listing: pl.DataFrame) -> tuple[Sensors, dict[int, Lens]]:
    """The cameras' lenses, and their `sigma_px` as angles."""
    intrinsics, sigmas = numbers(listing, *PINHOLE, *DISTORTION), sensors.sigmas.copy()
    lenses = {
        s: Lens(*np.nan_to_num(own).tolist()) for s, own in enumerate(intrinsics) if own[0] > 0
    }
    for s, pixels in enumerate(numbers(listing, "sigma_px")[:, 0]):
        if s in lenses and pixels > 0:
            sigmas[s, AZIMUTH : ELEVATION + 1] = pixels / lenses[s].focal
    return replace(sensors, sigmas=sigmas), lenses


def _check(sensors: Sensors, file: str) -> None:
    for name, has, lost in zip(sensors.names, sensors.sigmas > 0, sensors.unsurveyed, strict=True):
        if lost:
            raise InputError(f"{file}: a plan needs a site for {name}; a rough one will do")
        if not (has[AZIMUTH] or (has[RANGE] and not has[ELEVATION])):
            raise InputError(
                f"{file}: a plan takes the kind and the noise of {name} from its sigmas; give it "
                "sigma_az_deg, sigma_el_deg, sigma_range_m or sigma_altitude_m for each thing that "
                "it measures, or sigma_px and a lens"
            )


def _positive(flag: str, given: Any, count: int) -> Array:
    """Numbers, or a comma list of them, repeated to `count`."""
    try:
        values = np.array(given.split(",") if isinstance(given, str) else given, float, ndmin=1)
    except (TypeError, ValueError):
        values = np.zeros(1)
    if not (0 < values.size <= count and (np.isfinite(values) & (values > 0)).all()):
        several = f", or a comma list of up to {count}, one for each sensor" * (count > 1)
        raise InputError(f"{flag} must be a positive number{several}, not {given!r}")
    return np.resize(values, count)
