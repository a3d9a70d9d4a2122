"""Moving and partial sensors whose plots have no common names."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import boresight
from boresight.matching import match
from tests.kinds.scenes import ANGLES, PLACE, check, plots, said, turned
from tests.kinds.test_platforms import LEVER, LOGGED, drive
from tests.matching.traffic import purity, radars, wanderer

RANDOM = np.random.default_rng(0)
DRONES = [wanderer(RANDOM, 60, 300, (40, 120), 15) for _ in range(3)]
MAST = np.array([250.0, -300, -10])


def logged(name, kind, rotation, period, aboard, late=0.0):
    time = np.arange(1, 59, period)
    path, body = drive(time)
    seen = [
        body.inv().apply(drone(time) - path) - LEVER if aboard else drone(time) - MAST
        for drone in DRONES
    ]
    stamps, sigmas = np.tile(time + late, len(DRONES)), (0.3, 1e-3, 1e-3)
    table = plots([np.zeros(3)], rotation, [kind], np.concatenate(seen), sigmas, time_s=stamps)
    return table.with_columns(sensor=pl.lit(name))


@pytest.mark.parametrize("aboard", [False, True], ids=["a mast on its own clock", "one van"])
def test_a_swaying_platform_is_matched(aboard):
    """The camera is mounted on its side, and the van drives in circles."""
    rotations, late = turned([4, -3, 2], [93, 2, 86]), 0 if aboard else 7
    lever = {f"lever_{a}_m": m for a, m in zip("xyz", LEVER, strict=True)}
    van, mast = {"platform": "van", **lever}, dict(zip(PLACE, MAST, strict=True))
    sensors = pl.DataFrame(
        [
            {"sensor": "radar", "yaw_deg": 0, "roll_deg": 0} | (van if aboard else mast),
            {"sensor": "camera", "yaw_deg": 90, "roll_deg": 90} | van,
        ]
    ).with_columns(pitch_deg=0)
    path, body = drive(LOGGED)
    log = np.c_[LOGGED, path, body.as_euler("ZYX", degrees=True)]
    problem = boresight.read(
        sensors,
        logged("radar", "rae", rotations[:1], 0.5, aboard, late),
        logged("camera", "ae", rotations[1:], 0.2, True),
        platforms=pl.DataFrame(log, ["time_s", *PLACE, *ANGLES]),
        fix="radar" if aboard else (),
    )
    result = boresight.solve(problem, estimate="rotation")
    assert min(sensor.matched_share for sensor in result.sensors) > 0.9
    if aboard:  # the two turn together, so only one against the other shows
        rotations = rotations[0].inv() * rotations
    else:
        assert [s.time_offset_s for s in result.sensors] == pytest.approx([late, 0], abs=0.01)
    check(result, rotations, 0.05)


def without(problem, channels, sensor=None):
    plots, values = problem.plots, problem.plots.values.copy()
    values[np.ix_((plots.sensor == sensor) | (sensor is None), channels)] = np.nan
    return replace(problem, plots=replace(plots, values=values))


def test_slant_ranges_to_aircraft_of_unknown_height_are_matched():
    problem, real = radars(2, 5, "altitude", seconds=300.0).log("none")
    matched = match(without(problem, [3]))
    assert purity(matched, real) > 0.99 and matched.shares.min() > 0.75


def test_azimuths_alone_are_refused_with_the_reason():
    problem, _ = radars(2, 2, "altitude", seconds=60.0).log("none")
    with pytest.raises(boresight.InputError, match="any two azimuths meet"):
        boresight.solve(without(problem, [0, 3]))


@pytest.mark.parametrize("names", ["true", "none"])
def test_a_sensor_that_cannot_be_matched_does_not_stop_the_others(names):
    scene = radars(3, 3, seconds=200.0).but(offsets=(0, 18, 0, 0))
    result = boresight.solve(without(scene.log(names)[0], [1, 2], 3), estimate="rotation")
    assert result.sensors[1].time_offset_s == pytest.approx(18, abs=0.1)
    assert max(sensor.error_mrad for sensor in result.sensors[:3]) < 1.5
    assert "s4 measures no azimuth" in said(result)
    assert (result.sensors[3].observations.used > 0) == (names == "true")
