"""Find how each sensor of a network is misaligned, from targets that they all see.

    problem = boresight.read("sensors.csv", "measurements.csv")
    result = boresight.solve(problem)

Each name below is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .archive.history import history as history
    from .archive.reprocess import reprocess as reprocess
    from .campaign.campaign import Campaign as Campaign
    from .campaign.reading import read_campaign as read_campaign
    from .correction import correct as correct
    from .errors import BoresightError as BoresightError
    from .errors import InputError as InputError
    from .errors import StoreError as StoreError
    from .planning.plan import plan as plan
    from .problem import Problem as Problem
    from .problem import Settings as Settings
    from .problem import from_arrays as from_arrays
    from .problem.reading import from_campaign as from_campaign
    from .problem.reading import read as read
    from .report.figures import Figures as Figures
    from .report.page import write_report as write_report
    from .result import Result as Result
    from .scoring.comparison import compare as compare
    from .scoring.run import solve as solve
    from .scoring.tolerance import with_tolerance as with_tolerance
    from .simulation.draw import simulate as simulate
    from .simulation.scenario import Scenario as Scenario
    from .store.store import Store as Store

__version__ = "0.2.0"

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
    "with_tolerance": "scoring.tolerance",
    "plan": "planning.plan",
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
