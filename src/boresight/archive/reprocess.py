"""Solve archived campaigns again, from their raw measurements."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from .. import progress
from ..batch.tasks import Task, Workers
from ..batch.worker import Failure
from ..errors import BoresightError
from ..problem import Settings
from ..result import Result
from ..scoring.comparison import share_options
from ..scoring.run import heading, run
from ..solver.registry import DEFAULT
from ..store.store import Store
from .history import change


def reprocess(
    store: Store,
    names: Sequence[str],
    solvers: Sequence[str] = (DEFAULT,),
    options: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
    as_before: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    **settings: Any,
) -> list[Result]:
    """Run each solver on each campaign, keeping every result as soon as it arrives.

    What an identical run already answers is returned with `reused` set, unless `force`.
    settings: fields of `Settings`; with `as_before`, the others are those of the campaign's
        latest run. timeout: seconds for one run. A failure is recorded, and the rest go on.
    """
    plan, workers = share_options(solvers, options or {}), Workers(jobs, scheduler, timeout)
    Settings(**settings)
    names = list(dict.fromkeys(names))
    done: dict[tuple[str, str], Result] = {}

    def keep(name: str, result: Result, earlier: list[Result]) -> None:
        answered = [r for r in earlier if r.sensors]
        if result.sensors and answered:
            previous = max(answered, key=lambda r: (r.solver == result.solver, r.run))
            result = result.but(change=change(previous, result))
        done[name, result.solver] = store.add_run(name, result)

    def tasks() -> Iterator[Task]:
        for name in names:
            earlier, problem = store.runs(name), None
            inherited = store.run(name).settings if as_before and earlier else {}
            asked = Settings(**inherited | settings)
            for solver, given in plan.items():
                progress.report("reprocessing", len(done), len(names) * len(plan))
                head = heading(asked, solver, given)
                if not force and (same := [r for r in earlier if _answers(r, head)]):
                    done[name, solver] = same[-1].but(reused=True)
                    continue
                try:
                    problem = problem or store.problem(name, **asked.to_dict())
                except BoresightError as error:
                    keep(name, head.but(reason=str(error)), earlier)
                    continue
                head = head.but(problem_sha256=problem.sha256)
                yield (name, head, earlier), run, (problem, solver, given)

    with closing(workers.run(tasks())) as outcomes:
        for (name, head, earlier), outcome in outcomes:
            failed = isinstance(outcome, Failure)
            keep(name, head.but(reason=outcome.reason) if failed else outcome, earlier)
            progress.report("reprocessing", len(done), len(names) * len(plan))
    return [done[name, solver] for name in names for solver in plan]


def _answers(earlier: Result, asked: Result) -> bool:
    """A campaign never changes, so equal settings mean an equal problem."""
    keys = ("solver", "solver_version", "options", "settings", "versions")
    same = all(getattr(earlier, key) == getattr(asked, key) for key in keys)
    return same and earlier.status != "failed"
