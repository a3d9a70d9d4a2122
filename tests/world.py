"""A second simulator and Cramér-Rao bound, which share no code with the product."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.spatial.transform import Rotation

import boresight

SIGMAS = np.array([10.0, 3e-3, 3e-3])


def flight(time):
    """The paper's speeds, with legs of 200 s and half turns of 60 s; integrated numerically."""
    fine = np.arange(-20, 920, 0.01)
    lap, within = np.divmod(fine, 260)
    heading = np.pi * np.abs(lap % 2 - np.clip((within - 200) / 60, 0, 1))
    north, east = (np.cumsum(part(heading)) for part in (np.cos, np.sin))
    level = [np.interp(time, fine, axis - axis.mean()) for axis in (north, east)]
    return np.stack([*level, -500 - 10 * time], axis=-1)


def readings(sites, rotations, points):
    """(S, n, 3): range, azimuth and elevation of `points`, (n, 3) or (S, n, 3)."""
    points = np.broadcast_to(points, (len(sites), *np.shape(points)[-2:]))
    seen = [rotations[s].inv().apply(points[s] - site) for s, site in enumerate(sites)]
    x, y, z = np.moveaxis(seen, -1, 0)
    distance = np.sqrt(x**2 + y**2 + z**2)
    return np.stack([distance, np.arctan2(y, x), np.arcsin(-z / distance)], axis=-1)


@dataclass
class World:
    sites: np.ndarray
    rotations: Rotation
    times: np.ndarray
    points: np.ndarray
    ranged: np.ndarray
    values: np.ndarray

    def problem(self, stated=True, **more):
        distance, azimuth, elevation = np.moveaxis(self.values, -1, 0)
        names = ("sigma_range", "sigma_azimuth", "sigma_elevation")
        more = (dict(zip(names, SIGMAS, strict=True)) if stated else {}) | more
        more.setdefault("truth", self.rotations.as_matrix())
        return boresight.from_arrays(
            self.sites, azimuth, elevation, distance, times=self.times, **more
        )

    def but(self, **changes):
        return replace(self, **changes)

    def errors_deg(self, result):
        """(S, 3): about each sensor's z, y and x."""
        found = Rotation.from_matrix([sensor.rotation for sensor in result.sensors])
        return (self.rotations.inv() * found).as_rotvec(degrees=True)[:, ::-1]

    def covariance(self):
        """The bound on the rotation vectors, from numerical derivatives of `readings`."""
        count, n = len(self.sites), len(self.points)
        weight = np.where(np.c_[self.ranged, np.ones((count, 2))], 1 / SIGMAS, 0)[:, None]

        def slope(turn, shift):
            ahead, behind = (
                readings(
                    self.sites,
                    self.rotations * Rotation.from_rotvec(k * turn),
                    self.points + k * shift,
                )
                for k in (1, -1)
            )
            return ((ahead - behind + np.pi) % (2 * np.pi) - np.pi) * weight

        by_turn = np.stack([slope(1e-6 * e, 0) / 2e-6 for e in np.eye(3)], axis=-1)
        by_point = np.stack([slope(0 * e, 1e-2 * e) / 2e-2 for e in np.eye(3)], axis=-1)
        turns = np.einsum("snai,st->nsati", by_turn, np.eye(count)).reshape(n, 3 * count, -1)
        places = by_point.swapaxes(0, 1).reshape(n, 3 * count, 3)
        left = turns - places @ np.linalg.pinv(places) @ turns
        return np.linalg.inv((left.mT @ left).sum(axis=0))

    def bound_mrad(self):
        return 1e3 * np.sqrt(np.diag(self.covariance()).mean())

    def tables(self):
        count, n = self.values.shape[:2]
        names = [f"s{s + 1}" for s in range(count)]
        sensors = pl.DataFrame(self.sites, ["north_m", "east_m", "down_m"], orient="row")
        sensors = sensors.select(
            pl.Series("sensor", names),
            pl.all(),
            sigma_range_m=SIGMAS[0],
            sigma_az_deg=np.degrees(SIGMAS[1]),
            sigma_el_deg=np.degrees(SIGMAS[2]),
        )
        rows = {
            "time_s": np.broadcast_to(self.times, (count, n)).ravel(),
            "target": "plane",
            "sensor": np.repeat(names, n),
            "range_m": self.values[..., 0].ravel(),
            "az_deg": np.degrees(self.values[..., 1]).ravel() % 360,
            "el_deg": np.degrees(self.values[..., 2]).ravel(),
        }
        return sensors, pl.DataFrame(rows, nan_to_null=True).drop_nulls("az_deg")

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        paths = [folder / "sensors.csv", folder / "measurements.csv"]
        for table, path in zip(self.tables(), paths, strict=True):
            table.write_csv(path)
        return paths


def world(
    seed=0, kinds="3333", noise=1.0, *, sites=None, rotations=None, points=None, periods=None
):
    """`kinds` has a 3 or a 2 for each sensor."""
    random, count = np.random.default_rng(seed), len(kinds)
    drawn = np.c_[random.uniform(-2e4, 2e4, (count, 2)), random.uniform(-500, 0, count)]
    sites = drawn if sites is None else np.array(sites, float)
    angles = random.uniform(1, 4, (count, 3)) * random.choice([-1, 1], (count, 3))
    rotations = Rotation.from_euler("ZYX", angles, degrees=True) if rotations is None else rotations
    times = np.linspace(0, 900, 91 if points is None else points.shape[-2])
    if periods:
        times = np.outer(periods, np.arange(900 // min(periods)))
        times = times + random.uniform(0, periods)[:, None]
    points = flight(times) if points is None else points
    values = readings(sites, rotations, points)
    values += noise * SIGMAS * random.standard_normal(values.shape)
    ranged = np.array([kind == "3" for kind in kinds])
    values[~ranged, :, 0] = np.nan
    values[np.broadcast_to(times > 900, values.shape[:2])] = np.nan
    return World(sites, rotations, times, points, ranged, values)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def coverage(worlds, results):
    """The share of angles whose 95% interval holds the truth."""
    pairs = zip(worlds, results, strict=True)
    z = [w.errors_deg(r) / [s.sigma_deg for s in r.sensors] for w, r in pairs]
    return float(np.mean(np.abs(z) < 1.96))
