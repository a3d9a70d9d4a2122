"""From a solution to the figures of a result."""

from typing import Any

import numpy as np

from ..core import Calibration, Fit
from ..declared.blocks import AUTO
from ..problem import Problem
from ..result import Verdict
from ..solver import Solution, Solver
from . import accounting, cautions, culprits, records, scene_words
from .fused import reference_distance
from .judged import judge_answer
from .knock import find_knock
from .residuals import squared_residuals, squares_before
from .suggestion import suggestions
from .uncertainty import uncertainty
from .verdict import at_best_weak, judge_geometry, misfit


def score(
    problem: Problem, solver: Solver, solution: Solution, calibration: Calibration
) -> tuple[dict[str, Any], Fit]:
    """The fields of `Result` that follow from `solution`, whose values are `calibration`, and the
    fit that they rest on."""
    fit = judge_answer(problem.blind, calibration, solution.fit)
    if not np.isfinite(fit.cost):
        raise np.linalg.LinAlgError("no finite track fits it")
    spread = uncertainty(fit)

    verdict: Verdict = "undetermined"
    applied, notes = AUTO in solver.estimates, cautions.conventions(fit)
    knock = find_knock(fit) if AUTO in problem.settings.estimate and not solution.faults else None
    if warnings := misfit(fit, solution.faults, solver.name, knock.words(fit) if knock else None):
        spread = spread.void()
        warnings += [] if solution.faults else suggestions(fit)[0]
    else:
        suggested, pull = suggestions(fit)
        spread = spread.widened(pull)
        verdict, warnings = judge_geometry(fit, spread)
        if knock:
            spread = spread.widened(knock.turn / 2)
        doubts = (
            [knock.words(fit)] if knock else culprits.wrongly_fixed(fit) or culprits.strained(fit)
        )
        verdict = at_best_weak(verdict) if doubts else verdict
        noisier, quieter = cautions.noise(fit)
        warnings = (doubts or culprits.culprits(fit, applied)) + warnings
        warnings += noisier + suggested + cautions.outliers(fit, solution)
        notes += quieter + culprits.site_leverage(fit)
    if beneath := cautions.beneath(fit) * (not solution.faults):
        verdict = at_best_weak(verdict)
    if (blank := culprits.blank_height(fit)) and not culprits.checks_heights(fit):
        verdict = at_best_weak(verdict)
    warnings += (beneath or cautions.upside_down(fit)) + blank
    if not solution.converged:
        warnings.insert(0, "The solver did not converge, so its answer is not final.")

    rejected = np.unique([] if solution.rejected is None else solution.rejected).astype(int)
    accounts = accounting.plots(fit, solver.given(problem), solver.aligned, rejected)
    rows = accounting.reference(fit)
    pressing, minor = accounting.remarks(fit, accounts[-1], rows)
    squares = squares_before(problem, fit), squared_residuals(fit, ~fit.rejected)
    return {
        "verdict": verdict,
        "warnings": warnings + scene_words.warnings(fit, verdict) + pressing,
        "notes": notes + scene_words.notes(fit) + minor,
        **records.estimates(problem, applied, fit, spread, accounts, squares),
        "reference_observations": rows and rows.observations,
        "reference_unused": rows.unused if rows else {},
        "reference_rms_m": reference_distance(fit),
        "history": records.history(problem, solution),
        "rejected_rows": np.sort(problem.plots.row[rejected] + 1).tolist(),
    }, fit
