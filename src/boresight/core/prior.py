"""What is believed of the unknowns beside the data."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from .calibration import Calibration
from .normal import Normal
from .observability import Subspaces
from .unknowns import Unknowns

_PIN = 100.0  # times the most information that the data has about anything


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian, seen from one calibration: `matrix` and `pull` add to those of `Normal`."""

    matrix: Array
    pull: Array

    @classmethod
    def stated(cls, unknowns: Unknowns, calibration: Calibration) -> "Prior":
        """The sigmas that the sensors file gives for misalignments and sites."""
        own = unknowns.prior
        return cls(np.diag(own), -own * unknowns.deviation(calibration) if own.any() else own)

    def pinning(self, subspaces: Subspaces, normal: Normal, calibration: Calibration) -> "Prior":
        """This prior, and one that holds the free combinations as near to nominal as they come.

        Near is in each block's typical sizes, or a clock would give seconds to save an angle.
        """
        if not subspaces.free.size:
            return self
        typical = normal.unknowns.typical[:, None]
        free = np.linalg.qr(subspaces.free * subspaces.scale[:, None] / typical)[0] / typical
        pin = _PIN * max(np.max(normal.direct * typical.T**2), 1) * free @ free.T
        return Prior(self.matrix + pin, self.pull - pin @ normal.unknowns.deviation(calibration))

    def rise(self, step: Array) -> float:
        """By how much `step` raises its share of the cost."""
        return float(step @ (self.matrix @ step - 2 * self.pull))

    def after(self, step: Array) -> "Prior":
        """The same Gaussian, seen from a `step` further on."""
        return Prior(self.matrix, self.pull - self.matrix @ step)
