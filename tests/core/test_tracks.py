"""Splines through sharp turns, sparse scans and targets that stand still."""

import numpy as np
import polars as pl
import pytest

import boresight
from tests.world import coverage, flight, world

YARD = np.array([[60, 0, -1], [-10, 55, -4], [-50, -25, -2], [15, -60, -6]], float)


def darting(seed, time):
    """A drone that flies at 8 m/s, and swerves at 1 g for a second or two in every five or so."""
    random, step = np.random.default_rng(seed), 0.01
    place, heading, path = np.zeros(2), 0.0, []
    while len(path) * step < time.max() + 1:
        homeward = np.angle(-(place[0] + 1j * place[1]) * np.exp(-1j * heading))
        for turn, seconds in ((0, random.uniform(1, 4)), (homeward + random.normal(0, 0.5), None)):
            count = int((seconds or abs(turn) / 1.2) / step) + 1
            headings = heading + turn * np.arange(1, count + 1) / count
            path.extend(place + 8 * step * np.c_[np.cos(headings), np.sin(headings)].cumsum(axis=0))
            place, heading = path[-1], headings[-1]
    level = [np.interp(time, step * np.arange(len(path)), axis) for axis in np.transpose(path)]
    return np.stack([*level, -25 - 10 * np.sin(time / 7)], axis=-1)


@pytest.mark.parametrize("period", [0.5, 1.0])
def test_intervals_cover_when_cameras_seldom_see_a_darting_target(period):
    worlds = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        periods = period * random.uniform(0.9, 1.1, (4, 1))
        times = periods * (np.arange(100 / period) + random.random((4, 1)))
        w = world(seed, "2222", 0.3, sites=YARD, points=darting(seed, times))
        worlds.append(w.but(times=times))
    results = [boresight.solve(w.problem(stated=False), estimate="rotation") for w in worlds]
    assert all(result.status == "converged" for result in results)
    assert coverage(worlds, results) >= 0.9


@pytest.mark.parametrize("shift", [0, 0.37])
def test_a_reference_is_used_whatever_its_instants(shift):
    """Two sensors alone could turn about their baseline."""
    w = world(2, "33", points=flight(np.linspace(0, 900, 20)))
    times = np.arange(shift - 1, 902)
    places = flight(times) + np.random.default_rng(0).normal(0, 2, (len(times), 3))
    reference = pl.DataFrame(places, ["north_m", "east_m", "down_m"], orient="row").with_columns(
        time_s=times, target=pl.lit("plane"), sigma_m=2.0
    )
    result = boresight.solve(boresight.read(*w.tables(), reference=reference), estimate="rotation")
    sigmas = np.array([sensor.sigma_deg for sensor in result.sensors])
    assert result.verdict == "determined"
    assert np.abs(w.errors_deg(result) / sigmas).max() < 3.5
    assert np.radians(sigmas).max() < 3e-3  # better than one plot
    assert [sensor.observations.used for sensor in result.sensors] == [20, 20]


@pytest.mark.parametrize("periods", [[2, 2, 2, 2], [2, 2.3, 2.9, 3.1]], ids=["common", "own"])
@pytest.mark.parametrize("seed", range(3))
def test_targets_that_stand_still_do_not_move_a_clock(seed, periods):
    marks = np.random.default_rng(seed).uniform([-1e4, -1e4, -5e3], [1e4, 1e4, -500], (8, 3))
    w = world(seed, points=np.repeat(marks, 30, axis=0))
    w = w.but(times=np.outer(periods, np.tile(np.arange(30), 8)))
    problem = w.problem(targets=np.repeat(list("abcdefgh"), 30))
    result = boresight.solve(problem, estimate="rotation,time_offset")
    assert result.status == "converged"
    assert [sensor.time_offset_s for sensor in result.sensors] == pytest.approx([0] * 4, abs=0.01)
    assert [sensor.sigma_time_offset_s for sensor in result.sensors[1:]] == [None] * 3
    assert result.error_mrad < 2.5 * w.bound_mrad()


@pytest.mark.parametrize("seed", range(3))
def test_a_fast_cameras_outliers_do_not_capture_the_track(seed):
    w, random = world(seed, "2222", periods=[0.05, 4, 5, 6]), np.random.default_rng(seed)
    wrong = random.random(w.values.shape[:2]) < 0.1
    w.values[wrong] += random.uniform(-1, 1, (wrong.sum(), 3)) * [0, 3, 0.2]
    result = boresight.solve(w.problem(), estimate="rotation")
    assert result.verdict == "determined"
    assert all(s.observations.outliers < 0.2 * s.observations.read for s in result.sensors)
    assert np.abs(w.errors_deg(result) / [s.sigma_deg for s in result.sensors]).max() < 3.5
