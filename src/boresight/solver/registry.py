"""The installed solvers, by name."""

from typing import Any

from ..errors import InputError, unknown
from ..hooks import describe, plugins
from . import Solver

DEFAULT = "ml"


def installed() -> dict[str, Solver | str]:
    """Each solver, or for a plugin that is broken, what is wrong with it."""
    loaded = plugins()
    found: dict[str, Solver | str] = {}
    hooks = loaded.manager.hook.boresight_solvers.get_hookimpls()
    # The bundled plugins come first, so that no other can take one of their names.
    bundled = ("ml", "als", "riemannian", "triangulate-align")
    for hook in sorted(hooks, key=lambda hook: hook.plugin_name not in bundled):
        try:
            solvers = list(hook.function())  # type: ignore[call-overload]
            if not all(isinstance(solver, Solver) for solver in solvers):
                raise TypeError("it must return a list of boresight.solver.Solver")
        except (Exception, SystemExit) as error:
            found.setdefault(hook.plugin_name, f"boresight_solvers failed: {describe(error)}")
            continue
        for solver in solvers:
            if found.setdefault(solver.name, solver) is not solver:
                found[f"{hook.plugin_name}:{solver.name}"] = f"the name {solver.name} is taken"
    # The default comes last, so that after a comparison its run is the latest.
    entries = (loaded.broken | found).items()
    return dict(sorted(entries, key=lambda entry: (entry[0] == DEFAULT, entry[0])))


def find(name: str) -> Solver | str:
    """The entry of `installed` with this name."""
    solvers = installed()
    if name not in solvers:
        raise InputError(unknown("solver", name, solvers))
    return solvers[name]


def catalogue() -> list[dict[str, Any]]:
    """The installed solvers with their options, as JSON; `error` says what broke one."""
    entries: list[dict[str, Any]] = []
    for name, solver in installed().items():
        if isinstance(solver, str):
            entries.append({"name": name, "error": solver})
            continue
        options = [
            {"name": key, **{k: spec.get(k) for k in ("type", "enum", "default", "description")}}
            for key, spec in solver.options.model_json_schema()["properties"].items()
        ]
        facts = {key: getattr(solver, key) for key in ("version", "summary", "kinds", "estimates")}
        entries.append({"name": name, **facts, "options": options, "error": None})
    return entries
