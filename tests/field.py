"""Networks on a round Earth with the faults of the field. It shares no code with the product."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import boresight

A, E2, R = 6378137.0, 6.69437999014e-3, 6371e3
LAT, LON = 47.0, -8.0
FAULTS = {
    "radars": {
        "refraction": 0.25,
        "eccentricity": 0.05,
        "sites": 30.0,
        "clocks": 0.2,
        "range_offsets": 40.0,
        "correlated": 30.0,
    },
    "atc": {
        "altitudes": -0.04,
        "delays": 75.0,
        "range_offsets": 40.0,
        "eccentricity": 0.05,
        "clocks": 0.2,
    },
    "cameras": {"sites": 0.3, "focal": 0.01, "clocks": 0.05},
}


def ecef(place):
    lat, lon, height = np.radians(place[..., 0]), np.radians(place[..., 1]), place[..., 2]
    normal = A / np.sqrt(1 - E2 * np.sin(lat) ** 2)
    across = (normal + height) * np.cos(lat)
    up = (normal * (1 - E2) + height) * np.sin(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), up], axis=-1)


def placed(north, east, height):
    lat, lon = np.degrees(north / R), np.degrees(east / R) / np.cos(np.radians(LAT))
    return np.stack(np.broadcast_arrays(LAT + lat, LON + lon, height), axis=-1)


def polar(v):
    distance = np.linalg.norm(v, axis=1)
    return distance, np.arctan2(v[:, 1], v[:, 0]), np.arcsin(-v[:, 2] / distance)


def aircraft(random, reach):
    """A gentle arc in a steady climb, within `reach` of the centre."""
    middle = 0.45 * reach * np.sqrt(random.random()) * np.exp(2j * np.pi * random.random())
    speed, heading = random.uniform(150, 250), random.uniform(0, 2 * np.pi)
    rate = random.choice([-1, 1]) * random.uniform(1e-3, 6e-3)
    height, climb = random.uniform(3000, 10000), random.uniform(-5, 5)
    middle *= 1 + (reach > 1e5) * 0.6

    def path(t):
        at = middle + speed / (1j * rate) * np.exp(1j * heading) * (np.exp(1j * rate * t) - 1)
        return placed(at.real, at.imag, height + climb * t)

    return path


def drone(random):
    rates, phases = random.uniform(0.1, 0.5, (2, 3, 1)), random.uniform(0, 7, (2, 3, 1))

    def path(t):
        north, east, up = (np.sin(rates * t + phases) * [[[1.0]], [[0.4]]]).sum(axis=0)
        return placed(11 * north, 11 * east, 420 + 6 * up)

    return path


def refracted(ned, site_height, faults):
    """refraction: the ray's curvature over the Earth's. air: the refractivity at sea level of an
    exponential atmosphere, summed along the ray. slowing: one that is the same everywhere."""
    distance, azimuth, elevation = polar(ned)
    share = (np.arange(40)[:, None] + 0.5) / 40
    heights = site_height - share * ned[:, 2] + (share * distance) ** 2 / (2 * R)
    air = faults.get("air", 0) * np.exp(-heights / 7000)
    curvature = faults.get("refraction", 0) / R + air / 7000
    elevation += distance * np.cos(elevation) * np.mean((1 - share) * curvature, axis=0)
    distance *= 1 + air.mean(axis=0) + faults.get("slowing", 0)
    level = np.cos(elevation)
    return (distance * [level * np.cos(azimuth), level * np.sin(azimuth), -np.sin(elevation)]).T


@dataclass
class Field:
    sensors: pl.DataFrame
    plots: pl.DataFrame
    reference: pl.DataFrame
    orientations: Rotation
    axes: slice

    def problem(self, **more):
        return boresight.read(self.sensors, self.plots, **more)

    def errors_deg(self, result):
        """(S, axes), about each sensor's z, y and x."""
        found = Rotation.from_matrix([sensor.rotation for sensor in result.sensors])
        return (self.orientations.inv() * found).as_rotvec(degrees=True)[:, ::-1][:, self.axes]

    def sigmas_deg(self, result):
        return np.array([sensor.sigma_deg for sensor in result.sensors], float)[:, self.axes]


def field(network, seed=0, count=4, knock=0.0, **faults):
    """`faults` are as in `FAULTS`. knock: degrees by which s1 turns half way."""
    random, faulty = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
    cameras, atc = network == "cameras", network == "atc"
    near, far = {"radars": (25e3, 40e3), "atc": (70e3, 120e3), "cameras": (35, 60)}[network]
    bearing = (np.arange(count) + random.uniform(-0.25, 0.25, count)) * 2 * np.pi / count
    spots = random.uniform(near, far, count) * np.exp(1j * bearing)
    sites = placed(spots.real, spots.imag, 400 + random.uniform(0, 4 if cameras else 400, count))
    mounted = np.c_[np.degrees(bearing) + 180, np.full(count, 20.0), np.zeros(count)] * cameras
    turned = random.uniform(-1, 1, (count, 3)) * ([0.3, 0, 0] if atc else [2, 1, 1])
    true = Rotation.from_euler("ZYX", mounted, True) * Rotation.from_euler("ZYX", turned, True)
    paths = (
        [drone(random)]
        if cameras
        else [aircraft(random, 2.25 * far / (1 + 0.35 * atc)) for _ in range(8)]
    )
    periods = 1 / random.uniform(5, 10, count) if cameras else random.uniform(4, 6, count)
    half, sigmas = (42, [1.0, 1e-3, 1e-3]) if cameras else (195, [15.0, 1.5e-3, 1.5e-3])
    delays = faults.get("delays", 0) * faulty.uniform(-1, 1, len(paths))
    rows = []
    for s, site in enumerate(sites):
        size = {
            name: faults.get(name, 0) * faulty.standard_normal()
            for name in ("clocks", "range_offsets", "focal")
        }
        moved, phase = faults.get("sites", 0) * faulty.standard_normal(3), faulty.uniform(0, 7)
        local = Rotation.from_euler("ZY", [site[1], -90 - site[0]], degrees=True)
        for k, path in enumerate(paths):
            time = np.arange(random.uniform(0, periods[s]) - half, half, periods[s])
            ned = local.inv().apply(ecef(path(time)) - ecef(site)) - moved
            seen = true[s].inv().apply(refracted(ned, site[2], faults))
            distance, azimuth, elevation = polar(seen * [1, 1 + size["focal"], 1 + size["focal"]])
            azimuth += np.radians(faults.get("eccentricity", 0)) * np.sin(azimuth + phase)
            azimuth += np.radians(knock) * (s == 0) * (time > 0)
            noise = random.standard_normal((3, len(time) + 50))
            if lasting := faults.get("correlated"):
                kept = np.exp(-periods[s] / lasting)
                noise = lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise)
            noise = noise[:, 50:] * np.c_[sigmas]
            read = {
                "time_s": 1000 + time + size["clocks"],
                "sensor": f"s{s + 1}",
                "target": f"a{k}",
                "range_m": distance + noise[0] + size["range_offsets"] + delays[k],
                "az_deg": np.degrees(azimuth + noise[1]) % 360,
                "el_deg": np.degrees(elevation + noise[2]),
                "altitude_m": np.round(path(time)[:, 2] * (1 + faults.get("altitudes", 0)) / 7.62)
                * 7.62,
            }
            unread = ["el_deg"] if atc else ["altitude_m"] + ["range_m"] * cameras
            rows.append(pl.DataFrame(read).drop(unread))
    place = ["lat_deg", "lon_deg", "height_m"]
    sensors = pl.DataFrame(
        np.c_[sites, mounted], [*place, "yaw_deg", "pitch_deg", "roll_deg"], orient="row"
    )
    sensors = sensors.with_columns(
        sensor=pl.Series([f"s{s + 1}" for s in range(count)]),
        sigma_range_m=sigmas[0],
        sigma_az_deg=np.degrees(sigmas[1]),
        sigma_el_deg=np.degrees(sigmas[2]),
    )
    time, off = np.arange(-half, half, 0.2 if cameras else 1), 0.02 if cameras else 3.0
    reference = pl.concat(
        pl.DataFrame(
            path(time) + placed(*off * random.standard_normal((3, len(time)))) - [LAT, LON, 0],
            place,
            orient="row",
        ).with_columns(time_s=1000.0 + time, target=pl.lit(f"a{k}"), sigma_m=off)
        for k, path in enumerate(paths)
    )
    return Field(sensors, pl.concat(rows), reference, true, slice(0, 1 if atc else 3))


def judged(fields, **settings):
    """Coverage of 95% intervals, RMS sigma over RMS error, RMS error in degrees, the results."""
    results = [boresight.solve(each.problem(), **settings) for each in fields]
    errors = np.array([f.errors_deg(r) for f, r in zip(fields, results, strict=True)])
    sigmas = np.array([f.sigmas_deg(r) for f, r in zip(fields, results, strict=True)])
    error = np.sqrt(np.mean(errors**2))
    return (
        np.mean(np.abs(errors) < 1.96 * sigmas),
        np.sqrt(np.mean(sigmas**2)) / error,
        error,
        results,
    )
