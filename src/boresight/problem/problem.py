"""The problem that every solver is given."""

import hashlib
import json
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from ..declared.blocks import BLOCKS
from ..declared.kinds import kind_of
from ..errors import InputError, unknown
from ..geometry import Array, is_rotation, to_bearing
from .aligned import Aligned, interpolate
from .jumps import jumps
from .parts import (
    AZIMUTH,
    ELEVATION,
    RANGE,
    UNNAMED,
    Plots,
    Reference,
    Sensors,
    freeze,
    require,
    sorting,
)
from .platforms import Platforms
from .scenes import STATIC_HINT, may_stand_still
from .settings import Settings
from .timeline import Timeline
from .tracks import Tracks, cut_tracks


@dataclass(frozen=True, eq=False)
class Problem:
    """Sensors, their plots and what is asked of them: frozen, validated, in SI units and radians.

    Plots and reference points are kept sorted by target and time, whatever their order was.
    `truth` holds the true orientations M·A, (S, 3, 3), NaN where unknown. It only scores a
    result: solvers are not shown it, and it is no part of `sha256`.
    marks: the names of targets that stand still. `Settings.static` makes all of them so.
    notes, warnings: from the reading of its files, for every result to repeat.
    """

    sensors: Sensors
    plots: Plots
    targets: tuple[str, ...]
    reference: Reference | None = None
    settings: Settings = field(default_factory=Settings)
    truth: Array | None = None
    platforms: Platforms | None = None
    marks: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        plots, reference, count = self.plots, self.reference, len(self.sensors)
        if not len(plots):
            raise InputError("there are no measurements")
        require((plots.sensor >= 0) & (plots.sensor < count), "plot", "no such sensor")
        require((plots.target >= 0) & (plots.target < len(self.targets)), "plot", "no such target")
        carriers = len(self.platforms.names) if self.platforms else 0
        require(self.sensors.platform < carriers, "sensor", "no such platform")
        if plots.order is not None:
            object.__setattr__(self, "plots", plots.take(plots.order))
        if reference is not None:
            order = sorting(reference.position[:, 0], reference.time, reference.target)
            reference = reference if order is None else reference.take(order)
            object.__setattr__(self, "reference", reference if len(reference) else None)
        if self.truth is not None:
            freeze(self, truth=(float, (count, 3, 3)))
            stated = np.where(np.isnan(self.truth), np.eye(3), self.truth)
            require(is_rotation(stated), "sensor", "its truth must be a rotation matrix")
        self._check_question()

    def _check_question(self) -> None:
        for name in self.settings.fix:
            if name not in self.sensors.names:
                raise InputError(f"--fix: {unknown('sensor', name, self.sensors.names)}")
        if self.fixed.all():
            raise InputError("--fix names every sensor, which leaves nothing to estimate")
        if self.settings.holdout_reference and self.reference is None:
            raise InputError("there is no reference to hold out; import one with --reference")
        for name in np.array(self.sensors.names)[self.fixed & self.sensors.unsurveyed]:
            raise InputError(f"--fix: {name} has no site to hold; give it one, such as 0, 0, 0")
        for name, counts in zip(self.sensors.names, self.readings, strict=True):
            if 0 < counts[ELEVATION] < counts[AZIMUTH]:
                raise InputError(f"sensor {name!r} has an elevation in only some of its plots")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, item.name) for item in fields(self))

    def with_settings(self, **changes: Any) -> "Problem":
        """The same data with other `Settings`, as in `with_settings(fix=["north"])`."""
        settings = replace(self.settings, **changes)
        return self if settings == self.settings else replace(self, settings=settings)

    @property
    def blind(self) -> "Problem":
        """This problem without its truth, as solvers get it."""
        return self if self.truth is None else self._without_truth

    @cached_property
    def _without_truth(self) -> "Problem":
        return replace(self, truth=None)

    @cached_property
    def explicit(self) -> "Problem":
        """As solvers that do not declare `auto` get it."""
        return self.blind.with_settings(estimate=self.settings.named)

    @cached_property
    def has_names(self) -> bool:
        """Whether any plot names its target."""
        if UNNAMED not in self.targets:
            return True
        return bool(np.array([name != UNNAMED for name in self.targets])[self.plots.target].any())

    def check_matchable(self, how: str | None) -> None:
        """Raise unless there are two sources, and the names that the mode `how` needs."""
        if how in ("names", "tracks") and not self.has_names:
            raise InputError(
                "missing column target; add it, or leave --match out, or if all rows are of one "
                "target, name it with --target"
            )
        roving = self.platforms is not None and np.any(self.timeline.roving)
        if self.used_reference is None and self.readings.any(axis=1).sum() < 2 and not roving:
            name = self.sensors.names[self.plots.sensor[0]]
            raise InputError(
                f"only one sensor ({name}) has measurements; registration needs two or more, "
                "or a reference track (--reference)"
                + ", or marks that stand still (--static)"
                * bool(self.sensors.moving.any())
            )

    def check_overlap(self) -> None:
        """Raise unless two sensors, or a sensor and the reference, saw a target together."""
        self.check_matchable(None)
        if not len(self.blind.tracks):
            raise InputError(
                "no shared targets: no two sensors saw a target of the same name at about the "
                "same time; check that target names and clocks agree between sensors"
                + f". {STATIC_HINT}"
                * may_stand_still(self)
            )

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """What each sensor measures: a key of `ALL_KINDS`."""
        return tuple(kind_of(*counts) for counts in self.readings.tolist())

    @cached_property
    def still(self) -> Array:
        """(T,): whether each target stands still."""
        if self.settings.static or not self.marks:
            return np.full(len(self.targets), self.settings.static)
        return np.isin(self.targets, self.marks)

    @cached_property
    def readings(self) -> Array:
        """(S, 4): how often each sensor read each of `CHANNELS`."""
        readings = np.zeros((len(self.sensors), 4), int)
        readings[: len(self.plots.readings)] = self.plots.readings
        return readings

    @cached_property
    def epoch(self) -> float:
        """The middle of the campaign, at which a drifting clock has its `time_offset`."""
        return float(self.plots.time.min() + self.plots.time.max()) / 2

    @cached_property
    def fixed(self) -> Array:
        """(S,): whether each sensor is held at its nominal values."""
        fixed = np.array([name in self.settings.fix for name in self.sensors.names])
        fixed.setflags(write=False)
        return fixed

    @cached_property
    def nominal(self) -> Array:
        """(S, 3, 3): from sensor axes to world axes, if there were no misalignment."""
        nominal = self.sensors.local_axes @ self.sensors.mountings
        nominal.setflags(write=False)
        return nominal

    @property
    def used_reference(self) -> Reference | None:
        """The `sound_reference`, unless it is held out."""
        return None if self.settings.holdout_reference else self.sound_reference

    @cached_property
    def sound_reference(self) -> Reference | None:
        """The reference without its rows at 0, 0, 0 and its other jumps."""
        if self.reference is None:
            return None
        wrong = jumps(self.reference, self.sensors.earth)
        return self.reference.take(~wrong) if wrong.any() else self.reference

    def misalignments(self, orientations: Array) -> Array:
        """Each sensor's A, given its rotation to world axes; a reference after them is ignored."""
        return self.nominal.mT @ orientations[: len(self.sensors)]

    @cached_property
    def timeline(self) -> Timeline:
        """All observations in order of target and time."""
        return self._timeline_for(None)

    def _timeline_for(self, delays: Array | None) -> Timeline:
        timeline = Timeline.of(self.plots, self.used_reference, len(self.sensors), delays)
        if self.platforms is not None:
            posed = np.append(self.posed(delays), np.ones(len(self.used_reference or ()), bool))
            if not posed[: len(self.plots)].any():
                if delays is not None:
                    return self.timeline
                raise InputError(
                    f"the platforms' log (from {self.platforms.time.min():.0f} s) and the "
                    f"measurements (from {self.plots.time.min():.0f} s) share no time; put them on "
                    "one clock"
                )
            timeline = timeline.only(posed[timeline.index])
        if self.still.any():
            timeline = timeline.stilled(self.still, self.epoch, self.sensors.moving)
        return timeline

    def posed(self, delays: Array | None = None) -> Array:
        """(N,): false for a plot at a time that its platform's log does not cover."""
        plots, posed = self.plots, np.ones(len(self.plots), bool)
        if self.platforms is not None:
            own = np.flatnonzero(self.sensors.moving[plots.sensor])
            time = plots.time[own] - (0 if delays is None else delays[plots.sensor[own]])
            posed[own] = self.platforms.covers(self.sensors.platform[plots.sensor[own]], time)
        return posed

    @cached_property
    def tracks(self) -> Tracks:
        """The plots at their own times, in pieces that each follow one smooth track."""
        return self.tracks_for(None)

    def tracks_for(self, time_offsets: Array | None) -> Tracks:
        """The tracks once each sensor's clock is corrected by `time_offsets`."""
        settings, timeline = self.settings, self.timeline
        if time_offsets is not None:
            timeline = self._timeline_for(time_offsets)
        clocks = any(b.acts_on == "clock" and b.name in settings.estimate for b in BLOCKS)
        splines = clocks or settings.window_s is not None or self._reference_keeps_own_times()
        return cut_tracks(timeline, splines and not self.still.all(), settings.max_gap_s)

    def _reference_keeps_own_times(self) -> bool:
        """Whether the sparser of the plots and the reference often misses the other's instants."""
        if self.used_reference is None:
            return False
        instant, theirs = self.timeline.instant, self.timeline.source == len(self.sensors)
        known, seen = (np.bincount(instant, own) > 0 for own in (theirs, ~theirs))
        return bool(np.sum(known & seen) < 0.9 * min(known.sum(), seen.sum()))

    @cached_property
    def windows(self) -> Any:
        """For plugins written against `boresight.model`; see there."""
        return self.windows_for(None)

    def windows_for(self, time_offsets: Array | None) -> Any:
        """As `windows`, once each sensor's clock is corrected by `time_offsets`."""
        return import_module("boresight.model.windows").windows_of(self, time_offsets)

    @cached_property
    def aligned(self) -> Aligned:
        """The tracks interpolated onto common instants. Needs every sensor's elevation."""
        if not set(self.kinds) <= {"3d", "2d"}:
            raise InputError("sensors without elevation cannot be aligned as vectors")
        if self.sensors.moving.any() or self.sensors.unsurveyed.any():
            raise InputError("sensors without a fixed, known site cannot be aligned as vectors")
        values, timeline = self.plots.values, self.timeline
        ranged = ~np.isnan(values[:, RANGE])
        vectors = to_bearing(values[:, AZIMUTH], values[:, ELEVATION])
        vectors *= np.where(ranged, values[:, RANGE], 1)[:, None]
        if self.plots.lift.any():  # down the pole, which stands as the nominal mounting says
            vectors += (self.plots.lift * ranged)[:, None] * self.sensors.mountings[
                self.plots.sensor, 2
            ]
        sites, nominal, fixed = self.sensors.sites, self.nominal, self.fixed
        if (reference := self.used_reference) is not None:
            # It stands well aside, so that its ranges are never near zero.
            size = np.ptp(np.concatenate([sites, reference.position]), axis=0).max()
            site = sites.mean(axis=0) + size * np.array([0.3, 0.0, 0.3])
            vectors = np.concatenate([vectors, reference.position - site])
            ranged = np.append(ranged, np.ones(len(reference), bool))
            sites, fixed = np.vstack([sites, site]), np.append(fixed, True)
            nominal = np.concatenate([nominal, np.eye(3)[None]])
        instants, bearings, ranges, used = interpolate(
            timeline, vectors[timeline.index], ranged[timeline.index], self.settings.max_gap_s
        )
        plots_used = np.bincount(timeline.source[used], minlength=len(sites))[: len(self.sensors)]
        target, time = timeline.target[instants], timeline.time[instants]
        return Aligned(sites, nominal, fixed, bearings, ranges, target, time, plots_used)

    @cached_property
    def sha256(self) -> str:
        """Identifies everything that a solver is shown, whatever the order of the rows was."""
        sensors, plots = self.sensors, self.plots
        words = [sensors.names, sensors.earth.origin, self.settings.to_dict()]
        digest = hashlib.sha256(json.dumps(words).encode())
        arrays = [sensors.sites, sensors.mountings, sensors.sigmas, sensors.prior_sigmas]
        arrays += [plots.sensor, plots.target, plots.time, plots.values]
        if (reference := self.reference) is not None:
            arrays += [reference.target, reference.time, reference.position, reference.sigma]
        # Optional columns count only where they are given, so that older hashes stay valid.
        optional = sensors.site_sigmas, plots.lift, plots.spread, sensors.unsurveyed
        arrays += [a for a in (*optional, self.still) if (abs(a) > 0).any()]
        if (log := self.platforms) is not None:
            arrays += [sensors.platform, sensors.levers]
            arrays += [log.platform, log.time, log.position, log.attitude]
        for array in arrays:
            digest.update(repr(array.shape).encode())
            digest.update(array.data)
        return digest.hexdigest()
