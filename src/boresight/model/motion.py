"""How fast the targets may move: a wide prior on each window's velocity and its changes.

It matters only where a window has too few plots to show its own motion.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, to_bearing
from ..problem import AZIMUTH, ELEVATION, GAP_IN_SCANS, RANGE, Problem

_MARGIN = 5.0  # over nine tenths of the speeds that were seen
_UNSEEN = 300.0, 0.01  # m/s and rad/s, if no sensor saw a target twice


@dataclass(frozen=True)
class Motion:
    """The prior's sigma is `speed` (m/s), or `rate` (rad/s) at the target's distance if more.

    seen: these come from the data. reach: the least distance to assume.
    """

    speed: float
    rate: float
    reach: float
    seen: bool

    @classmethod
    def of(cls, problem: Problem, reach: float) -> "Motion":
        """From the steps between each sensor's successive plots of a target."""
        timeline, values = problem.timeline, problem.plots.values
        speeds, rates = [0.0], [0.0]
        for own, period in zip(
            timeline.by_source[: len(problem.sensors)], timeline.periods, strict=False
        ):
            seconds = timeline.steps(own)
            at = np.flatnonzero(seconds <= GAP_IN_SCANS * period)
            if not len(at := at[:: len(at) // 2000 + 1]):
                continue
            ends = values[timeline.index[own[[at, at + 1]]]]
            ranged = bool(np.isfinite(ends[..., RANGE]).all())
            vectors = to_bearing(ends[..., AZIMUTH], np.nan_to_num(ends[..., ELEVATION]))
            vectors *= ends[..., [RANGE]] if ranged else 1
            pace = np.linalg.norm(vectors[1] - vectors[0], axis=-1) / seconds[at]
            (speeds if ranged else rates).append(_MARGIN * float(np.quantile(pace, 0.9)))
        if len(speeds) + len(rates) == 2:
            return cls(*_UNSEEN, 0.0, seen=False)
        return cls(max(*speeds, 1e-9 * reach), max(rates), reach, seen=True)

    def sigma(self, distance: Array) -> Array:
        """In metres a second, for targets at `distance` from the nearest sensor."""
        return np.maximum(self.speed, self.rate * np.maximum(distance, self.reach))
