"""Rotations, bearings, the Earth and triangulation, on plain arrays. Public to plugins."""

from .earth import Earth
from .fixed_point import FixedPoint, iterate
from .rotations import (
    Array,
    angle_between,
    from_euler,
    from_rotvec,
    is_rotation,
    to_euler,
    to_quaternion,
    to_rotvec,
    to_stonesoup,
    wahba,
)
from .spherical import to_angles, to_bearing, unit, wrap
from .triangulation import intersect, triangulate
from .words import displaced, length

__all__ = [
    "Array",
    "Earth",
    "FixedPoint",
    "angle_between",
    "displaced",
    "from_euler",
    "from_rotvec",
    "intersect",
    "is_rotation",
    "iterate",
    "length",
    "to_angles",
    "to_bearing",
    "to_euler",
    "to_quaternion",
    "to_rotvec",
    "to_stonesoup",
    "triangulate",
    "unit",
    "wahba",
    "wrap",
]
