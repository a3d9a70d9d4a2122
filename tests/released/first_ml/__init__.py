"""Noise-weighted maximum likelihood in measurement space, with the targets eliminated."""

from typing import Literal

from boresight import __version__
from boresight.model import Calibration, Model
from boresight.problem import ESTIMABLE, KINDS, Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl

from .descent import Descent
from .diagnosis import likely_causes, mirror_causes
from .search import search


class MlOptions(Options):
    """Options of `ml`."""

    robust: bool = Field(True, description="reject outliers")
    search: Literal["auto", "always", "never"] = Field(
        "auto", description="try many starts; auto does so when the nominal start fits badly"
    )
    max_iterations: int = Field(100, ge=1, description="most iterations from one start")


def solve(problem: Problem, options: MlOptions) -> Solution:
    """Descend on a sample from the nominal start, search if that fails, finish on all the data."""
    model = Model(problem)
    start = Calibration.nominal(len(problem.sensors))
    best = Descent(model.sample(), start, options.robust, options.max_iterations).approach()
    if options.search == "always" or (options.search == "auto" and best.is_doubtful()):
        best = search(best)
    faults = []
    if options.search != "never":
        faults = (likely_causes(best) if best.fits_badly() else []) or mirror_causes(best)
    converged = best.finish(model)
    calibration, fit = best.calibration, best.fit
    rejected = fit.index[fit.rejected]
    return Solution(
        calibration.rotation,
        converged,
        "the step fell below a tenth of its sigma"
        if converged
        else f"still moving after {len(best.history)} iterations",
        best.history,
        {block.name: getattr(calibration, block.name) for block in model.unknowns.blocks[1:]},
        rejected[rejected < len(problem.plots)],
        faults,
    )


@hookimpl
def boresight_solvers() -> list[Solver]:
    """Register `ml`."""
    summary = "Maximum likelihood: weighs by noise, rejects outliers, needs no starting guess"
    return [
        Solver("ml", __version__, summary, solve, MlOptions, tuple(KINDS), ESTIMABLE, aligned=False)
    ]
