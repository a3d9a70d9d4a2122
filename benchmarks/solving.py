"""`boresight.solve`, whole, against Ceres and GTSAM; and how it scales."""

from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import boresight
from boresight.geometry import Array, to_rotvec
from boresight.problem import Problem
from boresight.result import Result

from . import rivals
from .measuring import alone, timed, verdict

REPEATS = 7


def problem_of(**fields: Any) -> Problem:
    """The paper's scenario."""
    return boresight.simulate(boresight.Scenario(**fields)).problem


def ours(problem: Problem, solver: str = "ml") -> tuple[float, Result]:
    """On a fresh copy, so that nothing is left over from an earlier call."""
    seconds, result = timed(boresight.solve, replace(problem), solver)
    assert result.status == "converged", result.reason
    return seconds, result


def typical(fields: dict[str, Any], solver: str = "ml") -> float:
    """The median time, after a call that does the imports."""
    ours(problem_of(), solver)
    problem = problem_of(**fields)
    return median(ours(problem, solver)[0] for _ in range(3))


def apart(result: Result, rotations: Array) -> float:
    """The largest difference from `result`, in its sigmas."""
    turns = to_rotvec(np.array([sensor.rotation for sensor in result.sensors]).mT @ rotations)
    return np.abs(np.degrees(turns[:, ::-1]) / [s.formal_sigma_deg for s in result.sensors]).max()


def run(folder: Path) -> None:
    """The rivals take turns, so that a busy moment falls on all alike."""
    program = rivals.build_ceres(folder)
    for sensors, points, targets in ((8, 10_000, (2, 5)), (4, 91, (None, None))):
        fields = {"sensors": sensors, "points": points}
        print(f"{sensors} sensors x {points} points")
        ours(problem := problem_of(**fields))
        rounds = [
            (ours(problem), rivals.ceres(program, problem), rivals.gtsam(problem))
            for _ in range(REPEATS)
        ]
        own, *others = (
            median(seconds for seconds, _ in column) for column in zip(*rounds, strict=True)
        )
        (_, result), *answers = rounds[0]
        verdict("ml, seconds", own)
        for name, seconds, (_, answer), least, most in zip(
            ("Ceres", "GTSAM"), others, answers, targets, (0.2, 1.5), strict=True
        ):
            verdict(f"{name} over ml, time", seconds / own, least=least)
            verdict(
                f"{name} from ml, largest difference in sigmas", apart(result, answer), most=most
            )
        for solver in ("als", "riemannian", "triangulate-align"):
            verdict(f"{solver} over ml, time", typical(fields, solver) / own)

    print("Scaling of ml")
    small, _ = alone(typical, {"sensors": 8, "points": 10_000})
    large, peak = alone(typical, {"sensors": 8, "points": 100_000})
    verdict("8 x 100,000 over 8 x 10,000, time", large / small, most=12)
    verdict("8 x 100,000, peak MB of the process", peak, most=500)
    few, many = (typical({"sensors": s, "points": 16_000, "seen_by": 5}) for s in (10, 100))
    verdict("100 sensors over 10, at 80,000 plots each, time", many / few)
    verdict(
        "own clocks over synchronous, at 80,000 plots, time",
        typical({"sensors": 8, "periods": (0.09,)}) / small,
    )
