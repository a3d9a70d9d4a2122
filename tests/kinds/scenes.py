"""Tables for every kind of sensor, made with `tests.world` and nothing of the product."""

import numpy as np
import polars as pl
from scipy.spatial.transform import Rotation

from tests.world import flight, readings

PLACE, ANGLES = ["north_m", "east_m", "down_m"], ["yaw_deg", "pitch_deg", "roll_deg"]
SITES = np.array([[-14, -9, -0.1], [12, -13, 0], [15, 11, -0.3], [-9, 14, 0], [2, -20, -0.2]]) * 1e3
TIMES = np.linspace(0, 900, 120)
AIRCRAFT = flight(TIMES)


def turned(*angles):
    return Rotation.from_euler("ZYX", angles, degrees=True)


def headed(*yaws):
    return turned(*([yaw, 0, 0] for yaw in yaws))


def listing(sites, **more):
    names = [f"s{s}" for s in range(len(sites))]
    columns = {"sensor": names, **dict(zip(PLACE, np.transpose(sites), strict=True)), **more}
    return pl.DataFrame(columns, nan_to_null=True)


def plots(sites, rotations, kinds, points=AIRCRAFT, sigmas=(10, 1.5e-3, 1.5e-3), seed=1, **columns):
    """kinds: for each sensor, which of r, a and e it reads. columns: by default, one track's."""
    values = readings(sites, rotations, points)
    values += sigmas * np.random.default_rng(seed).standard_normal(values.shape)
    values[..., 1:] = np.degrees(values[..., 1:])
    keys = {"r": "range_m", "a": "az_deg", "e": "el_deg"}
    return pl.concat(
        (
            pl.DataFrame({keys[c]: values[s, :, "rae".index(c)] for c in kind}).with_columns(
                sensor=pl.lit(f"s{s}"),
                **{
                    k: pl.Series(v)
                    for k, v in (columns or {"time_s": TIMES, "target": ["t"] * len(TIMES)}).items()
                },
            )
            for s, kind in enumerate(kinds)
        ),
        how="diagonal",
    )


def check(result, rotations, within_deg):
    """It is determined, and right both in degrees and in its own sigmas."""
    assert (result.status, result.verdict) == ("converged", "determined"), result.warnings
    found = Rotation.from_matrix([sensor.rotation for sensor in result.sensors])
    errors = np.abs((rotations.inv() * found).as_rotvec(degrees=True))[:, ::-1]
    sigmas = np.array([sensor.sigma_deg for sensor in result.sensors], float)
    assert errors.max() < within_deg, errors
    assert (errors < 4 * sigmas)[sigmas > 0].all(), errors / sigmas


def said(result):
    return " ".join(result.warnings + result.notes)
