"""One target as one sensor sees it at one moment: all that a channel or a block may ask about."""

from typing import NamedTuple

from .vectors import Axes, Number, Vector, along, cross, dot, plus, times

EQUATOR_M, POLE_M = 6378137.0, 6356752.314245  # the radii of WGS-84
EARTH_RADIUS_M = 6371e3


class Globe(NamedTuple):
    """The Earth in world axes. A flat one has its zero of height at down = 0."""

    is_round: bool
    centre: Vector
    pole: Vector


class Pose(NamedTuple):
    """A sensor at one time, in world axes.

    axes: its forward, right and down. frame: the axes along which its position is corrected.
    turns: the axes about which a step in its three angles turns it. up: the vertical at its site.
    """

    origin: Vector
    axes: Axes
    frame: Axes
    turns: Axes
    up: Vector


class Sight(NamedTuple):
    """position, velocity: the target's. offset: from the sensor to it. All in world axes.

    x, y, z: `offset` in sensor axes. level, distance: its length without z, and with.
    elapsed: seconds since the campaign's epoch.
    """

    globe: Globe
    pose: Pose
    position: Vector
    velocity: Vector
    elapsed: Number
    offset: Vector
    x: Number
    y: Number
    z: Number
    level: Number
    distance: Number


def look(
    globe: Globe,
    pose: Pose,
    position: Vector,
    velocity: Vector,
    elapsed: Number,
    lift: Number = 0.0,
) -> Sight:
    """The sight of a target. A micrometre keeps it off the zenith, where azimuth has no slope.

    lift: as in `Plots`.
    """
    offset = plus(plus(position, -1.0, pose.origin), lift, pose.up)
    x, y, z = along(pose.axes, offset)
    square = x * x + y * y + 1e-12
    level, distance = square**0.5, (square + z * z) ** 0.5
    return Sight(globe, pose, position, velocity, elapsed, offset, x, y, z, level, distance)


def seeming(s: Sight, velocity: Vector, spin: Vector) -> Sight:
    """The sight from a sensor that moves and turns, with the velocity that it seems to see."""
    relative = plus(plus(s.velocity, -1.0, velocity), -1.0, cross(spin, s.offset))
    return Sight(
        s.globe,
        s.pose,
        s.position,
        relative,
        s.elapsed,
        s.offset,
        s.x,
        s.y,
        s.z,
        s.level,
        s.distance,
    )


def height(sight: Sight) -> tuple[Number, Vector]:
    """The target's height above the ellipsoid, and the vertical there.

    The vertical is that of the similar ellipsoid through the target, corrected to first order in
    the height. The height is stationary in it, and so exact to well under a millimetre.
    """
    globe = sight.globe
    if not globe.is_round:
        zero = 0.0 * sight.position[2]
        return -sight.position[2], (zero, zero, zero - 1.0)
    radius = plus(sight.position, -1.0, globe.centre)
    polar, flattening = dot(radius, globe.pole), 1 - (POLE_M / EQUATOR_M) ** 2
    swell = ((dot(radius, radius) - polar**2) / EQUATOR_M**2 + (polar / POLE_M) ** 2) ** 0.5
    normal = plus(radius, polar * flattening / (swell - flattening), globe.pole)
    up = times(1 / dot(normal, normal) ** 0.5, normal)
    return dot(radius, up) - EQUATOR_M * (1 - flattening * dot(up, globe.pole) ** 2) ** 0.5, up
