"""Call one solver and turn whatever it does into a `Result`."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numpy as np
import scipy
from threadpoolctl import LibController, ThreadpoolController

from .. import __version__, interrupts, progress
from ..core import Calibration
from ..geometry import is_rotation
from ..hooks import describe
from ..matching import Matched, match, search
from ..problem import Problem, Settings
from ..result import Observations, Result
from ..solver import Options, Solution, Solver
from ..solver.registry import DEFAULT, find
from .matching import Doubt, doubt_of, may_miss_its_log, posed, reported
from .score import score
from .tolerance import check_tolerance, with_tolerance

VERSIONS = {"boresight": __version__, "numpy": np.__version__, "scipy": scipy.__version__}


def solve(
    problem: Problem, solver: str = DEFAULT, *, tolerance_deg: float | None = None, **options: Any
) -> Result:
    """Solve `problem` with the named solver, and score the answer.

    `options` are the solver's own, or fields of `Settings` such as `fix` and `estimate`. A bad
    one raises `InputError`. A solver that breaks gives a result with the status `failed`.
    """
    check_tolerance(tolerance_deg)
    settings = Settings.take_from(options)
    result = run(problem.with_settings(**settings) if settings else problem, solver, options)
    return with_tolerance(result, tolerance_deg)


def run(problem: Problem, name: str, given: dict[str, Any]) -> Result:
    """As `solve`, with `given` holding the solver's options alone."""
    if isinstance(solver := find(name), Solver):
        solver.check_options(given)  # a bad one is refused before any search
    with one_thread():
        matched = match(problem)
    return run_each(matched, {name: given})[1][0]


def run_as_stated(problem: Problem, name: str, given: dict[str, Any]) -> Result:
    """As `run`, for names and times that are known to be right: nothing is ever searched for."""
    return run_each(Matched.stated(problem, searched=True), {name: given})[1][0]


def run_each(matched: Matched, plan: Mapping[str, dict[str, Any]]) -> tuple[Matched, list[Result]]:
    """Run each solver of `plan` with its options, all on one problem, which is returned too.

    The first fit that casts doubt on names or times that were believed has them tested. If that
    changes the problem, all start again; but a good fit gives way only to one beyond doubt.
    """
    results: list[Result] = []
    for name, given in plan.items():
        if len(plan) > 1:
            progress.report("comparing", len(results), len(plan))
        result, doubt = _run(matched, name, given)
        results.append(result)
        if doubt and not matched.searched:
            with one_thread():
                believed, matched = matched.problem, search(matched.problem)
            changed = matched.problem is not believed
            if changed and (Doubt.POOR in doubt or not _run(matched, name, given)[1]):
                return run_each(replace(matched, rivalled=Doubt.DISPLACED in doubt), plan)
            if Doubt.POOR not in doubt:
                matched = Matched.stated(believed, searched=True)
        failed = Doubt.POOR in doubt and result.verdict == "undetermined"
        if failed and may_miss_its_log(matched.problem):
            again, doubt = _run(matched, name, given, "time_offset")
            results[-1] = result if Doubt.POOR in doubt else again
    return matched, [reported(result, matched) for result in results]


def _run(matched: Matched, name: str, given: dict[str, Any], *more: str) -> tuple[Result, Doubt]:
    """The result, and the doubt that it casts on the names or the times. more: as for `posed`."""
    problem = matched.problem
    read = Observations(read=len(problem.plots))
    head = heading(problem.settings, name, given, problem_sha256=problem.sha256, observations=read)
    solver = find(name)
    if isinstance(solver, str):
        return head.but(reason=solver), Doubt.NONE
    problem = posed(matched, solver, *more)
    problem.check_overlap()
    with one_thread():
        if refusal := solver.refusal(problem):
            return head.but(status="skipped", reason=refusal), Doubt.NONE
        progress.report(name)
        answer, seconds = attempt(problem, solver, solver.check_options(given))
        if isinstance(answer, str):
            return head.but(seconds=seconds, reason=answer), Doubt.POOR
        head = head.but(
            seconds=seconds,
            status="converged" if answer.converged else "not_converged",
            reason=str(answer.reason),
            iterations=len(answer.history),
            certified=None if answer.certified is None else bool(answer.certified),
        )
        progress.report(f"scoring {name}")
        try:
            figures, fit = score(problem, solver, answer, values_of(answer))
        except np.linalg.LinAlgError as error:
            return head.but(
                status="failed", reason=f"its answer cannot be scored: {error}"
            ), Doubt.POOR
        return head.but(**figures), doubt_of(fit, answer.faults)


def heading(settings: Settings, name: str, given: dict[str, Any], **more: Any) -> Result:
    """What is known of a run before it starts, with the status `failed`."""
    solver, version = find(name), None
    if isinstance(solver, Solver):
        given, version = solver.check_options(given).model_dump(mode="json"), str(solver.version)
    return Result(
        solver=name,
        solver_version=version,
        options=given,
        settings=settings.to_dict(),
        status="failed",
        versions=VERSIONS,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        **more,
    )


def attempt(problem: Problem, solver: Solver, options: Options) -> tuple[Solution | str, float]:
    """A checked solution or the reason that there is none, and the solver's time in seconds.

    Compiling, on a machine's first run, is not counted.
    """
    from numba.core.event import install_timer

    compiling: list[float] = []
    start = time.perf_counter()
    try:
        # Compiled code turns Ctrl-C into other errors.
        with interrupts.noticed(), install_timer("numba:compile", compiling.append):
            solution = solver.solve(solver.given(problem), options)
        seconds = time.perf_counter() - start - sum(compiling)
        return _fault(problem, solution) or solution, seconds
    except (Exception, SystemExit) as error:
        return f"it raised {describe(error)}", time.perf_counter() - start


def values_of(solution: Solution) -> Calibration:
    """Its rotations and biases."""
    rotations = solution.rotations
    return Calibration.nominal(len(rotations), rotation=rotations, **solution.biases)


def _fault(problem: Problem, solution: Solution) -> str | None:
    if not isinstance(solution, Solution):
        return f"it returned {type(solution).__name__}, not a Solution"
    names, rotations = problem.sensors.names, np.asarray(solution.rotations, dtype=float)
    if rotations.shape != (len(names), 3, 3):
        return f"it returned rotations of shape {rotations.shape}, not {(len(names), 3, 3)}"
    if any(np.shape(turned) != rotations.shape for _, turned in solution.history):
        return f"its history holds rotations that are not of shape {rotations.shape}"
    values_of(solution)  # raises for a block that does not exist, or has another shape
    if not all(np.isfinite(block).all() for block in (rotations, *solution.biases.values())):
        return "it returned NaN or infinity"
    checks = zip(names, rotations, is_rotation(rotations), problem.fixed, strict=True)
    for name, rotation, proper, fixed in checks:
        if not proper:
            what = "a reflection" if np.linalg.det(rotation) < 0 else "a matrix that is no rotation"
            return f"it returned {what} for {name}"
        if fixed and not np.allclose(rotation, np.eye(3), atol=1e-6):
            return f"it moved {name}, which is fixed"
    rejected = np.asarray([] if solution.rejected is None else solution.rejected)
    if not ((rejected >= 0) & (rejected < len(problem.plots))).all():
        return "it rejected plots that do not exist"
    return None


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS threads only slow our small products down, and make sums depend on the machine."""
    before = {pool: pool.num_threads for pool in _pools()}
    try:
        for pool in before:
            pool.set_num_threads(1)
        yield
    finally:
        for pool, threads in before.items():
            pool.set_num_threads(threads)


@cache
def _pools() -> list[LibController]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
