"""Azimuth (clockwise from x toward y) and elevation (positive up) in x-forward, z-down axes."""

import numpy as np

from .rotations import Array


def to_bearing(azimuth: Array, elevation: Array, axis: int = -1) -> Array:
    """Unit vectors, with their three components along `axis`."""
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), -np.sin(elevation)], axis)


def to_angles(vectors: Array) -> tuple[Array, Array]:
    """Azimuth in -π..π and elevation of `vectors`, shape (..., 3)."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(y, x), np.arctan2(-z, np.sqrt(x * x + y * y))


def unit(vectors: Array) -> Array:
    """`vectors`, shape (..., 3), at length one. Zero stays zero."""
    length = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return vectors / np.maximum(length, 1e-300)[..., None]


def wrap(angles: Array) -> Array:
    """The same angles in -π..π."""
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
