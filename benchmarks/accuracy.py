"""The accuracy of `ml` and the honesty of its sigmas, by Monte Carlo on simulated data."""

from pathlib import Path
from typing import Any

import numpy as np

import boresight
from boresight.geometry import Array, to_rotvec
from boresight.scoring.uncertainty import bound_mrad

from .measuring import verdict


def draws(
    count: int, yardstick: dict[str, Any] | None = None, **fields: Any
) -> tuple[Array, float]:
    """Each draw's error over the bound, and the coverage of 95% intervals.

    yardstick: fields that differ in the scenario whose bound is taken.
    """
    ratios, covered = [], []
    for seed in range(count):
        drawn = boresight.simulate(boresight.Scenario(seed=seed, **fields))
        ideal = boresight.simulate(boresight.Scenario(seed=seed, **fields | (yardstick or {})))
        result = boresight.solve(drawn.problem, estimate="rotation")
        found = np.array([sensor.rotation for sensor in result.sensors])
        errors = np.degrees(to_rotvec(drawn.calibration.rotation.mT @ found))[:, ::-1]
        sigmas = np.array([sensor.sigma_deg for sensor in result.sensors], float)
        covered.append(np.abs(errors) < 1.96 * sigmas)
        best = ideal.problem.with_settings(estimate="rotation")
        ratios.append((result.error_mrad or np.inf) / bound_mrad(best, ideal.calibration))
    return np.array(ratios), 100 * float(np.mean(covered))


def rms(values: Array) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(values**2)))


def run(_: Path) -> None:
    """The paper's scenario on random sites."""
    for kinds in ("3d", "2d", "3d,2d"):
        print(f"Accuracy of ml, sensors of kind {kinds}")
        ratios, coverage = draws(200, kinds=kinds)
        verdict("error over the bound, RMS", rms(ratios), most=1.1)
        verdict("coverage of 95% intervals, %", coverage, least=92, most=99)
        clean, _coverage = draws(100, kinds=kinds, sensors=5)
        dirty, _coverage = draws(100, {"outliers": 0}, kinds=kinds, sensors=5, outliers=0.1)
        verdict("with 10% outliers over without, error", rms(dirty) / rms(clean), most=1.25)
        ratios, _coverage = draws(40, kinds=kinds, any_orientation=True)
        verdict("random orientations found, of 40", float(np.sum(ratios < 5)), least=39)
        ratios, coverage = draws(60, {"periods": (), "points": 113}, kinds=kinds, periods="4,5,6,8")
        verdict("own clocks, error over the bound of scans at 8 s", rms(ratios), most=1.3)
        verdict("own clocks, coverage, %", coverage, least=90)
