"""What can be estimated. `--estimate`, the result's keys, the tables and `apply` follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import degrees
from typing import Literal, NamedTuple

from .sight import EARTH_RADIUS_M, Sight, height
from .vectors import Number, Vector, along, cross, dot, plus, times

ANGLES = ("yaw", "pitch", "roll")
_POINTING = ("range", "azimuth", "elevation")
_COORDINATES = ("north", "east", "down")
_SCALE_HEIGHT_M = 7350.0  # over which the air's refractivity falls by e, in ITU-R P.453


class Scales(NamedTuple):
    """A campaign's usual range, the seconds between a sensor's plots, and its whole length."""

    reach: float
    scan: float
    duration: float


class Traits(NamedTuple):
    """Of one sensor. camera: it reads bearings alone, all within a field about its x axis."""

    channels: frozenset[str]
    camera: bool


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters that belong together. They are held in SI units and radians.

    name: its word for `--estimate`. key: its name in a result, whose unit is `per_si` of ours.
    parts, unit: what the tables call each parameter, and their unit.
    touches: the channels that it changes.
    slopes: the derivative of such a reading by each part, given the reading's gradient.
    typical: a size of each part that is ordinary in the field; `auto` tries multiples of it.
    huge: a size of each part beyond any use. It puts different units on one footing.
    owner: each sensor has its own, or each target, or the network has one.
    acts_on: a bias of the `reading` adds its slopes times its values. Those of the `pose` and the
        `clock` are exact, in `Calibration`.
    patterns: for `auto`, the ways in which its parts occur, each at its usual size and sign.
        Without any, the parts are independent and share one scale.
    suits: whether a sensor with a channel that it touches can have it.
    """

    name: str
    key: str
    parts: tuple[str, ...]
    unit: str
    touches: tuple[str, ...]
    slopes: Callable[[Sight, Vector], tuple[Number, ...]]
    typical: Callable[[Scales], tuple[float, ...]]
    huge: Callable[[Scales], tuple[float, ...]]
    owner: Literal["sensor", "target", "network"] = "sensor"
    acts_on: Literal["reading", "pose", "clock"] = "reading"
    suits: Callable[[Traits], bool] = lambda _: True
    per_si: float = 1.0
    patterns: tuple[tuple[float, ...], ...] = ()

    @property
    def size(self) -> int:
        """The number of its parts."""
        return len(self.parts)


def _lens(s: Sight, gradient: Vector) -> tuple[Number, ...]:
    """The image grows by `focal` + `radial` · tan² of the angle off the axis, up to about 80°."""
    aside = dot(gradient, plus(s.offset, -s.x, s.pose.axes[0]))
    square = s.y**2 + s.z**2
    return aside, aside * square / (s.x**2 + 0.03 * square**2 / s.distance**2)


def _refraction(s: Sight, gradient: Vector) -> tuple[Number, ...]:
    """The ray curves by `bending` times the Earth's curvature, and is slowed by thinning air."""
    rise, drop = dot(s.offset, s.pose.up), s.distance**2 / (2 * EARTH_RADIUS_M)
    lifted = plus(s.pose.up, -rise / s.distance**2, s.offset)
    climb = (rise + drop) / _SCALE_HEIGHT_M
    return drop * dot(gradient, lifted), dot(gradient, s.offset) / (1 + climb / 2 + climb**2 / 12)


ROTATION = Block(
    "rotation",
    "deg",
    ANGLES,
    "°",
    ("azimuth", "elevation"),
    lambda s, gradient: along(s.pose.turns, cross(gradient, s.offset)),
    typical=lambda _: (0.02,) * 3,
    huge=lambda _: (1.0,) * 3,
    acts_on="pose",
    per_si=degrees(1),
)
BLOCKS = (
    ROTATION,
    Block(
        "range_offset",
        "range_offset_m",
        ("range offset",),
        "m",
        ("range",),
        lambda s, _: (1.0,),
        typical=lambda scales: (5e-4 * scales.reach,),
        huge=lambda scales: (scales.reach,),
    ),
    Block(
        "range_gain",
        "range_gain",
        ("range gain",),
        "",
        ("range",),
        lambda s, _: (s.distance,),
        typical=lambda _: (5e-4,),
        huge=lambda _: (1.0,),
    ),
    Block(
        "time_offset",
        "time_offset_s",
        ("time offset",),
        "s",
        (*_POINTING, "altitude"),
        lambda s, gradient: (-dot(gradient, s.velocity),),
        typical=lambda _: (0.1,),
        huge=lambda scales: (100 * scales.scan,),
        acts_on="clock",
    ),
    Block(
        "position",
        "position_offset_m",
        ("north position", "east position", "down position"),
        "m",
        _POINTING,
        lambda s, gradient: along(s.pose.frame, times(-1.0, gradient)),
        typical=lambda scales: (1e-3 * scales.reach,) * 3,
        huge=lambda scales: (scales.reach,) * 3,
        acts_on="pose",
    ),
    Block(
        "clock_drift",
        "clock_drift_ppm",
        ("clock drift",),
        "ppm",
        (*_POINTING, "altitude"),
        lambda s, gradient: (-dot(gradient, s.velocity) * s.elapsed,),
        typical=lambda _: (5e-5,),
        huge=lambda scales: (100 * scales.scan / scales.duration,),
        acts_on="clock",
        per_si=1e6,
    ),
    Block(
        "eccentricity",
        "eccentricity_deg",
        ("eccentricity, sine", "eccentricity, cosine"),
        "°",
        ("azimuth",),
        lambda s, _: (s.y / s.level, s.x / s.level),
        typical=lambda _: (5e-4, 5e-4),
        huge=lambda _: (1.0, 1.0),
        suits=lambda sensor: not sensor.camera,
        per_si=degrees(1),
    ),
    Block(
        "lens",
        "lens",
        ("focal scale", "radial distortion"),
        "",
        ("azimuth", "elevation"),
        _lens,
        typical=lambda _: (5e-3, 5e-3),
        huge=lambda _: (1.0, 1.0),
        suits=lambda sensor: sensor.camera,
    ),
    Block(
        "refraction",
        "refraction",
        ("refraction, bending", "refraction, slowing"),
        "",
        _POINTING,
        _refraction,
        typical=lambda _: (0.1, 1e-4),
        huge=lambda scales: (EARTH_RADIUS_M / scales.reach, 1.0),
        owner="network",
        # Bending alone, where ranges are corrected already; and the standard atmosphere.
        patterns=((0.25, 0.0), (0.19, 3.15e-4)),
    ),
    Block(
        "barometric",
        "barometric",
        ("barometric gain", "barometric offset (m)"),
        "",
        ("altitude",),
        lambda s, _: (height(s)[0], 1.0),
        typical=lambda _: (0.02, 60.0),
        huge=lambda scales: (10.0, scales.reach),
        owner="network",
    ),
    Block(
        "transponder_delay",
        "transponder_delay_m",
        ("transponder delay",),
        "m",
        ("range",),
        lambda s, _: (1.0,),
        typical=lambda _: (20.0,),
        huge=lambda scales: (scales.reach,),
        owner="target",
        suits=lambda sensor: "altitude" in sensor.channels,
    ),
    Block(
        "reference_offset",
        "reference_offset_m",
        ("reference north", "reference east", "reference down"),
        "m",
        _COORDINATES,
        lambda s, gradient: along(s.pose.frame, gradient),
        typical=lambda scales: (1e-3 * scales.reach,) * 3,
        huge=lambda scales: (scales.reach,) * 3,
        owner="network",
    ),
)
BY_NAME = {block.name: block for block in BLOCKS}
BIASES = BLOCKS[1:]
AUTO = "auto"
WORDS = (AUTO, ROTATION.name, *ANGLES, *(block.name for block in BIASES))
