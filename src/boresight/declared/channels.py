"""The scalar readings that a plot is made of. A sensor's kind is its set of channels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .sight import Sight, height
from .vectors import Number, Vector, angle, combined, times


@dataclass(frozen=True)
class Channel:
    """key: its name in a result, with the unit.

    reading: what a perfect sensor reads. gradient: the derivative of that by the target's position.
    quietest: the least noise that residuals can prove, in metres or radians.
    """

    name: str
    key: str
    reading: Callable[[Sight], Number]
    gradient: Callable[[Sight], Vector]
    is_angle: bool = False
    quietest: float = 0.0


def _azimuth_gradient(s: Sight) -> Vector:
    return combined(s.pose.axes, times(1 / s.level**2, (-s.y, s.x, 0.0 * s.z)))


def _elevation_gradient(s: Sight) -> Vector:
    slope = s.x * s.z, s.y * s.z, -(s.level**2)
    return combined(s.pose.axes, times(1 / (s.level * s.distance**2), slope))


CHANNELS = (
    Channel("range", "range_m", lambda s: s.distance, lambda s: times(1 / s.distance, s.offset)),
    Channel("azimuth", "az_deg", lambda s: angle(s.y, s.x), _azimuth_gradient, True),
    Channel("elevation", "el_deg", lambda s: angle(-s.z, s.level), _elevation_gradient, True),
    # Radars repeat one transponder's 25 ft reading, so their agreement proves no more than that.
    Channel("altitude", "altitude_m", lambda s: height(s)[0], lambda s: height(s)[1], False, 7.62),
    # Nobody reads this. It is the height of a surface, or a vague one where none is measured.
    Channel("assumed", "assumed_m", lambda s: height(s)[0], lambda s: height(s)[1]),
    # A reference reads the target's coordinates.
    Channel("north", "north_m", lambda s: s.position[0], lambda s: (1.0, 0.0, 0.0)),
    Channel("east", "east_m", lambda s: s.position[1], lambda s: (0.0, 1.0, 0.0)),
    Channel("down", "down_m", lambda s: s.position[2], lambda s: (0.0, 0.0, 1.0)),
)
NAMES = tuple(channel.name for channel in CHANNELS)
ASSUMED = NAMES.index("assumed")
IS_ANGLE = np.array([channel.is_angle for channel in CHANNELS])
