"""From a solution to the figures of a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import Calibration, Fit
from ..problem import Problem
from ..result import Verdict
from ..solver import Solution, Solver
from . import cautions, records, scene_words
from .fused import reference_distance
from .judged import judge_answer
from .residuals import squared_residuals, squares_before
from .suggestion import suggestions
from .uncertainty import uncertainty
from .verdict import judge_geometry, misfit


def score(
    problem: Problem, solver: Solver, solution: Solution, calibration: Calibration
) -> tuple[dict[str, Any], Fit]:
    """The fields of `Result` that follow from `solution`, whose values are `calibration`, and the
    fit that they rest on."""
    fit = judge_answer(problem.blind, calibration, solution.fit)
    spread = uncertainty(fit)

    verdict: Verdict = "undetermined"
    if warnings := misfit(fit, solution.faults, solver.name):
        spread = replace(spread, sigma=np.nan * spread.sigma, formal=np.nan * spread.formal)
        warnings += [] if solution.faults else suggestions(fit)[0]
    else:
        suggested, pull = suggestions(fit)
        spread = replace(spread, sigma=np.hypot(spread.sigma, pull))
        verdict, warnings = judge_geometry(fit, spread)
        warnings += cautions.noise(fit) + suggested + cautions.outliers(fit, solution)
    if not solution.converged:
        warnings.insert(0, "The solver did not converge, so its answer is not final.")
    warnings += cautions.mirror(fit) + cautions.conventions(fit)
    warnings += scene_words.warnings(fit, verdict)

    rejected = np.unique([] if solution.rejected is None else solution.rejected).astype(int)
    squares = squares_before(problem, fit), squared_residuals(fit, ~fit.rejected)
    return {
        "verdict": verdict,
        "warnings": warnings,
        "notes": scene_words.notes(fit),
        **records.estimates(problem, fit, spread, records.counts(fit, solver, rejected), squares),
        "reference_rms_m": reference_distance(fit),
        "history": records.history(problem, solution),
        "rejected_rows": np.sort(problem.plots.row[rejected] + 1).tolist(),
    }, fit
