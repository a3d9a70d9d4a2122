"""The normal equations of still marks that a platform passes, shared out by time.

A piece lies in one block, so the blocks of such a campaign are groups of marks. But an error in the
platform's log is common to all the marks of a moment, and only blocks of time can show it.
"""

from dataclasses import replace

import numpy as np

from ..geometry import Array
from ..problem.tracks import BLOCKS
from .fit import Fit


def by_time(fit: Fit) -> Fit | None:
    """`fit` with stretches of time for its blocks; None if they are that already.

    A stretch's share of the equations is what a pass without it loses. The shares are then evened
    out to add up to the whole, since a mark that two stretches fix is lost with either.
    """
    model, found = fit.model, fit.found
    if model.problem.platforms is None or not model.problem.still[model.data.target].any():
        return None
    ranks = np.searchsorted(np.sort(model.data.elapsed), model.data.elapsed)
    stretch = np.unique(ranks * BLOCKS // len(ranks), return_inverse=True)[1]
    if not stretch.any():
        return None
    kept = True if fit.setup.kept is None else fit.setup.kept
    without = [fit.again(kept=kept & (stretch != k)).found for k in range(stretch.max() + 1)]

    def shared(name: str) -> Array:
        whole = getattr(found, name).sum(axis=0)
        shares = whole - np.array([getattr(own, name).sum(axis=0) for own in without])
        return shares + (whole - shares.sum(axis=0)) / len(shares)

    shares = {name: shared(name) for name in ("matrices", "gradients")}
    return replace(fit, found=found._replace(**shares), stretch=stretch)
