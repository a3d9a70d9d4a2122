"""Several solvers on the identical problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import progress
from ..core import GATE, Calibration, Model
from ..errors import InputError, unknown
from ..geometry import Array, angle_between
from ..matching import Matched, match
from ..problem import Problem
from ..result import Holdout, Result
from ..solver import Solver
from ..solver.registry import find, installed
from .judged import calibration_of, judge
from .matching import remaining
from .residuals import channels, rms, squared_residuals
from .run import attempt, one_thread, run_each, values_of

FOLDS = 4


def compare(
    problem: Problem,
    solvers: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
    holdout: bool = False,
) -> list[Result]:
    """Run `solvers` (all, if none is named), and say how far their answers differ.

    options: as for `share_options`. holdout: also score each on blocks that it did not see.
    """
    plan = share_options(list(solvers or installed()), options or {})
    with one_thread():
        matched, results = run_each(match(problem), plan)
        scores = _hold_out(matched, [r for r in results if r.sensors]) if holdout else {}
    return with_differences([result.but(holdout=scores.get(result.solver)) for result in results])


def with_differences(results: Sequence[Result]) -> list[Result]:
    """Results of different solvers on one problem, each with its distance from the others."""
    answers = {r.solver: np.array([s.rotation for s in r.sensors]) for r in results if r.sensors}
    return [
        result.but(
            difference_mrad={
                name: _difference(answers[result.solver], other)
                for name, other in answers.items()
                if result.sensors and name != result.solver
            },
        )
        for result in results
    ]


def share_options(solvers: Sequence[str], options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each solver's options, checked. `KEY` goes to all that have it, `SOLVER.KEY` to one."""
    found = {name: find(name) for name in solvers}
    working = {name: solver for name, solver in found.items() if isinstance(solver, Solver)}
    plan: dict[str, dict[str, Any]] = {name: {} for name in found}
    for full, value in sorted(options.items(), key=lambda item: "." in item[0]):
        owner, _, key = full.rpartition(".")
        if owner and owner not in found:
            raise InputError(f"option {full}: {unknown('solver', owner, found)}")
        takers = [name for name, solver in working.items() if key in solver.options.model_fields]
        if not (owner or takers) and working:
            known = {key for solver in working.values() for key in solver.options.model_fields}
            raise InputError(f"{', '.join(working)}: {unknown('option', key, sorted(known))}")
        for name in [owner] if owner else takers:
            plan[name][key] = value
    for name, solver in working.items():
        solver.check_options(plan[name])
    return plan


def _difference(first: Array, second: Array) -> float:
    """In the measure of `error_mrad`."""
    return 1e3 * float(np.sqrt(np.mean(angle_between(first, second) ** 2) / 3))


def _hold_out(matched: Matched, results: list[Result]) -> dict[str, Holdout]:
    """Solve without each fold of blocks, and measure the fit on that fold.

    All are measured with one noise, the least that any of them leaves, and an outlier costs the
    gate, so that the scores can be ranked.
    """
    problem = matched.problem
    model, plots = Model.of(problem.blind), problem.plots
    folds = min(FOLDS, model.tracks.block.max() + 1)
    if not results or folds < 2:
        return {}
    found = (remaining(calibration_of(r, problem), matched) for r in results)
    best = min((judge(model, calibration) for calibration in found), key=lambda fit: fit.misfit)
    model, fold_of = best.model, np.full(len(plots) + len(problem.used_reference or ()), -1)
    fold_of[model.index] = model.tracks.block[model.tracks.piece] % folds
    rounds: dict[str, list[tuple[float, float, Array]]] = {result.solver: [] for result in results}
    for fold in range(folds):
        training = replace(problem, plots=plots.take(fold_of[: len(plots)] != fold))
        for result in results:
            progress.report(f"holding out, {result.solver}", fold, folds)
            if (calibration := _train(training, result)) is None:
                continue
            fit = best.again(calibration=calibration, kept=None).gated()
            unseen = fold_of[model.index] == fold
            cost = np.where(
                fit.rejected, GATE, np.minimum((fit.found.residual**2).sum(axis=1), GATE)
            )
            freedom = (np.minimum(fit.found.variance, 1) * (model.data.weight > 0)).sum(axis=1)
            squares = squared_residuals(fit, unseen).sum(axis=1)
            rounds[result.solver].append((cost[unseen].sum(), freedom[unseen].sum(), squares))
    scores = {}
    for name, done in rounds.items():
        if len(done) == folds:
            cost, freedom, squares = (np.sum(column, axis=0) for column in zip(*done, strict=True))
            score = float(np.sqrt(cost / max(freedom, 1)))
            scores[name] = Holdout(score=score, residual_rms=channels(rms(squares)), folds=folds)
    return scores


def _train(training: Problem, result: Result) -> Calibration | None:
    solver = find(result.solver)
    assert isinstance(solver, Solver)
    if not len(training.tracks) or solver.refusal(training):
        return None
    with progress.listening(None):
        answer, _ = attempt(training, solver, solver.check_options(result.options))
    if isinstance(answer, str):
        return None
    return values_of(answer)
