"""The plugin hooks, and the loading of the `boresight` entry-point group."""

import logging
import os
import sys
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from inspect import isroutine
from typing import Any

import pluggy

from .errors import unknown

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
    registered = {}
    for _, entry in sorted(entries.items()):
        try:
            manager.register(plugin := entry.load(), entry.name)
            registered[entry.name] = plugin
        except (Exception, SystemExit) as error:
            loaded.broken[entry.name] = f"could not load {entry.value}: {describe(error)}"
    for name, plugin in registered.items():
        for fault in (faults := _never_called(manager, plugin)):
            logging.getLogger("boresight").warning(f"Warning: in the plugin {name}, {fault}.")
        if faults and not any(hook.has_spec() for hook in manager.get_hookcallers(plugin) or ()):
            loaded.broken[name] = "; ".join(faults)
    return loaded


def _never_called(manager: pluggy.PluginManager, plugin: object) -> list[str]:
    """What a plugin means as a hook, but misspells or does not mark."""
    known = [name for name, hook in vars(manager.hook).items() if hook.has_spec()]
    faults = []
    for name in dir(plugin):
        if marked := manager.parse_hookimpl_opts(plugin, name):
            name = marked.get("specname") or name
            if name not in known and not marked.get("optionalhook"):
                faults.append(unknown("hook", name, known))
        elif (near := get_close_matches(name, known, 1, 0.9)) and isroutine(getattr(plugin, name)):
            spelling = f", and name it {near[0]}" * (name not in known)
            faults.append(f"{name} is never called; mark it with boresight's @hookimpl{spelling}")
    return faults


def describe(error: BaseException) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {error}"
