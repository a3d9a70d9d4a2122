"""Draw one campaign from a scenario."""

from dataclasses import dataclass

import numpy as np

from ..core import Calibration
from ..geometry import Array, Earth, from_euler, to_angles
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE, Plots, Problem, Reference, Sensors
from .scenario import Scenario

DURATION_S = 900.0
_SPEED, _CLIMB = 100.0, 10.0  # m/s
_LEG_S, _TURN_S = 150.0, 100.0
_UNREAD = {"3d": [ALTITUDE], "2d": [RANGE, ALTITUDE], "altitude": [ELEVATION]}


@dataclass(frozen=True, eq=False)
class Simulated:
    """A problem with its truth, and the `calibration` that produced it."""

    problem: Problem
    calibration: Calibration


def trajectory(time: Array, target: Array) -> Array:
    """Positions (n, 3): legs along north, joined by half turns, in a steady climb.

    Further targets fly the same figure, turned about the middle of the network.
    """
    lap, within = np.divmod(time, _LEG_S + _TURN_S)
    radius, turned = _SPEED * _TURN_S / np.pi, np.pi * np.maximum(within - _LEG_S, 0) / _TURN_S
    along = _SPEED * (np.minimum(within, _LEG_S) - _LEG_S / 2) + radius * np.sin(turned)
    north, east = along * (1 - 2 * (lap % 2)), radius * (2 * lap - 2 - np.cos(turned))
    level = (north + 1j * east) * np.exp(2.4j * target)
    return np.column_stack([level.real, level.imag, -1000 - _CLIMB * time])


def simulate(scenario: Scenario, misalignment_deg: Array | None = None) -> Simulated:
    """Simulate `scenario`; `misalignment_deg`, (S, 3), replaces the random yaw, pitch and roll.

    Sites, biases and noise have a random stream each, so changing one leaves the others alone.
    """
    streams = map(np.random.default_rng, np.random.SeedSequence(scenario.seed).spawn(4))
    siting, biasing, timing, noise = streams
    sensors = _sensors(scenario, siting)
    true = _calibration(scenario, biasing, misalignment_deg)
    sensor, target, time = _schedule(scenario, timing)

    earth, local = sensors.earth, sensors.local_axes
    position = trajectory(time, target)
    sites = sensors.sites + np.einsum("sij,sj->si", local, true.position)
    seen = np.einsum("nij,ni->nj", (local @ true.rotation)[sensor], position - sites[sensor])
    distance = np.linalg.norm(seen, axis=-1) * (1 + true.range_gain[sensor, 0])
    distance += true.range_offset[sensor, 0]
    values = np.column_stack([distance, *to_angles(seen), earth.altitude(position)[0]])
    values += np.nan_to_num(sensors.sigmas)[sensor] * noise.standard_normal(values.shape)
    wrong = noise.random(len(values)) < scenario.outliers
    values[wrong] += noise.uniform(-1, 1, (wrong.sum(), 4)) * [3000, 0.5, 0.3, 1000]
    values[:, RANGE] = np.abs(values[:, RANGE])
    over = np.abs(values[:, ELEVATION]) > np.pi / 2
    values[over, ELEVATION] = np.pi * np.sign(values[over, ELEVATION]) - values[over, ELEVATION]
    values[:, AZIMUTH] = (values[:, AZIMUTH] + np.pi * over) % (2 * np.pi)
    for s, kind in enumerate(np.resize(scenario.kinds, len(sensors))):
        values[np.ix_(sensor == s, _UNREAD[kind])] = np.nan

    stamps = time + true.time_offset[sensor, 0]
    plots = Plots(sensor, target, stamps, values, np.arange(len(time)))
    names = tuple(f"t{t + 1:0{len(str(scenario.targets))}}" for t in range(scenario.targets))
    problem = Problem(sensors, plots, names, _reference(scenario, noise), truth=true.rotation)
    return Simulated(problem, true)


def _sensors(scenario: Scenario, random: np.random.Generator) -> Sensors:
    count = scenario.sensors
    sites = random.uniform([-15e3, -15e3, -300], [15e3, 15e3, 0], (count, 3))
    sites[:, 1:] *= scenario.spread
    sigmas = [scenario.sigma_range_m, *[1e-3 * scenario.sigma_angle_mrad] * 2]
    stated = np.tile([sigma or np.nan for sigma in [*sigmas, sigmas[0]]], (count, 1))
    for s, kind in enumerate(np.resize(scenario.kinds, count)):
        stated[s, _UNREAD[kind]] = np.nan
    names = tuple(f"s{s + 1}" for s in range(count))
    mountings = np.tile(np.eye(3), (count, 1, 1))
    return Sensors(names, sites, mountings, stated, np.full(count, np.nan), Earth(scenario.origin))


def _calibration(
    scenario: Scenario, random: np.random.Generator, given: Array | None
) -> Calibration:
    count = scenario.sensors
    kinds, sign = np.resize(scenario.kinds, count), np.resize([-1.0, 1.0], count)
    share = random.uniform(-1, 1, (count, 3))
    angles = np.radians(scenario.bias_deg) * (np.sign(share) + 3 * share) / 4
    if scenario.any_orientation:
        angles = np.pi * share
        angles[:, 1] = np.arcsin(share[:, 1])
    angles[kinds == "altitude", 1:] = 0  # air-traffic radars are levelled
    return Calibration.nominal(
        count,
        rotation=from_euler(angles if given is None else np.radians(given)),
        range_offset=scenario.range_offset_m * sign * (kinds != "2d"),
        range_gain=scenario.range_gain * sign * (kinds != "2d"),
        time_offset=scenario.time_offset_s * sign * (np.arange(count) > 0),
        position=scenario.position_offset_m * random.standard_normal((count, 3)),
    )


def _schedule(scenario: Scenario, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """The sensor, target and true time of each plot."""
    count, targets = scenario.sensors, scenario.targets
    if scenario.periods:
        periods = np.resize(scenario.periods, count)
        clocks = [np.arange(random.uniform(0, period), DURATION_S, period) for period in periods]
        sensor = np.repeat(np.arange(count), [len(clock) for clock in clocks])
        target = np.repeat(np.arange(targets), len(sensor))
        sensor, time = np.tile(sensor, targets), np.tile(np.concatenate(clocks), targets)
        kept = random.random(len(time)) * count < (scenario.seen_by or count)
        return sensor[kept], target[kept], time[kept]
    points, each = targets * scenario.points, min(scenario.seen_by or count, count)
    watchers = np.tile(np.arange(count), (points, 1))
    if each < count:
        watchers = np.sort(random.permuted(watchers, axis=1)[:, :each])
    target, scan = np.divmod(np.repeat(np.arange(points), each), scenario.points)
    return watchers.ravel(), target, scan * (DURATION_S / (scenario.points - 1))


def _reference(scenario: Scenario, random: np.random.Generator) -> Reference | None:
    if (sigma := scenario.reference_sigma_m) is None:
        return None
    target, time = np.divmod(np.arange(scenario.targets * (DURATION_S + 1)), DURATION_S + 1)
    position = trajectory(time, target) + sigma * random.standard_normal((len(time), 3))
    return Reference(target, time, position, np.full(len(time), sigma))
