"""`boresight.solve`, whole, against the first release, Ceres and GTSAM; and how it scales.

Those that are compared take turns, so that a busy moment falls on all alike.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import boresight
from boresight.geometry import Array, to_rotvec
from boresight.problem import Problem
from boresight.result import Result

from . import rivals
from .measuring import alone, in_turns, timed, verdict
from .released import released_python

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


def apart(result: Result, rotations: Array) -> float:
    """The largest difference from `result`, in its sigmas."""
    turns = to_rotvec(np.array([sensor.rotation for sensor in result.sensors]).mT @ rotations)
    return np.abs(np.degrees(turns[:, ::-1]) / [s.formal_sigma_deg for s in result.sensors]).max()


@contextmanager
def stopwatch(*python: str | Path) -> Iterator[Callable[..., Any]]:
    """f(fields, **keywords): what `stopwatch.py` answers, in a process of this `python`."""
    command, pipe = [*python, Path(__file__).with_name("stopwatch.py")], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

        def ask(fields: Fields, **keywords: Any) -> Any:
            assert process.stdin and process.stdout
            print(json.dumps([fields, keywords]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        ask(SMALL)  # it does the imports
        yield ask


def against_the_release() -> None:
    """Each in a process of its own, on the same plots."""
    print("The first release over this one, time")
    cases = [
        ("own clocks, 100,000 plots", OWN_CLOCKS, "rotation", 5, 5),
        ("the same with 5% outliers", OWN_CLOCKS | {"outliers": 0.05}, "rotation", 3, 10),
        ("own clocks, ours with its default blocks", OWN_CLOCKS, None, 5, 2),
        ("8 x 10,000", COMMON, "rotation", 15, 2),
        ("4 x 91", SMALL, "rotation", 101, 3),
    ]
    with stopwatch(released_python(), "-I") as old, stopwatch(sys.executable, "-P") as new:
        for name, fields, estimate, rounds, least in cases:
            words = estimate or boresight.Settings().estimate
            (before, theirs), (now, own) = in_turns(
                rounds, partial(old, fields), partial(new, fields, estimate=words)
            )
            assert theirs[1] == own[1], "the two simulated different plots"
            verdict(f"{name} (ours {now:.3g} s)", before / now, least=least)
            verdict("  our error over its error", own[0] / theirs[0])


def against_rivals(program: Path) -> None:
    """Of Ceres's linear solvers for a problem, the fastest counts."""
    sparse = ("SPARSE_NORMAL_CHOLESKY", "SPARSE_SCHUR")
    for name, fields, solvers, least in (
        ("8 x 10,000", COMMON, ("DENSE_SCHUR",), (10, 5)),
        ("4 x 91", SMALL, ("DENSE_SCHUR",), (None, None)),
        ("Own clocks, 100,000 plots", OWN_CLOCKS, sparse, (5, None)),
    ):
        print(name)
        rivals.write_for_ceres(program, problem := problem_of(fields))
        (own, (result,)), *tried = in_turns(
            7, partial(ours, problem), *(partial(rivals.ceres, program, each) for each in solvers)
        )
        verdict("ml, seconds", own)
        seconds, (answer,) = min(tried, key=lambda outcome: outcome[0])
        verdict("Ceres over ml, time", seconds / own, least=least[0])
        verdict("Ceres from ml, largest difference in sigmas", apart(result, answer), most=0.2)
        if solvers is sparse:
            continue
        others = ("als", "riemannian", "triangulate-align")
        (own, _), (seconds, (answer,)), *rest = in_turns(
            5,
            partial(ours, problem),
            partial(rivals.gtsam, problem),
            *(partial(ours, problem, solver) for solver in others),
        )
        verdict("GTSAM over ml, time", seconds / own, least=least[1])
        verdict("GTSAM from ml, largest difference in sigmas", apart(result, answer), most=1.5)
        for solver, (seconds, _) in zip(others, rest, strict=True):
            verdict(f"{solver} over ml, time", seconds / own)


def solve_once(fields: Fields) -> None:
    """For its peak of memory."""
    ours(problem_of(fields))


def scaling() -> None:
    """Time for each plot, so that problems of nearly the same size compare."""
    print("Scaling of ml")
    crowd = {"points": 16_000, "seen_by": 5}
    for name, base, changed, factor, most in (
        ("ten times the instants", COMMON, {"points": 100_000}, 10, 12),
        ("ten times the aircraft on own clocks", OWN_CLOCKS, {"targets": 400}, 10, 12),
        ("one 50 Hz sensor, 10% outliers; for each plot", OWN_CLOCKS, ONE_FAST, 1, 2),
        (
            "100 sensors in place of 10, 80,000 plots",
            crowd | {"sensors": 10},
            {"sensors": 100},
            1,
            None,
        ),
    ):
        problems = problem_of(base), problem_of(base | changed)
        (small, _), (large, _) = in_turns(5, *(partial(ours, problem) for problem in problems))
        plots = len(problems[1].plots) / len(problems[0].plots)
        verdict(f"{name}, time", large / small * factor / plots, most=most)
    for name, fields in (
        ("at common instants", COMMON | {"points": 125_000}),
        ("on own clocks", OWN_CLOCKS | {"targets": 400}),
    ):
        verdict(f"a million plots {name}, peak MB", alone(solve_once, fields)[1], most=1000)


def run(folder: Path) -> None:
    """All of it."""
    against_the_release()
    against_rivals(rivals.build_ceres(folder))
    scaling()
