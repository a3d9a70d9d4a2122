"""Simulated traffic, and sensors that log it with neither common names nor a common clock.

It shares no code with the product's geometry. A path is a function from times to (n, 3) positions
north, east and down.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from boresight.problem import Plots, Problem, Reference, Sensors


def aircraft(random, seconds, size=4e4):
    """Straight legs and standard turns, climbing or descending gently."""
    time = np.arange(-60.0, seconds + 60)
    rate = np.zeros(len(time))
    for start in random.uniform(0, len(time), len(time) // 250).astype(int):
        rate[start : start + random.integers(15, 50)] = random.choice([-1, 1]) * np.radians(2.5)
    heading = random.uniform(0, 2 * np.pi) + np.cumsum(rate)
    level = np.cumsum(random.uniform(100, 240) * np.c_[np.cos(heading), np.sin(heading)], axis=0)
    level += random.uniform(-size, size, 2) - level.mean(axis=0)
    height = random.uniform(3000, 10000) + random.uniform(-3, 3) * (time - seconds / 2)
    return CubicSpline(time, np.c_[level, -height])


def wanderer(random, seconds, size, heights, leg_s):
    """A smooth path through random waypoints, one for each `leg_s` seconds."""
    time = np.arange(-3 * leg_s, seconds + 4 * leg_s, leg_s) + random.uniform(0, leg_s)
    level = random.uniform(-size, size, (len(time), 2))
    return CubicSpline(time, np.c_[level, -random.uniform(*heights, len(time))])


def formation(random, seconds, count=4, spacing=500.0):
    """Aircraft in echelon, at one height."""
    leader, angle = aircraft(random, seconds, 1e4), random.uniform(0, 2 * np.pi)
    step = spacing * np.array([np.cos(angle), np.sin(angle), 0])
    return [lambda time, k=k: leader(time) + k * step for k in range(count)]


def airways(random, seconds, count=8):
    """Aircraft at one speed and height, on four straight airways 9 km apart."""
    velocity = np.array([180.0, 120.0, 0.0])
    aside = 9000 * np.array([-120.0, 180.0, 0.0]) / np.linalg.norm(velocity)
    places = [(k % 4 - 1.5) * aside + [0, 0, -9000] for k in range(count)]
    passing = random.uniform(0.1, 0.9, count) * seconds
    return [
        lambda time, place=place, when=when: place + np.outer(time - when, velocity)
        for place, when in zip(places, passing, strict=True)
    ]


def circuit(period):
    """A figure of eight that is flown again and again."""

    def path(time):
        phase = 2 * np.pi * time / period
        return np.c_[40 * np.sin(phase), 25 * np.sin(2 * phase + 1), -35 - 10 * np.cos(phase + 2)]

    return path


@dataclass(frozen=True)
class Scene:
    """Sensors, and for each the paths that it sees. A kind is `3d`, `2d` or `altitude`."""

    seed: int
    seconds: float
    sites: np.ndarray
    mountings: Rotation
    misalignments: Rotation
    kinds: tuple
    periods: tuple
    sigmas: tuple  # of range, azimuth, elevation and altitude
    paths: list
    clutter: float = 0.0
    missed: float = 0.0
    offsets: tuple | float = 0.0
    drifts: tuple | float = 0.0
    track_life_s: float = 200.0
    stated: bool = True
    reference: bool = False

    def but(self, **changes):
        return replace(self, **changes)

    def some(self, sensors):
        """With these sensors alone."""
        listed = {
            key: [getattr(self, key)[s] for s in sensors] for key in ("kinds", "periods", "paths")
        }
        rows = {key: getattr(self, key)[sensors] for key in ("sites", "mountings", "misalignments")}
        return replace(self, **listed, **rows)

    def first(self, count):
        return self.some(list(range(count)))

    def log(self, names):
        """A problem with `true` names, `own` track numbers or `none`, and each row's real target.

        Clutter is target -1. With true names it is left out.
        """
        random, count = np.random.default_rng([self.seed, 1]), len(self.sites)
        rows = [self._sensor(s, random) for s in range(count)]
        sensor, real, number, time, values = map(np.concatenate, zip(*rows, strict=True))
        offsets, drifts = (np.broadcast_to(v, count)[sensor] for v in (self.offsets, self.drifts))
        time = time + offsets + drifts * (time - self.seconds / 2)
        target = {"true": real, "own": number, "none": 0 * real}[names]
        plots = Plots(sensor, target, time, values, np.arange(len(time)))
        plots = plots.take((real >= 0) | (names == "none"))
        labels = [""] if names == "none" else [str(k) for k in range(target.max() + 1)]
        reference = None
        if self.reference:
            time = np.arange(0, self.seconds)
            first = 0 if names == "true" else len(labels)
            labels += [] if names == "true" else [f"r{k}" for k in range(len(self.paths[0]))]
            points = np.concatenate([path(time) for path in self.paths[0]])
            reference = Reference(
                first + np.arange(len(points)) // len(time),
                np.resize(time, len(points)),
                points + random.normal(0, self.sigmas[0] / 5, points.shape),
                np.full(len(points), self.sigmas[0] / 5),
            )
        sensors = Sensors(
            tuple(f"s{s + 1}" for s in range(count)),
            self.sites,
            self.mountings.as_matrix(),
            np.tile(self.sigmas if self.stated else np.nan * np.ones(4), (count, 1)),
            np.full(count, np.nan),
        )
        truth = (self.mountings * self.misalignments).as_matrix()
        return Problem(sensors, plots, tuple(labels), reference, truth=truth), real

    def _sensor(self, s, random):
        period, kind = self.periods[s], self.kinds[s]
        scans = np.arange(random.uniform(0, period), self.seconds - period, period)
        rows, numbers = [], 1
        for k in random.permutation(len(self.paths[s])):
            path, time = self.paths[s][k], scans
            if kind != "2d":  # the beam goes round
                time = scans + period * np.unwrap(self._read(s, path(scans))[:, 1]) / (2 * np.pi)
            values = self._read(s, path(time)) + random.normal(0, self.sigmas, (len(time), 4))
            breaks = np.cumsum(random.random(len(time)) < period / self.track_life_s)
            seen = random.random(len(time)) >= self.missed
            rows.append(np.c_[np.full(len(time), k), numbers + breaks, time, values][seen])
            numbers += breaks[-1] + 1
        rows = np.concatenate(rows)
        extra = int(self.clutter * len(rows))
        false = random.uniform(rows.min(axis=0), rows.max(axis=0), (extra, 7))
        turn = false[:, 4] % (2 * np.pi) / (2 * np.pi) * (kind != "2d")
        false[:, :3] = np.c_[-np.ones((extra, 2)), random.choice(scans, extra) + period * turn]
        false[:, 6] = np.minimum(false[:, 6], 0.9 * false[:, 3])
        rows = np.concatenate([rows, false])
        rows[:, {"3d": [6], "2d": [3, 6], "altitude": [5]}[kind]] = np.nan
        return np.full(len(rows), s), *rows[:, :2].T.astype(int), rows[:, 2], rows[:, 3:]

    def _read(self, s, points):
        axes = self.mountings[s] * self.misalignments[s]
        x, y, z = axes.inv().apply(points - self.sites[s]).T
        distance = np.sqrt(x**2 + y**2 + z**2)
        return np.c_[distance, np.arctan2(y, x), np.arcsin(-z / distance), -points[:, 2]]


def _ring(random, count, radius, heights):
    angle = 2 * np.pi * (np.arange(count) + random.uniform(-0.25, 0.25, count)) / count
    level = radius * random.uniform(0.8, 1.2, (count, 1)) * np.c_[np.cos(angle), np.sin(angle)]
    return np.c_[level, -random.uniform(*heights, count)], np.degrees(angle)


def radars(seed, targets=8, kind="3d", any_yaw=False, traffic=None, apart=False, seconds=600.0):
    """Four radars, 2° off. If `apart`, each sees traffic of its own."""
    random = np.random.default_rng(seed)
    angles = random.uniform(-2, 2, (4, 3)) * ([1, 0, 0] if kind == "altitude" else 1)
    angles[:, 0] += any_yaw * random.uniform(-180, 180, 4)
    traffic = traffic or (lambda *given: [aircraft(*given) for _ in range(targets)])
    paths = [traffic(random, seconds) for _ in range(4)]
    return Scene(
        seed,
        seconds,
        _ring(random, 4, 2.5e4, (0, 500))[0],
        Rotation.identity(4),
        Rotation.from_euler("ZYX", angles, degrees=True),
        (kind,) * 4,
        (4.0, 4.8, 5.0, 6.0),
        (20.0, 2e-3, 3e-3, 15.0),
        paths if apart else paths[:1] * 4,
    )


def _cameras(seed, seconds, count, radius, heights, pitch, period, sigma, traffic, apart):
    random = np.random.default_rng(seed)
    sites, bearing = _ring(random, count, radius, heights)
    facing = np.c_[bearing + 180, np.full(count, pitch), np.zeros(count)]
    axes = random.normal(size=(count, 3))
    paths = [traffic(random) for _ in range(count)]
    return Scene(
        seed,
        seconds,
        sites,
        Rotation.from_euler("ZYX", facing, degrees=True),
        Rotation.from_rotvec(5 * axes / np.linalg.norm(axes, axis=1)[:, None], degrees=True),
        ("2d",) * count,
        (period,) * count,
        (0.1, sigma, sigma, 0.1),
        paths if apart else paths[:1] * count,
        track_life_s=seconds / 3,
    )


def drones(seed, targets=4, apart=False, seconds=100.0):
    """Four cameras round a field, 5° off, at five frames a second."""

    def traffic(random):
        return [wanderer(random, seconds, 45, (15, 60), 10) for _ in range(targets)]

    return _cameras(seed, seconds, 4, 110, (0, 4), 15, 0.2, 1e-3, traffic, apart)


def people(seed, targets=5, apart=False, seconds=40.0):
    """Five cameras under a ceiling, 5° off, that see the heads of people who walk about."""

    def traffic(random):
        heights = random.uniform(1.55, 1.9, targets)
        return [wanderer(random, seconds, 2.5, (h, h + 0.02), 3.5) for h in heights]

    return _cameras(seed, seconds, 5, 6, (2.6, 3.2), -15, 0.1, 3e-3, traffic, apart)


def purity(matched, real):
    """The share of matched plots that are of the real target that most of their neighbours are.

    Neighbours are the twenty plots before and after, in time, that were given the same name.
    """
    plots = matched.problem.plots
    plots = plots.take(np.array(matched.problem.targets)[plots.target] != "")
    truth, right = real[plots.row], 0
    for own in np.split(truth, np.flatnonzero(np.diff(plots.target)) + 1):
        for part in np.array_split(own, len(own) // 40 + 1):
            right += np.bincount(part[part >= 0]).max(initial=0)
    return right / max(len(truth), 1)
