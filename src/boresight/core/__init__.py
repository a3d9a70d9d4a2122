"""The one measurement model, with the targets' tracks eliminated. Public to plugins.

Scoring uses it to judge every solver's answer, and the `ml` solver to find its own. numba is
imported by the first pass over data, and no sooner.
"""

from ..declared.blocks import BLOCKS
from .calibration import Calibration
from .fit import Fit, Setup
from .model import Model
from .network import Network
from .noise import Noise
from .normal import Normal
from .observability import Subspaces, split_unknowns
from .pointing import located
from .prior import Prior
from .residuals import GATE
from .unknowns import Unknowns
from .weighing import Belief, believed, is_hopeless, outsized

__all__ = [
    "BLOCKS",
    "GATE",
    "Belief",
    "Calibration",
    "Fit",
    "Model",
    "Network",
    "Noise",
    "Normal",
    "Prior",
    "Setup",
    "Subspaces",
    "Unknowns",
    "believed",
    "is_hopeless",
    "located",
    "outsized",
    "split_unknowns",
]
