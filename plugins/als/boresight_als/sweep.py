"""One sweep over the pairs of sensors.

Algorithms 4 and 6 of the paper are the sweep below. With two sensors it is Algorithms 3 and 5;
with one of the two fixed it is Algorithm 1, or Algorithm 2 if the free one is 2D.
"""

from itertools import combinations

import numpy as np

from boresight.geometry import Array, FixedPoint, iterate, triangulate, unit, wahba
from boresight.problem import Aligned


def pairs(count: int, order: str) -> list[tuple[int, int]]:
    """All pairs (t, s) with t < s, in the order of the paper's prose or of its loops."""
    prose = list(combinations(range(count), 2))
    return prose if order == "prose" else sorted(prose, key=lambda pair: pair[::-1])


def sweeps(data: Aligned, order: str, *, limit: int, tolerance: float, plain: int) -> FixedPoint:
    """Iterate from the nominal mountings. The cost is the paper's objective, in m²."""
    sites, seen = data.sites, data.seen
    unranged = seen & np.isnan(data.ranges)
    is_2d = np.asarray(np.isnan(data.ranges).all(axis=1))
    shared = {(t, s): np.flatnonzero(seen[t] & seen[s]) for t, s in pairs(len(sites), order)}
    shared = {pair: common for pair, common in shared.items() if len(common) >= 2}

    def sweep(rotations: Array) -> tuple[Array, float]:
        rotations, ranges = rotations.copy(), np.nan_to_num(data.ranges)
        if unranged.any():
            # Triangulate from the corrected bearings; pair that range with the raw angles.
            points = triangulate(sites, data.bearings @ rotations.mT, data.ranges)
            ranges = np.where(unranged, np.linalg.norm(points - sites[:, None], axis=-1), ranges)
        vectors = data.bearings * ranges[..., None]

        for pair, common in shared.items():
            for t, s in (pair, pair[::-1]):  # align t to s, each time with the latest rotations
                if data.fixed[t]:
                    continue
                own = vectors[t, common]
                other = vectors[s, common] @ rotations[s].T + sites[s] - sites[t]
                if is_2d[t] and not is_2d[s] and data.fixed[s]:
                    own, other = unit(own), unit(other)
                rotations[t] = wahba(own, other)

        positions = vectors @ rotations.mT + sites[:, None]
        gaps = (positions[t, common] - positions[s, common] for (t, s), common in shared.items())
        return rotations, 2 * sum(float(np.sum(gap**2)) for gap in gaps)

    return iterate(sweep, data.nominal, limit=limit, tolerance=tolerance, plain=plain)
