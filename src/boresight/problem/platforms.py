"""The vehicles that carry sensors: where each was, and how it lay, at any time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Array, from_rotvec, is_rotation, to_rotvec
from .parts import Part, freeze, require
from .timeline import GAP_IN_SCANS


class Motion(NamedTuple):
    """Of a body at n times, in world axes. attitude: (n, 3, 3), from body axes. spin: rad/s."""

    position: Array
    attitude: Array
    velocity: Array
    spin: Array


@dataclass(frozen=True, eq=False)
class Platforms(Part):
    """The logs of some platforms, K poses in all, kept in order of platform and time.

    platform: (K,) indices into `names`. time: (K,). position: (K, 3), in world axes.
    attitude: (K, 3, 3), from the body's forward, right and down to world axes.
    """

    names: tuple[str, ...]
    platform: Array
    time: Array
    position: Array
    attitude: Array

    def __post_init__(self) -> None:
        count = np.size(self.platform)
        shapes = {
            "platform": (np.int64, (count,)),
            "time": (float, (count,)),
            "position": (float, (count, 3)),
            "attitude": (float, (count, 3, 3)),
        }
        freeze(self, **shapes)
        require(np.isfinite(self.time), "pose", "its time must be finite")
        require(np.isfinite(self.position), "pose", "its position must be finite")
        require(is_rotation(self.attitude), "pose", "its attitude must be a rotation matrix")
        if set(np.unique(self.platform).tolist()) != set(range(len(self.names))):
            raise InputError("each platform needs poses, and each pose a platform")
        ties = self.attitude[:, 0, 1], self.position[:, 0]  # whatever the order of the rows was
        order = np.lexsort((*ties, self.time, self.platform))
        fresh = (np.diff(self.time[order]) != 0) | (np.diff(self.platform[order]) != 0)
        order = order[np.append(True, fresh)]
        for name in shapes:
            object.__setattr__(self, name, getattr(self, name)[order])
            getattr(self, name).setflags(write=False)

    @cached_property
    def _first(self) -> Array:
        return np.searchsorted(self.platform, np.arange(len(self.names) + 1))

    @cached_property
    def _joined(self) -> Array:
        """(K,): whether the next pose follows without a gap."""
        steps, joined = np.diff(self.time), np.zeros(len(self.time), bool)
        for start, end in zip(self._first[:-1], self._first[1:] - 1, strict=True):
            if end > start:  # a log may be ragged, so its usual step is one of the longer
                usual = np.quantile(steps[start:end], 0.9, method="lower")
                joined[start:end] = steps[start:end] <= GAP_IN_SCANS * usual
        return joined

    @cached_property
    def _rates(self) -> tuple[Array, Array, Array]:
        """From each pose to the next, the seconds and the turn in a second; and its velocity."""
        joined = self._joined[:, None]
        seconds = np.where(joined, np.diff(self.time, append=0)[:, None], 1)
        turn = to_rotvec(np.roll(self.attitude, -1, axis=0) @ self.attitude.mT)
        chord = joined * (np.roll(self.position, -1, axis=0) - self.position) / seconds
        # The slope of the parabola through a pose and its neighbours.
        weight = joined / seconds
        total = weight + np.roll(weight, 1, axis=0)
        velocity = (weight * chord + np.roll(weight * chord, 1, axis=0)) / total.clip(1e-300)
        starts = np.flatnonzero(self._joined & ~np.roll(self._joined, 1))
        ends = np.flatnonzero(~self._joined & np.roll(self._joined, 1))
        velocity[starts] = 2 * chord[starts] - velocity[starts + 1]
        velocity[ends] = 2 * chord[ends - 1] - velocity[ends - 1]
        return seconds, joined * turn / seconds, velocity

    def _locate(self, platform: Array, time: Array) -> tuple[Array, Array]:
        """The pose that starts the nearest step of the log, and the seconds to that step."""
        index, beyond = np.zeros(len(time), int), np.zeros(len(time))
        for p in np.unique(platform):
            own, (start, end) = platform == p, self._first[p : p + 2]
            when = time[own]
            before = start + (np.searchsorted(self.time[start:end], when, "right") - 1).clip(0)
            after = np.minimum(before + 1, end - 1)
            within = self._joined[before] & (when >= self.time[before])
            lags = np.abs(when - self.time[[before, after]])
            nearest = np.where(within | (lags[0] <= lags[1]), before, after)
            index[own] = nearest - (~self._joined[nearest] & self._joined[nearest - 1])
            beyond[own] = ~within * lags.min(axis=0)
        return index, beyond

    def covers(self, platform: Array, time: Array) -> Array:
        """Whether each time lies within the log of its platform, and in no gap."""
        return self._locate(platform, time)[1] <= 1e-6

    def at(self, platform: Array, time: Array) -> Motion:
        """Positions follow a cubic, and attitudes the shortest turn from one pose to the next.

        Nothing is drawn across a gap: for a time that the log does not cover, the motion at its
        nearest edge goes on for one step, and then stands.
        """
        k, _ = self._locate(platform, time)
        seconds, spin, velocity = self._rates
        step, later = seconds[k], k + self._joined[k]
        asked = (time - self.time[k])[:, None] / step
        phase = asked.clip(-1, 2)
        u, chord = phase.clip(0, 1), (self.position[later] - self.position[k]) / step
        first, last = velocity[k] - chord, velocity[later] - chord
        rate = chord + first * (1 - u) * (1 - 3 * u) + last * u * (3 * u - 2)
        way = u * (chord + (1 - u) * (first * (1 - u) - last * u)) + (phase - u) * rate
        attitude = from_rotvec(spin[k] * step * phase) @ self.attitude[k]
        moving = phase == asked
        return Motion(self.position[k] + step * way, attitude, moving * rate, moving * spin[k])
