"""Where each source is and how it points: a fixed one once, and a moving one for each plot."""

import numpy as np

from ..declared.sight import EARTH_RADIUS_M
from ..geometry import Array, unit
from ..problem import Problem
from .calibration import Calibration

ORIGIN, AXES, FRAME, TURNS, UP, VELOCITY, SPIN = (
    0,
    slice(1, 4),
    slice(4, 7),
    slice(7, 10),
    10,
    11,
    12,
)


def carried(
    problem: Problem, calibration: Calibration, own: Array, sensor: Array, time: Array
) -> Array:
    """(n, 13, 3): the vectors of `Pose` for moving sensors, then their velocity and spin.

    own: each sensor's pose on a level platform that heads north, as from `Network.poses`.
    time: true seconds, as the platforms' logs count them.
    """
    sensors, platforms = problem.sensors, problem.platforms
    assert platforms is not None
    body = platforms.at(sensors.platform[sensor], time)
    poses = np.empty((len(sensor), SPIN + 1, 3))
    on_body = own[: len(sensors), :UP] @ calibration.local_axes(problem)
    on_body[:, ORIGIN] = sensors.levers + calibration.position
    poses[:, :UP] = on_body[sensor] @ body.attitude.mT
    poses[:, VELOCITY] = body.velocity + np.cross(body.spin, poses[:, ORIGIN])
    poses[:, SPIN] = body.spin
    poses[:, ORIGIN] += body.position
    poses[:, UP] = _vertical(problem, body.position)
    return poses


def _vertical(problem: Problem, positions: Array) -> Array:
    """Near enough for poles and refraction: that of a sphere which touches the world's origin."""
    if problem.sensors.earth.origin is None:
        return np.array([0.0, 0.0, -1.0])
    return unit(positions - [0, 0, EARTH_RADIUS_M])


def of_plots(problem: Problem, calibration: Calibration, own: Array, which: Array) -> Array:
    """(n, 11, 3): the pose of the sensor of each of these plots, at its true time."""
    sensor, stamp = problem.plots.sensor[which], problem.plots.time[which]
    poses = own[sensor]
    if (moving := problem.sensors.moving[sensor]).any():
        time = stamp - calibration.delays(sensor, stamp - problem.epoch)
        poses[moving] = carried(problem, calibration, own, sensor[moving], time[moving])[
            :, : UP + 1
        ]
    return poses
