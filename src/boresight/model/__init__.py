"""FROZEN: the first release's measurement model, kept for the plugins that were written on it.

Nothing else in boresight imports this folder, and it gains no features. Use `boresight.core`.
"""

from .fit import Fit, Normal
from .model import Model
from .noise import Noise, estimate_noise, first_noise, settle_noise
from .observability import Subspaces, split_unknowns
from .parameters import BLOCKS, Calibration, Unknowns
from .tracks import GATE

__all__ = [
    "BLOCKS",
    "GATE",
    "Calibration",
    "Fit",
    "Model",
    "Noise",
    "Normal",
    "Subspaces",
    "Unknowns",
    "estimate_noise",
    "first_noise",
    "settle_noise",
    "split_unknowns",
]
