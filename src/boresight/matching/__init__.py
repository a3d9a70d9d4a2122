"""From a raw problem to one whose sensors share target names and a clock.

`linking` and `smoothing` make tracks within each of the `sources`. `pairs` grows `seeds` into
hypotheses about two sources, by the kernel in `comparison`, and `chance` judges them. `joining`
ties the winners into one `network`. `slices` then compares every track, and `targets` names them.
"""

from .matched import Clocks, Matched
from .stage import match, search

__all__ = ["Clocks", "Matched", "match", "search"]
