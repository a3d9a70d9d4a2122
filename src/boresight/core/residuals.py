"""What the residuals of one pass show: the noise, and the outliers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array
from .model import Model
from .noise import Noise
from .passing import Found

KNEE = 16.0  # of chi-square; one good plot in a thousand is beyond it, and loses a little weight
GATE = 25.0  # of chi-square; a plot beyond it is an outlier


@dataclass(frozen=True, eq=False)
class Residuals:
    """Those `found` on `model`, in sigmas of the `assumed` noise.

    kept: (N,), if the outliers are decided already.
    """

    model: Model
    found: Found
    assumed: Noise
    kept: Array | None

    @cached_property
    def noise(self) -> Noise:
        """The noise that they suggest."""
        model, found, data = self.model, self.found, self.model.data
        arrays = data.source, found.residual, found.variance, data.weight
        source, residual, variance, weight = map(model.probed, arrays)
        fitted = len(model.unknowns) * len(source) / len(model)
        return self.assumed.updated(source, residual, variance * (weight > 0), fitted)

    @cached_property
    def rejected(self) -> Array:
        """(N,): the outliers. When one observation of a piece is left, nothing confirms it."""
        if self.kept is not None:
            return ~self.kept
        found, first = self.found, self.model.data.first
        # The whole plot may be too far off, or one reading for the little that is left of it.
        wild, excess = found.trust < KNEE / GATE, found.residual**2
        excess /= GATE
        excess -= found.variance
        wild[np.flatnonzero(excess > 1e-3) // excess.shape[1]] = True
        if wild.any():
            wild |= np.repeat(np.add.reduceat(~wild, first[:-1], dtype=int) == 1, np.diff(first))
        return wild

    @cached_property
    def share(self) -> float:
        """That of the observations which are `rejected`."""
        return np.count_nonzero(self.rejected) / len(self.rejected)
