"""The one schema that all solvers share, and its two views in time. Public to plugins."""

from importlib import import_module
from typing import Any

from ..declared.kinds import ALL_KINDS, KINDS
from .aligned import Aligned
from .arrays import from_arrays
from .parts import (
    ALTITUDE,
    AZIMUTH,
    CHANNELS,
    ELEVATION,
    RANGE,
    UNNAMED,
    Plots,
    Reference,
    Sensors,
)
from .platforms import Platforms
from .problem import Problem
from .scenes import SCENES
from .settings import ESTIMABLE, WORDS, Settings
from .timeline import GAP_IN_SCANS, Timeline
from .tracks import Tracks

__all__ = [
    "ALL_KINDS",
    "ALTITUDE",
    "AZIMUTH",
    "CHANNELS",
    "ELEVATION",
    "ESTIMABLE",
    "GAP_IN_SCANS",
    "KINDS",
    "RANGE",
    "SCENES",
    "UNNAMED",
    "WORDS",
    "Aligned",
    "Platforms",
    "Plots",
    "Problem",
    "Reference",
    "Sensors",
    "Settings",
    "Timeline",
    "Tracks",
    "Windows",
    "cut_windows",
    "from_arrays",
]


def __getattr__(name: str) -> Any:
    """The names that belong to the frozen `boresight.model`."""
    if name not in ("Windows", "cut_windows"):
        raise AttributeError(f"module 'boresight.problem' has no attribute {name!r}")
    return getattr(import_module("boresight.model.windows"), name)
