"""What is varied, and the running of it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .. import progress
from ..batch.tasks import Workers
from ..batch.worker import Failure
from ..display.results import ANGLES
from ..geometry import to_rotvec
from ..problem import Problem
from ..scoring.comparison import with_differences
from ..scoring.run import run_as_stated
from ..scoring.uncertainty import bound_mrad
from ..simulation.draw import simulate
from ..simulation.scenario import Scenario

LOOPS = "als, loops order"
ITERATIONS = 60  # of each history that are kept
TABLE_CASE = np.array([[10.0, -10, 10], [-10, 10, 10], [10, 10, -10]])
_ROW: dict[str, Any] = {
    "solver": pl.String,
    "status": pl.String,
    "reason": pl.String,
    "iterations": pl.Int64,
    **dict.fromkeys(
        ["error_mrad", *(f"{angle}_mrad" for angle in ANGLES), "bound_mrad"], pl.Float64
    ),
    "certified": pl.Boolean,
    "from_optimum_mrad": pl.Float64,
    "history": pl.List(pl.Float64),
}


@dataclass(frozen=True)
class Experiment:
    """One thing varied: `fields` gives the scenario for each of `values` and `panels`."""

    name: str
    title: str
    words: str
    axis: str
    values: tuple[float, ...]
    fields: Callable[[Any, str], dict[str, Any]]
    panels: tuple[str, ...] = ("3d", "2d")
    logarithmic: bool = True


EXPERIMENTS = (
    Experiment(
        "sensors",
        "Error against the number of sensors",
        "91 points, 3 mrad and 10 m of noise, biases of 1° to 4°.",
        "sensors",
        (3, 4, 5, 6, 7, 8),
        lambda count, kind: {"sensors": count, "kinds": kind},
        logarithmic=False,
    ),
    Experiment(
        "samples",
        "Error against the number of samples",
        "Four 2D sensors; the samples are spread over the same flight.",
        "samples",
        (5, 10, 20, 45, 91),
        lambda points, kind: {"points": points, "kinds": kind},
        panels=("2d",),
    ),
    Experiment(
        "noise",
        "Error against noise",
        "Four 2D sensors.",
        "angular noise (mrad)",
        (0.3, 1, 3, 10),
        lambda noise, kind: {"sigma_angle_mrad": noise, "kinds": kind},
        panels=("2d",),
    ),
    Experiment(
        "mixed",
        "Mixed networks",
        "Four sensors, of which some measure range.",
        "sensors with range",
        (0, 1, 2, 3, 4),
        lambda ranged, _: {"kinds": (("3d",) * ranged + ("2d",) * 4)[: 4 if ranged % 4 else 1]},
        panels=("mixed",),
        logarithmic=False,
    ),
    Experiment(
        "line",
        "Sites approaching a line",
        "Four 3D sensors, with their sites drawn toward one line. On it, the rotation about it is "
        "free.",
        "scatter off the line, as a share of that along it",
        (0.01, 0.03, 0.1, 0.3, 1),
        lambda spread, kind: {"spread": spread, "kinds": kind},
        panels=("3d",),
    ),
)
_QUICK = {
    "sensors": (3, 4),
    "samples": (10, 91),
    "noise": (1, 3),
    "mixed": (0, 2, 4),
    "line": (0.1, 1),
}


def _as_in_paper(problem: Problem) -> Problem:
    """Its only bias is rotation, and so every solver and the bound are given just that."""
    return problem.with_settings(estimate="rotation")


def one_draw(scenario: Scenario, solvers: Sequence[str]) -> list[dict[str, Any]]:
    """A row for each solver on one draw."""
    drawn = simulate(scenario)
    problem = _as_in_paper(drawn.problem)
    shared, rows = {"bound_mrad": bound_mrad(problem, drawn.calibration)}, []
    calls = [("als", {"pair_order": "loops"}) if name == LOOPS else (name, {}) for name in solvers]
    results = with_differences(
        [
            run_as_stated(problem, *call).but(solver=name)
            for name, call in zip(solvers, calls, strict=True)
        ]
    )
    optimum = next((result for result in results if result.certified), None)
    for result in results:
        copied = ("solver", "status", "reason", "iterations", "error_mrad", "certified")
        row = shared | {key: getattr(result, key) for key in copied}
        if optimum is not None:
            row["from_optimum_mrad"] = optimum.difference_mrad.get(result.solver)
        if result.sensors:
            found = np.array([sensor.rotation for sensor in result.sensors])
            errors = 1e3 * to_rotvec(drawn.calibration.rotation.mT @ found)[:, ::-1]
            by_axis = np.sqrt((errors**2).mean(axis=0)).tolist()
            row |= {f"{angle}_mrad": rms for angle, rms in zip(ANGLES, by_axis, strict=True)}
            row["history"] = (result.history.error_mrad + [result.error_mrad] * ITERATIONS)[
                :ITERATIONS
            ]
        rows.append(row)
    return rows


def run_experiments(
    solvers: Sequence[str], runs: int, seed: int, quick: bool, workers: Workers
) -> pl.DataFrame:
    """A row for each experiment, panel, value, draw and solver. Equal scenarios are solved once."""
    points = [
        (
            {"experiment": trial.name, "panel": panel, "value": float(value), "draw": draw},
            Scenario(seed=seed * 1_000_000 + draw, **trial.fields(value, panel)),
        )
        for trial in EXPERIMENTS
        for panel in trial.panels
        for value in (_QUICK[trial.name] if quick else trial.values)
        for draw in range(runs)
    ]
    plan: dict[Scenario, list[str]] = {}
    for place, scenario in points:
        both_orders = place["experiment"] == "sensors" and "als" in solvers
        plan.setdefault(scenario, [*solvers, *[LOOPS] * both_orders])
    found = {}
    with closing(workers.run((key, one_draw, (key, plan[key])) for key in plan)) as outcomes:
        for scenario, rows in outcomes:
            if isinstance(rows, Failure):
                rows = [
                    {"solver": s, "status": "failed", "reason": rows.reason} for s in plan[scenario]
                ]
            found[scenario] = rows
            progress.report("study", len(found), len(plan))
    table = [place | row for place, scenario in points for row in found[scenario]]
    places = {"experiment": pl.String, "panel": pl.String, "value": pl.Float64, "draw": pl.Int64}
    frame = pl.DataFrame(table, schema=places | _ROW).fill_nan(None)
    return frame.filter((pl.col("solver") != LOOPS) | (pl.col("experiment") == "sensors"))


def table_case(solvers: Sequence[str], seed: int) -> pl.DataFrame:
    """The paper's single run: three 3D sensors, each 10° off about every axis."""
    problem = _as_in_paper(simulate(Scenario(sensors=3, seed=seed), TABLE_CASE).problem)
    answers = {"truth": TABLE_CASE.tolist()}
    answers |= {
        name: [s.orientation_deg for s in run_as_stated(problem, name, {}).sensors]
        for name in solvers
    }
    rows = [
        (solver, sensor, *angles)
        for solver, found in answers.items()
        for sensor, angles in zip(problem.sensors.names, found, strict=False)
    ]
    return pl.DataFrame(rows, ["solver", "sensor", *(f"{a}_deg" for a in ANGLES)], orient="row")
