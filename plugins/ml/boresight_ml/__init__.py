"""Noise-weighted maximum likelihood in measurement space, with the targets eliminated."""

from typing import Literal

from boresight import __version__
from boresight.core import Model
from boresight.problem import ALL_KINDS, SCENES, WORDS, Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl

from .descent import Descent
from .diagnosis import likely_causes, mirror_causes
from .quality import fits_badly, is_doubtful
from .resection import as_stated, resected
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
    rough, start = resected(problem, options.robust, options.max_iterations)
    model = Model.of(rough)
    best = Descent(model.sample(), start, options.robust, options.max_iterations).approach()
    if options.search == "always" or (options.search == "auto" and is_doubtful(best.fit)):
        best = search(best)
    faults = []
    if options.search != "never":
        faults = (likely_causes(best.fit) if fits_badly(best.fit) else []) or mirror_causes(
            best.fit
        )
    stop, fit = best.finish(model), best.fit
    rejected = fit.model.index[fit.rejected]
    return Solution(
        fit.calibration.rotation,
        stop.converged,
        stop.value.format(len(best.history)),
        best.history,
        fit.normal.unknowns.biases(as_stated(problem, rough, fit.calibration)),
        rejected[rejected < len(problem.plots)],
        faults,
        fit,
    )


@hookimpl
def boresight_solvers() -> list[Solver]:
    """Register `ml`."""
    summary = "Maximum likelihood: weighs by noise, rejects outliers, needs no starting guess"
    kinds, scenes = tuple(ALL_KINDS), tuple(SCENES)
    return [Solver("ml", __version__, summary, solve, MlOptions, kinds, WORDS, False, scenes)]
