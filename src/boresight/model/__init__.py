"""The one measurement model, with the targets' tracks eliminated. Public to plugins.

Scoring uses it to judge every solver's answer, and the `ml` solver to find its own.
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
