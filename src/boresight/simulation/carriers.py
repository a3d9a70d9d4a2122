"""Simulated platforms, each of which weaves about its sensor's site."""

import numpy as np

from ..geometry import Array, from_euler
from ..problem import Platforms, Sensors

LEVER_M = 2.0, 0.5, -1.0
_RADIUS_M, _LAP_S, _LOG_HZ = 3000.0, 300.0, 2.0


def pose(sensors: Sensors, sensor: Array, time: Array) -> tuple[Array, Array]:
    """The position and attitude of these sensors' platforms: a figure of eight, with a sway."""
    phase = 2 * np.pi * time / _LAP_S + sensor
    way = np.column_stack([np.sin(phase), np.sin(2 * phase) / 2, 0.02 * np.cos(3 * phase)])
    heading = np.arctan2(np.cos(2 * phase), np.cos(phase))
    angles = np.column_stack([heading, 0.15 * np.sin(5 * phase), 0.3 * np.sin(3 * phase)])
    level = sensors.local_axes[sensor]
    position = sensors.sites[sensor] + _RADIUS_M * (level @ way[..., None])[..., 0]
    return position, level @ from_euler(angles)


def log(sensors: Sensors, duration: float) -> Platforms | None:
    """Their poses from a little before the campaign to a little after."""
    moving = np.flatnonzero(sensors.moving)
    if not len(moving):
        return None
    times = np.arange(-10, duration + 10, 1 / _LOG_HZ)
    sensor, time = np.repeat(moving, len(times)), np.tile(times, len(moving))
    names = tuple(f"p{s + 1:0{len(str(len(sensors)))}}" for s in moving)
    return Platforms(names, sensors.platform[sensor], time, *pose(sensors, sensor, time))
