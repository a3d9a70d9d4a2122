"""Vectors as triples. A component is a number, or an array with one for each plot."""

from typing import Any

Number = Any
Vector = tuple[Number, Number, Number]
Axes = tuple[Vector, Vector, Vector]


def dot(a: Vector, b: Vector) -> Number:
    """a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def angle(y: Number, x: Number) -> Number:
    """Of the point (x, y), from the x axis toward the y axis: between -π and π."""
    import numpy as np

    return np.arctan2(y, x)


def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def times(factor: Number, a: Vector) -> Vector:
    """factor · a."""
    return factor * a[0], factor * a[1], factor * a[2]


def plus(a: Vector, factor: Number, b: Vector) -> Vector:
    """a + factor · b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def along(axes: Axes, a: Vector) -> Vector:
    """The components of `a` along each of `axes`."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


def combined(axes: Axes, a: Vector) -> Vector:
    """The inverse of `along`, for orthonormal `axes`."""
    return plus(plus(times(a[0], axes[0]), a[1], axes[1]), a[2], axes[2])
