"""Noise-weighted maximum likelihood in measurement space, with the targets eliminated."""

from copy import copy
from typing import Literal

from boresight import __version__
from boresight.core import Calibration, Model
from boresight.problem import ALL_KINDS, SCENES, WORDS, Problem
from boresight.solver import Field, Options, Solution, Solver, hookimpl

from .descent import Descent
from .diagnosis import likely_cause, mirror_causes
from .mistakes import Displacement
from .quality import is_doubtful, is_wrong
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
    rough, nominal = resected(problem, options.robust, options.max_iterations)
    model = Model.of(rough)

    def descend(start: Calibration) -> Descent:
        return Descent(model.sample(), start, options.robust, options.max_iterations).approach()

    plain = descend(nominal)
    best = copy(plain).weigh()
    if options.search == "always" or (options.search == "auto" and is_doubtful(best.fit)):
        found = search(plain)
        if found is not plain:
            plain, best = found, min(best, copy(found).weigh(), key=lambda one: one.fit.misfit)
    faults = []
    if options.search != "never":
        cause = likely_cause(plain.fit) if is_wrong(best.fit) else None
        if (
            cause
            and isinstance(cause.mistake, Displacement)
            and "auto" in problem.settings.estimate
        ):
            moved = descend(cause.outcome)
            if not is_wrong((mended := copy(moved).weigh()).fit):
                plain, best, cause = moved, mended, None
        faults = [str(cause)] if cause else mirror_causes(plain.fit)
    best = plain if faults else best
    stop, fit = best.abandon(model) if faults else best.finish(model), best.fit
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
