"""An example solver: trust one 3D sensor, and align each of the others to it in one step."""

import numpy as np

from boresight.geometry import unit, wahba
from boresight.problem import Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl


class LeaderOptions(Options):
    leader: int = Field(0, ge=0, description="the index of the sensor to trust")


def solve(problem: Problem, options: LeaderOptions) -> Solution:
    data, leader = problem.aligned, options.leader
    ranges = np.nan_to_num(data.ranges[leader])[:, None]
    points = data.sites[leader] + ranges * data.bearings[leader] @ data.nominal[leader].T
    wanted = unit(points - data.sites[:, None]) * (ranges > 0)
    found = np.where(data.fixed[:, None, None], data.nominal, wahba(data.bearings, wanted))
    return Solution(problem.misalignments(found), reason="closed form")


@hookimpl
def boresight_solvers() -> list[Solver]:
    summary = "Align every sensor to one that is trusted"
    return [Solver("leader", "1.0", summary, solve, LeaderOptions, kinds=("3d",))]
