"""Find how each sensor of a network is misaligned, from targets that they all see.

    problem = boresight.read("sensors.csv", "measurements.csv")
    result = boresight.solve(problem)

Each name below is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "BoresightError": "errors",
    "InputError": "errors",
    "StoreError": "errors",
    "Campaign": "campaign.campaign",
    "read": "problem.reading",
    "from_campaign": "problem.reading",
    "read_campaign": "campaign.reading",
    "Problem": "problem",
    "Settings": "problem",
    "from_arrays": "problem",
    "Result": "result",
    "solve": "scoring.run",
    "compare": "scoring.comparison",
    "correct": "correction",
    "Store": "store.store",
    "history": "archive.history",
    "reprocess": "archive.reprocess",
    "Figures": "report.figures",
    "write_report": "report.page",
    "Scenario": "simulation.scenario",
    "simulate": "simulation.draw",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'boresight' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
