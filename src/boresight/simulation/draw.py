"""Draw one campaign from a scenario."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Calibration
from ..geometry import Array, Earth, from_euler, to_angles, to_bearing
from ..geometry.lens import Lens
from ..problem import (
    ALTITUDE,
    AZIMUTH,
    ELEVATION,
    RANGE,
    Plots,
    Problem,
    Reference,
    Sensors,
    Settings,
)
from ..problem.parts import stand_in
from . import carriers
from .imperfections import biased, further_blocks, lasting, through_the_air
from .labels import labelled
from .scenario import Scenario

DURATION_S = 900.0
_SPEED, _CLIMB = 100.0, 10.0  # m/s
_LEG_S, _TURN_S = 150.0, 100.0
_UNREAD = {
    "3d": [ALTITUDE],
    "xyz": [ALTITUDE],
    "2d": [RANGE, ALTITUDE],
    "pixels": [RANGE, ALTITUDE],
    "altitude": [ELEVATION],
    "range-azimuth": [ELEVATION, ALTITUDE],
    "azimuth": [RANGE, ELEVATION, ALTITUDE],
    "range": [AZIMUTH, ELEVATION, ALTITUDE],
}
LENS = Lens(600.0, 600.0, 960.0, 540.0, -0.05, 0.004)  # in the middle of its image, and wide


@dataclass(frozen=True, eq=False)
class Simulated:
    """A problem with its truth, and the `calibration` that produced it.

    forms: the `Scenario.kinds` of each sensor, if any is to be written as pixels or as x, y, z.
    """

    problem: Problem
    calibration: Calibration
    forms: tuple[str, ...] = ()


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
    streams = map(np.random.default_rng, np.random.SeedSequence(scenario.seed).spawn(6))
    siting, biasing, timing, noise, naming, faulting = streams
    sensors = _sensors(scenario, siting)
    true = _calibration(scenario, biasing, misalignment_deg)
    true = true.but(**further_blocks(scenario, faulting))
    sensor, target, time = _schedule(scenario, timing)

    earth, kinds = sensors.earth, np.resize(scenario.kinds, len(sensors))
    position = _positions(scenario, time, target)
    seen = through_the_air(true, *_seen(sensors, true, sensor, time, position))
    altitude, replying = earth.altitude(position)[0], (kinds == "altitude")[sensor]
    values = biased(true, sensor, target, seen, altitude, replying)
    white, track = noise.standard_normal(values.shape), target * len(sensors) + sensor
    errors = lasting(white, track, time, scenario.correlation_s)
    errors *= np.nan_to_num(sensors.sigmas)[sensor]
    spread = _through_the_lens(values, errors, (kinds == "pixels")[sensor])
    wrong = noise.random(len(values)) < scenario.outliers
    values[wrong] += noise.uniform(-1, 1, (wrong.sum(), 4)) * [3000, 0.5, 0.3, 1000]
    values[:, RANGE] = np.abs(values[:, RANGE])
    over = np.abs(values[:, ELEVATION]) > np.pi / 2
    values[over, ELEVATION] = np.pi * np.sign(values[over, ELEVATION]) - values[over, ELEVATION]
    values[:, AZIMUTH] = (values[:, AZIMUTH] + np.pi * over) % (2 * np.pi)
    for s, kind in enumerate(kinds):
        values[np.ix_(sensor == s, _UNREAD[kind])] = np.nan

    stamps = time + true.delays(sensor, time - DURATION_S / 2)
    plots = Plots(
        sensor, target, stamps, values, np.arange(len(time)), spread=np.nan_to_num(spread, nan=1)
    )
    if spread.size:
        plots = replace(
            plots.take(imaged := np.isfinite(spread[:, 0])), row=np.arange(imaged.sum())
        )
    names = tuple(f"t{t + 1:0{len(str(scenario.targets))}}" for t in range(scenario.targets))
    reference, log = _reference(scenario, noise), carriers.log(sensors, DURATION_S)
    truth, settings = sensors.mountings @ true.rotation, Settings(surface=scenario.surface)
    if scenario.unsurveyed:
        sensors, true = _without_sites(scenario, sensors, true, reference)
    problem = Problem(
        sensors, plots, names, reference, settings, truth, log, names * scenario.static
    )
    return Simulated(labelled(problem, scenario, naming), true, tuple(kinds.tolist()))


def _positions(scenario: Scenario, time: Array, target: Array) -> Array:
    """A still mark stays at some point of its figure."""
    if scenario.static:
        time = DURATION_S * (target * (np.sqrt(5) - 1) / 2 % 1)
    position = trajectory(time, target)
    if scenario.surface is None:
        return position
    earth = Earth(scenario.origin)
    places = earth.to_places(position * [1, 1, 0])
    places[:, 2] = scenario.surface if scenario.origin else -scenario.surface
    return earth.to_world(places)


def _seen(
    sensors: Sensors, true: Calibration, sensor: Array, time: Array, position: Array
) -> tuple[Array, Array]:
    """From each plot's sensor to its target, and the vertical at its site, in the sensor's axes."""
    level, turned = sensors.local_axes, sensors.mountings @ true.rotation
    sites = (sensors.sites + np.einsum("sij,sj->si", level, true.position))[sensor]
    axes = (level @ turned)[sensor]
    if (moving := sensors.moving[sensor]).any():
        own = sensor[moving]
        place, attitude = carriers.pose(sensors, own, time[moving])
        sites[moving] = place + (attitude @ (sensors.levers + true.position)[own, :, None])[..., 0]
        axes[moving] = attitude @ turned[own]
    up = np.einsum("nij,ni->nj", axes, -level[sensor, :, 2])
    return np.einsum("nij,ni->nj", axes, position - sites), up


def _through_the_lens(values: Array, errors: Array, imaged: Array) -> Array:
    """Add the `errors` to the `values`, in pixels for the plots that are `imaged`. Returns
    `Plots.spread`, with NaN for a target outside the image."""
    angles = slice(AZIMUTH, ELEVATION + 1)
    bearings = to_bearing(*values[imaged, angles].T)
    values += errors
    if not imaged.any():
        return np.empty(0)
    spread = np.ones((len(values), 2))
    pixels = LENS.to_pixels(bearings) + LENS.focal * errors[imaged, angles]
    inside = (np.abs(pixels / (LENS.cx, LENS.cy) - 1) < 1).all(axis=1, keepdims=True)
    vectors = LENS.to_vectors(np.where(inside, pixels, 0))
    values[imaged, angles] = np.column_stack(to_angles(vectors))
    spread[imaged] = np.where(inside, LENS.spread(vectors), np.nan)
    return spread


def _without_sites(
    scenario: Scenario, sensors: Sensors, true: Calibration, reference: Reference | None
) -> tuple[Sensors, Calibration]:
    """The sensors with stand-ins for the last sites, and the true offsets from those."""
    unknown = np.arange(len(sensors)) >= len(sensors) - scenario.unsurveyed
    middle = stand_in(sensors.sites[~unknown], reference.position if reference else None)
    real = sensors.sites + np.einsum("sij,sj->si", sensors.local_axes, true.position)
    stated = replace(
        sensors, sites=np.where(unknown[:, None], middle, sensors.sites), unsurveyed=unknown
    )
    offsets = np.einsum("sij,si->sj", stated.local_axes, real - stated.sites)
    return stated, true.but(position=np.where(unknown[:, None], offsets, true.position))


def _sensors(scenario: Scenario, random: np.random.Generator) -> Sensors:
    count = scenario.sensors
    sites = random.uniform([-15e3, -15e3, -300], [15e3, 15e3, 0], (count, 3))
    sites[:, 1:] *= scenario.spread
    sigmas = [scenario.sigma_range_m, *[1e-3 * scenario.sigma_angle_mrad] * 2]
    stated = np.tile([sigma or np.nan for sigma in [*sigmas, sigmas[0]]], (count, 1))
    for s, kind in enumerate(np.resize(scenario.kinds, count)):
        stated[s, _UNREAD[kind]] = np.nan
    names = tuple(f"s{s + 1}" for s in range(count))
    cameras, moving = (
        np.resize(scenario.kinds, count) == "pixels",
        np.arange(count) < scenario.moving,
    )
    inward = np.column_stack([to_angles(-sites)[0], np.full(count, 0.4), np.zeros(count)])
    return Sensors(
        names,
        sites,
        from_euler(inward * cameras[:, None]),
        stated,
        np.full(count, np.nan),
        Earth(scenario.origin),
        platform=np.where(moving, np.arange(count), -1),
        levers=np.outer(moving, carriers.LEVER_M),
        focals=np.where(cameras, LENS.focal, np.nan),
    )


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
    ranges, turns, tilts = (
        np.array([channel not in _UNREAD[kind] for kind in kinds]) for channel in range(3)
    )
    angles[~tilts, 1:] = 0  # a sensor without elevation is levelled
    angles[~turns] = 0
    return Calibration.nominal(
        count,
        rotation=from_euler(angles if given is None else np.radians(given)),
        range_offset=scenario.range_offset_m * sign * ranges,
        range_gain=scenario.range_gain * sign * ranges,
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
    if scenario.static:
        target, time = target[time == 0], time[time == 0]
    position = _positions(scenario, time, target) + sigma * random.standard_normal((len(time), 3))
    return Reference(target, time, position, np.full(len(time), sigma))
