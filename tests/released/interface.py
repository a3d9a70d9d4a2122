"""The public interface of whichever boresight is installed, one fact a line.

`0.1.0.txt` is what `python -I interface.py` printed with that release. It is never edited.
"""

import dis
import inspect
from importlib import import_module

# Those with an `__all__`, and those that the documents name.
MODULES = ["", ".files", ".geometry", ".model", ".problem", ".solver", ".progress", ".hooks"]


def exported(module):
    own = (n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    marker = ["hookimpl"] * hasattr(module, "hookimpl")
    return getattr(module, "__all__", None) or [*(n for n in own if n[0] != "_"), *marker]


def arguments(function):
    """Each by name and, if it can be given so, by position; a `?` if it can be left out."""
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        stars = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "")
        position = f"{place}:" * (own.kind <= own.POSITIONAL_OR_KEYWORD)
        if own.name != "self":
            yield f"({position}{stars}{own.name}{'?' * (own.default is not own.empty)})"


def attributes(kind):
    """Those that our own classes define, declare, or assign in a method."""
    for base in kind.__mro__:
        if base.__module__.startswith("boresight"):
            yield from (*vars(base), *vars(base).get("__annotations__", ()))
            for method in filter(inspect.isfunction, vars(base).values()):
                steps = dis.get_instructions(method)
                yield from (step.argval for step in steps if step.opname == "STORE_ATTR")


def describe(name, value):
    yield name
    if inspect.isclass(value) and value.__module__.startswith("boresight"):
        if inspect.isfunction(value.__init__):
            yield from (name + each for each in arguments(value))
        for own in attributes(value):
            if own[0] != "_" and not own.startswith("model_"):
                yield from describe(f"{name}.{own}", getattr(value, own, None))
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield from (name + each for each in arguments(value))


def interface():
    from boresight.cli import main
    from boresight.solver.registry import catalogue

    for module in (import_module(f"boresight{suffix}") for suffix in MODULES):
        for name in exported(module):
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    records = import_module("boresight.result")
    for name, record in vars(records).items():
        yield from (f"json {name}.{key}" for key in getattr(record, "__pydantic_fields__", ()))
    for name, command in {"": main, **main.commands}.items():
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {name} {flag}"
                yield from (
                    f"command {name} {flag} {c}" for c in getattr(option.type, "choices", ())
                )
    for solver in catalogue():
        yield from (f"solver {solver['name']} {own['name']}" for own in solver["options"])
        yield from (f"solver {solver['name']} --estimate {own}" for own in solver["estimates"])


if __name__ == "__main__":
    print(*sorted(set(interface())), sep="\n")
