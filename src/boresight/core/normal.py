"""Normal equations in the unknowns alone, the tracks eliminated."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry import Array
from .unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class Normal:
    """The Gauss-Newton step solves `matrix` · step = `gradient`. No prior is included.

    matrices, gradients: the share of each block of the campaign.
    direct: the diagonal that `matrix` would have if the tracks were known.
    """

    unknowns: Unknowns
    matrices: Array
    gradients: Array
    direct: Array

    @cached_property
    def matrix(self) -> Array:
        """The information about the unknowns."""
        return self.matrices.sum(axis=0)

    @cached_property
    def gradient(self) -> Array:
        """Half the fall of the chi-square for a unit step in each unknown."""
        return self.gradients.sum(axis=0)

    @cached_property
    def ridge(self) -> Array:
        """A diagonal that makes `matrix` safe to solve, and shortens no step of any meaning."""
        return self.unknowns.scale**-2.0 + 1e-11 * self.direct

    def curvature(self, prior: Array) -> Array:
        """`matrix` with a `prior`'s, and with a ridge that its rounding does not swallow."""
        matrix = self.matrix + prior
        matrix.flat[:: len(matrix) + 1] += self.ridge + 1e-13 * prior.diagonal()
        return matrix

    def after(self, step: Array) -> "Normal":
        """The equations a small `step` further on."""
        return replace(self, gradients=self.gradients - self.matrices @ step)

    def within(self, fewer: Unknowns) -> "Normal":
        """The equations of some of the unknowns, with the others held."""
        if fewer is self.unknowns:
            return self
        at = np.searchsorted(self.unknowns.address, fewer.address)
        return Normal(
            fewer, self.matrices[:, at[:, None], at], self.gradients[:, at], self.direct[at]
        )
