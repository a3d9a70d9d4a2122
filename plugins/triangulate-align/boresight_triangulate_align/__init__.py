"""Place each point from all sensors, align each sensor to those points, and repeat."""

from dataclasses import replace

import numpy as np

from boresight import __version__
from boresight.geometry import Array, iterate, unit, wahba
from boresight.problem import Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl

from .fusion import fuse, range_weights


class TriangulateAlignOptions(Options):
    """Options of `triangulate-align`."""

    rounds: int = Field(3000, ge=1, description="most rounds; 1 is the classic single pass")
    tolerance: float = Field(1e-10, gt=0, description="stop when no rotation moves more (rad)")
    accelerate: bool = Field(True, description="extrapolate from past rounds (Anderson)")


def solve(problem: Problem, options: TriangulateAlignOptions) -> Solution:
    """The cost is the sum of squared chords between measured and aligned unit bearings.

    Bearings are aligned, not positions: a far point is no better evidence of a rotation than a
    near one, and a triangulated range is the least certain part of it.
    """
    data = problem.aligned
    seen, weights = data.seen, range_weights(problem)
    held = data.fixed | (seen.sum(axis=1) < 2)

    def one_round(rotations: Array) -> tuple[Array, float]:
        points = fuse(data.sites, data.bearings @ rotations.mT, data.ranges, weights)
        wanted = unit(points - data.sites[:, None]) * seen[..., None]
        aligned = np.where(held[:, None, None], rotations, wahba(data.bearings, wanted))
        return aligned, float(np.sum((data.bearings @ aligned.mT - wanted) ** 2))

    plain = 5 if options.accelerate else options.rounds
    outcome = iterate(
        one_round, data.nominal, limit=options.rounds, tolerance=options.tolerance, plain=plain
    )
    solution = Solution.from_fixed_point(problem, outcome)
    if options.rounds == 1:
        return replace(solution, converged=True, reason="made the single pass that was asked for")
    return solution


@hookimpl
def boresight_solvers() -> list[Solver]:
    """Register `triangulate-align`."""
    summary = "Fuse or triangulate the points, align each sensor to them, repeat"
    return [Solver("triangulate-align", __version__, summary, solve, TriangulateAlignOptions)]
