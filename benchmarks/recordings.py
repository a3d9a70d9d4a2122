"""The real recordings that take too long for the tests, each as it came and with no option."""

import os
import time
from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial.transform import Rotation

import boresight

from .measuring import verdict

_DATA = Path(os.environ.get("BORESIGHT_TEST_DATA") or Path(__file__).parents[2] / "shared/data")


def _solved(name: str, *more: str) -> tuple[boresight.Result, pl.DataFrame]:
    """The result, and the yardstick's row for each of its sensors."""
    folder = _DATA / name
    files = {role: folder / f"{role}.csv" for role in more}
    problem = boresight.read(folder / "sensors.csv", folder / "measurements.csv", **files)
    names = pl.DataFrame({"sensor": problem.sensors.names})
    expected = names.join(pl.read_csv(folder / "expected.csv"), "sensor", maintain_order="left")
    return boresight.solve(problem), expected


def _errors_deg(result: boresight.Result, expected: pl.DataFrame) -> np.ndarray:
    """(S, 3): about each sensor's z, y and x."""
    angles = expected.select("yaw_deg", "pitch_deg", "roll_deg").to_numpy()
    found = Rotation.from_matrix([sensor.rotation for sensor in result.sensors])
    turns = Rotation.from_euler("ZYX", angles, degrees=True).inv() * found
    return np.asarray(turns.as_rotvec(degrees=True))[:, ::-1]


def _pixels() -> None:
    print("Six cameras and a drone, as pixels on six clocks")
    start = time.process_time()
    result, expected = _solved("drone-pixels")
    verdict("seconds of processor time", time.process_time() - start, most=60)
    worst = np.linalg.norm(_errors_deg(result, expected), axis=1).max()
    verdict("worst camera, degrees", worst, most=0.45)
    offset, drift = np.array(
        [(s.time_offset_s, s.clock_drift_ppm) for s in result.sensors], float
    ).T
    since = np.array([[0], [600]])  # the flight's two ends
    ours = offset + drift / 1e6 * (since - (result.clock_epoch_s or 0))
    theirs = (
        expected["offset_at_zero_s"].to_numpy() + expected["drift_ppm"].to_numpy() / 1e6 * since
    )
    verdict("worst clock, seconds", np.abs(ours - theirs).max(), most=0.1)
    missed = np.abs(drift - expected["drift_ppm"].to_numpy()).max()
    verdict("worst drift, ppm", missed, most=100)


def _shifted() -> None:
    print("Six cameras and a drone, with each camera's times shifted by up to 40 s")
    folder = _DATA / "drone-cameras"
    sensors, plots = folder / "sensors.csv", pl.read_csv(folder / "measurements.csv")
    names = plots["sensor"].unique().sort()
    shifts = np.random.default_rng(0).uniform(-40, 40, len(names))
    late = plots.with_columns(pl.col("time_s") + pl.col("sensor").replace_strict(names, shifts))
    plain = boresight.solve(boresight.read(sensors, plots))
    start = time.process_time()
    result = boresight.solve(boresight.read(sensors, late))
    verdict("seconds of processor time", time.process_time() - start, most=30)
    pairs = zip(plain.sensors, result.sensors, strict=True)
    worst = max((ours.as_scipy().inv() * theirs.as_scipy()).magnitude() for ours, theirs in pairs)
    verdict("worst camera, degrees from the unshifted answer", np.degrees(worst), most=0.05)


def _camera() -> None:
    print("A hand-carried camera")
    result, expected = _solved("moving-camera", "platforms", "reference")
    errors = np.abs(_errors_deg(result, expected))[0]
    verdict("from the published mounting, degrees", float(np.linalg.norm(errors)))
    verdict("in sigmas, at worst", (errors / np.array(result.sensors[0].sigma_deg)).max(), most=3)


def _ferry() -> None:
    print("A ferry's four sensors")
    result, expected = _solved("ferry", "platforms", "reference")
    found = np.array([(s.orientation_deg[0], s.sigma_deg[0]) for s in result.sensors], float)
    yaw, sigma = expected.select("yaw_deg", "sigma_yaw_deg").to_numpy().T
    scores = np.abs(found[:, 0] - yaw) / np.hypot(found[:, 1], sigma)
    verdict("yaws that are given", np.isfinite(scores).sum())
    verdict("the worst of them, in combined sigmas", np.nan_to_num(scores).max(), most=3)


def run(_: Path) -> None:
    """Nothing, if the recordings are not there."""
    if not _DATA.is_dir():
        return print(f"No recordings in {_DATA}; set BORESIGHT_TEST_DATA")
    _pixels()
    _shifted()
    _camera()
    _ferry()
