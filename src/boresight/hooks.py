"""The plugin hooks, and the loading of the `boresight` entry-point group."""

import os
import sys
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("boresight")
hookimpl = pluggy.HookimplMarker("boresight")


@hookspec
def boresight_solvers() -> Any:
    """Return a list of `boresight.solver.Solver`."""


@hookspec(firstresult=True)
def boresight_read(source: Any, request: Any) -> Any:
    """Return a `boresight.files.Table` for the `Source`, or None if its format is not yours."""


@dataclass
class Plugins:
    """`manager` holds those that loaded; `broken` says why each of the others did not."""

    manager: pluggy.PluginManager
    broken: dict[str, str] = field(default_factory=dict)


@cache
def plugins() -> Plugins:
    """The installed plugins, loaded on first use. One that fails does not stop the rest.

    `BORESIGHT_PLUGINS` adds modules that are importable but not installed, as a comma list.
    """
    manager = pluggy.PluginManager("boresight")
    manager.add_hookspecs(sys.modules[__name__])
    loaded = Plugins(manager)
    entries = {entry.name: entry for entry in entry_points(group="boresight")}
    for item in filter(None, os.environ.get("BORESIGHT_PLUGINS", "").split(",")):
        name, _, value = item.strip().rpartition("=")
        entries.setdefault(name or value, EntryPoint(name or value, value, "boresight"))
    for _, entry in sorted(entries.items()):
        try:
            manager.register(entry.load(), entry.name)
        except (Exception, SystemExit) as error:
            loaded.broken[entry.name] = f"could not load {entry.value}: {describe(error)}"
    return loaded


def describe(error: BaseException) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {error}"
