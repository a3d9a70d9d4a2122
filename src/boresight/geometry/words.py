"""Lengths and displacements in words."""

import numpy as np
from numpy.typing import ArrayLike

_WAYS = ("north", "south"), ("east", "west"), ("low", "high")


def length(metres: float) -> str:
    """With its unit, and no more digits than a sentence needs."""
    if metres >= 1e4:
        return f"{metres / 1e3:.0f} km"
    return f"{metres:.0f} m" if metres >= 10 else f"{metres:.2g} m"


def displaced(north_east_down: ArrayLike) -> str:
    """As in "31 m low", or "50 m off (40 m east, 30 m south)"."""
    vector = np.asarray(north_east_down)
    size = np.abs(vector)
    parts = [
        f"{length(size[k])} {_WAYS[k][int(vector[k] < 0)]}"
        for k in np.argsort(-size)
        if size[k] >= size.max() / 5
    ]
    whole = length(float(np.linalg.norm(size)))
    return parts[0] if len(parts) == 1 else f"{whole} off ({', '.join(parts)})"
