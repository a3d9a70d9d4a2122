"""The one schema that all solvers share, and its two views in time. Public to plugins."""

from .aligned import Aligned
from .arrays import from_arrays
from .parts import (
    ALTITUDE,
    AZIMUTH,
    CHANNELS,
    ELEVATION,
    KINDS,
    RANGE,
    Plots,
    Reference,
    Sensors,
)
from .problem import Problem
from .settings import ESTIMABLE, Settings
from .timeline import GAP_IN_SCANS, Timeline
from .windows import Windows, cut_windows

__all__ = [
    "ALTITUDE",
    "AZIMUTH",
    "CHANNELS",
    "ELEVATION",
    "ESTIMABLE",
    "GAP_IN_SCANS",
    "KINDS",
    "RANGE",
    "Aligned",
    "Plots",
    "Problem",
    "Reference",
    "Sensors",
    "Settings",
    "Timeline",
    "Windows",
    "cut_windows",
    "from_arrays",
]
