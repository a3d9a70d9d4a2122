import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import coverage, flight, rms, world

LINE = [[-1e4, 9e3, 0], [0, 9e3, 0], [15e3, 9e3, 0]]


@pytest.mark.parametrize("kinds", ["3333", "2232"])
def test_formal_sigmas_are_the_bound(kinds):
    w = world(0, kinds, noise=0)
    formal = [sensor.formal_sigma_deg for sensor in boresight.solve(w.problem()).sensors]
    expected = np.degrees(np.sqrt(np.diag(w.covariance()))).reshape(-1, 3)[:, ::-1]
    assert np.array(formal) == pytest.approx(expected, rel=1e-3)


def test_the_error_is_the_rms_of_the_rotation_vectors():
    w = world()
    result = boresight.solve(w.problem())
    assert result.error_mrad == pytest.approx(1e3 * np.radians(rms(w.errors_deg(result))))
    assert boresight.solve(w.problem(truth=None)).error_mrad is None


def test_a_less_efficient_solver_is_not_given_the_bound():
    worlds = [world(seed, "33333333") for seed in range(12)]
    results = [boresight.solve(w.problem(), "als") for w in worlds]
    assert coverage(worlds, results) > 0.92
    assert (
        rms([np.divide(s.sigma_deg, s.formal_sigma_deg) for r in results for s in r.sensors]) > 1.25
    )


def test_correlated_errors_widen_the_sigmas():
    w = world(points=flight(np.linspace(0, 900, 2400)))
    w.values[..., 1:] += np.repeat(
        np.random.default_rng(0).normal(0, 2e-3, (4, 12, 2)), 200, axis=1
    )
    result = boresight.solve(w.problem())
    assert rms([np.divide(s.sigma_deg, s.formal_sigma_deg) for s in result.sensors]) > 4
    assert rms(w.errors_deg(result) / [s.sigma_deg for s in result.sensors]) < 1.6


@pytest.mark.parametrize("kinds", ["333", "222"])
def test_sites_on_a_line_leave_its_rotation_free_and_at_nominal(kinds):
    rolled = Rotation.from_euler("ZYX", [[0, 0, 3], [0, 0, 1], [0, 0, 2]], degrees=True)
    result = boresight.solve(world(0, kinds, sites=LINE, rotations=rolled).problem())
    assert result.verdict == "undetermined"
    assert "s1, s2 and s3 about the line" in result.warnings[0] and "--fix" in result.warnings[0]
    assert [s.misalignment_deg[2] for s in result.sensors] == pytest.approx([1, -1, 0], abs=0.15)
    assert all(s.sigma_deg[2] is None and s.sigma_deg[0] > 0 for s in result.sensors)


@pytest.mark.parametrize("kinds", ["33", "22"])
def test_the_smoothness_of_tracks_on_own_clocks_does_not_hold_a_pair(kinds):
    result = boresight.solve(world(0, kinds, periods=(4, 5)).problem(), estimate="rotation")
    assert result.verdict == "undetermined" and "about the line" in result.warnings[0]


def test_sites_near_a_line_are_weak():
    sites = np.add(LINE, [[0, 0, 0], [0, 30, 0], [0, 0, 0]])
    assert boresight.solve(world(0, "333", sites=sites).problem()).verdict == "weak"


def test_those_cut_off_are_named_and_the_rest_keep_their_sigmas():
    w = world(1, "333333")
    w.values[:3, 45:] = w.values[3:5, :45] = w.values[5] = np.nan
    result = boresight.solve(w.problem())
    assert result.verdict == "undetermined"
    assert "s4 and s5 about the line" in result.warnings[0]
    assert "s6 shares no target" in result.warnings[1]
    assert all(all(sensor.sigma_deg) for sensor in result.sensors[:3])
    assert result.sensors[5].sigma_deg == (None, None, None)
    assert result.sensors[5].misalignment_deg == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("kinds", ["333", "2222"])
def test_a_target_that_stands_still_determines_nothing(kinds):
    result = boresight.solve(world(0, kinds, points=np.tile([0, 0, -3e3], (91, 1))).problem())
    assert result.verdict == "undetermined"


def test_a_straight_track_is_named():
    points = np.linspace([-15e3, -9e3, -2e3], [15e3, 5e3, -8e3], 91)
    result = boresight.solve(world(0, "2222", points=points).problem())
    assert result.verdict != "determined"
    assert any("straight track" in warning for warning in result.warnings)


def test_targets_alone_cannot_place_a_network():
    result = boresight.solve(world().problem(), estimate="rotation,position")
    assert result.verdict == "undetermined"
    assert result.sensors[0].sigma_position_offset_m == (None, None, None)


def test_the_hold_out_ranks_solvers_without_truth():
    results = boresight.compare(
        world().problem(truth=None), ["triangulate-align", "ml"], {"rounds": 1}, holdout=True
    )
    single, ml = (result.holdout.score for result in results)
    assert 0.9 < ml < 1.2 < single
    assert results[0].difference_mrad["ml"] == results[1].difference_mrad["triangulate-align"] > 1
    assert results[0].problem_sha256 == results[1].problem_sha256


@pytest.mark.parametrize(
    ("lag", "verdict", "most_mrad"), [(1e-3, "determined", 0.6), (2, "weak", 3)]
)
def test_two_plots_of_each_target_at_different_times(lag, verdict, most_mrad):
    random = np.random.default_rng(0)
    start = random.uniform([-2e4, -2e4, -9e3], [2e4, 2e4, -1e3], (200, 3))
    times = random.uniform(0, lag, (2, 200))
    w = world(0, "33", points=start + times[..., None] * random.normal(0, [150, 150, 5], (200, 3)))
    given = {
        "targets": list(map(str, range(200))),
        "mountings": [w.rotations[0].as_matrix(), np.eye(3)],
    }
    result = boresight.solve(w.but(times=times).problem(**given), fix="s1")
    assert result.verdict == verdict
    assert result.error_mrad < most_mrad
    assert np.abs(w.errors_deg(result)[1] / result.sensors[1].sigma_deg).max() < 3


def test_targets_that_stand_still_show_no_clock():
    marks = np.repeat(np.random.default_rng(0).uniform(-9e3, -1e3, (8, 3)), 40, axis=0)
    w = world(points=marks).but(times=np.tile(np.arange(40.0), 8) * 5 + np.c_[[0, 1, 2, 3]])
    problem = w.problem(targets=np.repeat(list("abcdefgh"), 40))
    result = boresight.solve(problem, estimate="rotation,time_offset")
    assert (result.verdict, result.sensors[1].sigma_time_offset_s) == ("undetermined", None)


def test_angles_that_were_left_out_are_suggested():
    warnings = boresight.solve(world().problem(), estimate="yaw", search="never").warnings
    assert any("pitch" in text and "roll" in text and "--estimate" in text for text in warnings)


@pytest.mark.parametrize("instants", [91, 4000])
def test_a_late_clock_is_suggested_however_many_the_instants(instants):
    times = np.linspace(0, 900, instants)
    w = world(points=flight(times - [[0], [0.3], [0], [0]]))
    result = boresight.solve(w.problem(), estimate="rotation")
    assert any("--estimate rotation,time_offset" in warning for warning in result.warnings)


def test_one_precise_sensor_among_coarse_ones_is_believed():
    w = world(0, "3333")
    w.values[0] = world(0, "3333", noise=0.005).values[0]
    scale = np.array([0.005, 1, 1, 1])
    problem = w.problem(
        sigma_range=10 * scale, sigma_azimuth=3e-3 * scale, sigma_elevation=3e-3 * scale
    )
    assert not any("than is stated" in text for text in boresight.solve(problem).warnings)
