"""Alternating least squares: the six algorithms of *On Universal Sensor Registration*."""

from typing import Literal

from boresight import __version__
from boresight.problem import Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl

from .sweep import sweeps


class AlsOptions(Options):
    """Options of `als`."""

    pair_order: Literal["prose", "loops"] = Field(
        "prose", description="prose: 1-2, 1-3, ..., 2-3; loops: 1-2, 1-3, 2-3, 1-4, ..."
    )
    max_iterations: int = Field(3000, ge=1, description="most sweeps over all pairs")
    tolerance: float = Field(1e-10, gt=0, description="stop when no rotation moves more (rad)")
    plain_sweeps: int = Field(
        50, ge=0, description="sweeps exactly as in the paper, before Anderson acceleration starts"
    )


def solve(problem: Problem, options: AlsOptions) -> Solution:
    """Sweep over the pairs of sensors until the rotations stand still."""
    outcome = sweeps(
        problem.aligned,
        options.pair_order,
        limit=options.max_iterations,
        tolerance=options.tolerance,
        plain=options.plain_sweeps,
    )
    return Solution.from_fixed_point(problem, outcome)


@hookimpl
def boresight_solvers() -> list[Solver]:
    """Register `als`."""
    summary = "The paper's method: Wahba's problem for one pair of sensors at a time"
    return [Solver("als", __version__, summary, solve, AlsOptions)]
