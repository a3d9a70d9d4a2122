"""The simulated problems on which `boresight.solve` is timed."""

from dataclasses import replace
from typing import Any

import boresight
from boresight.problem import Problem
from boresight.result import Result

from .measuring import timed

Fields = dict[str, Any]
SMALL: Fields = {"sensors": 4, "points": 91}
COMMON: Fields = {"sensors": 8, "points": 10_000}
OWN_CLOCKS: Fields = {"sensors": 8, "targets": 40, "periods": (2, 2.2, 2.5, 2.8, 3, 3.5, 4, 4.5)}
ONE_FAST: Fields = {"sensors": 8, "targets": 2, "periods": (0.02, *[4] * 7), "outliers": 0.1}


def problem_of(fields: Fields) -> Problem:
    """The paper's scenario, with the rotations alone to be estimated."""
    problem = boresight.simulate(boresight.Scenario(**fields)).problem
    return problem.with_settings(estimate="rotation")


def ours(problem: Problem, solver: str = "ml") -> tuple[float, Result]:
    """On a fresh copy, so that nothing is left over from an earlier call."""
    seconds, result = timed(boresight.solve, replace(problem), solver)
    assert result.status == "converged", result.reason
    return seconds, result
