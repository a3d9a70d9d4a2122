import gc
import weakref

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

import boresight
from tests.world import SIGMAS, coverage, flight, readings, rms, world


def solved(worlds, **options):
    return [boresight.solve(w.problem(), **options) for w in worlds]


def test_it_finds_the_maximum_that_scipy_finds():
    w = world(0, "323", points=flight(np.linspace(0, 900, 12)))

    def errors(x):
        error = (
            readings(w.sites, Rotation.from_rotvec(x[:9].reshape(3, 3)), 1e4 * x[9:].reshape(-1, 3))
            - w.values
        )
        error[..., 1] = np.angle(np.exp(1j * error[..., 1]))
        return np.nan_to_num(error / SIGMAS).ravel()

    start = np.r_[w.rotations.as_rotvec().ravel(), w.points.ravel() / 1e4]
    best = w.but(rotations=Rotation.from_rotvec(least_squares(errors, start).x[:9].reshape(3, 3)))
    result = boresight.solve(w.problem())
    assert np.abs(best.errors_deg(result) / [s.sigma_deg for s in result.sensors]).max() < 0.05


@pytest.mark.parametrize(
    "kinds", [*(pytest.param(kinds, marks=pytest.mark.long) for kinds in ("3333", "2222")), "3232"]
)
def test_it_reaches_the_bound_and_its_intervals_cover(kinds):
    worlds = [world(seed, kinds) for seed in range(60)]
    results = solved(worlds)
    assert rms([r.error_mrad / w.bound_mrad() for w, r in zip(worlds, results, strict=True)]) <= 1.1
    assert coverage(worlds, results) >= 0.92
    assert (
        coverage(worlds, [boresight.solve(w.problem(), estimate="rotation") for w in worlds]) < 0.99
    )


def test_unstated_noise_is_estimated_for_each_sensor():
    points = flight(np.linspace(0, 900, 400))
    w, noisy = (world(5, "33333", noise, points=points) for noise in (1, 5))
    w.values[0] = noisy.values[0]
    result = boresight.solve(w.problem(stated=False))
    found = [sensor.noise.az_deg for sensor in result.sensors]
    assert found == pytest.approx(np.degrees(3e-3) * np.array([5, 1, 1, 1, 1]), rel=0.2)
    assert result.warnings == []
    assert "more noise than is stated" in boresight.solve(w.problem()).warnings[0]


def test_a_prior_holds_the_misalignment_back():
    w = world()
    result = boresight.solve(w.problem(prior_sigma=[1e-7, np.nan, np.nan, np.nan]))
    assert np.abs(result.sensors[0].misalignment_deg).max() < 1e-3
    pair = boresight.solve(world(0, "33").problem(prior_sigma=np.radians(3)))
    assert pair.verdict != "undetermined"
    assert any("prior alone" in warning for warning in pair.warnings)


@pytest.mark.parametrize("kinds", ["33333", pytest.param("22222", marks=pytest.mark.long)])
def test_gross_outliers_cost_little_and_are_listed(kinds):
    clean, dirty, planted, listed = [], [], 0, 0
    for seed in range(25):
        w, random = world(seed, kinds), np.random.default_rng(seed)
        clean.append(boresight.solve(w.problem()).error_mrad / w.bound_mrad())
        wrong = random.random(w.values.shape[:2]) < 0.1
        w.values[wrong] += random.uniform(-1, 1, (wrong.sum(), 3)) * [500, 1, 0.2]
        w.values[..., 2] = w.values[..., 2].clip(-1.5, 1.5)
        result = boresight.solve(w.problem())
        dirty.append(result.error_mrad / w.bound_mrad())
        rows = set(np.flatnonzero(wrong.T) + 1)
        planted, listed = planted + len(rows), listed + len(rows & set(result.rejected_rows))
        assert sum(s.observations.outliers for s in result.sensors) == len(result.rejected_rows)
        assert len(set(result.rejected_rows) - rows) <= 8
    assert rms(dirty) <= 1.25 * rms(clean)
    assert listed > 0.97 * planted


@pytest.mark.parametrize("kinds", ["3333", "2222"])
@pytest.mark.long
def test_any_orientation_is_found(kinds):
    worlds = [world(seed, kinds, rotations=Rotation.random(4, seed)) for seed in range(12)]
    errors = [r.error_mrad / w.bound_mrad() for w, r in zip(worlds, solved(worlds), strict=True)]
    assert max(errors) < 5


@pytest.mark.parametrize("seed", [0, 4, 6])
@pytest.mark.parametrize("kinds", ["3333", "2222"])
def test_targets_overhead_near_and_far_work_together(kinds, seed):
    random, sites = np.random.default_rng(seed), world(seed).sites
    near = sites[0] + random.normal(0, 500, (20, 3)) - [0, 0, 1000]
    far = 2e5 * np.c_[np.cos(np.arange(20)), np.sin(np.arange(20)), np.full(20, -0.05)]
    exact = world(seed, kinds)
    overhead = sites + exact.rotations.apply([0, 0, -4000])
    w = world(seed, kinds, points=np.vstack([exact.points, near, far, overhead]))
    result = boresight.solve(w.problem())
    assert (result.status, result.verdict) == ("converged", "determined")
    assert np.abs(w.errors_deg(result) / [s.sigma_deg for s in result.sensors]).max() < 3.5
    assert result.error_mrad < 2 * exact.bound_mrad()
    assert all(row > 4 * 131 for row in result.rejected_rows)  # none but those overhead


@pytest.mark.parametrize("kinds", ["3333", pytest.param("2222", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        ([1, -1, 1], "counter-clockwise"),
        ([1, 1, -1], "upside down"),
        ([1, np.pi / 180, np.pi / 180], "radians"),
        (None, "s1 and s3 are swapped"),
    ],
)
def test_a_mistake_in_the_input_is_named(kinds, factors, cause):
    w = world(1, kinds)
    wrong = (
        w.but(sites=w.sites[[2, 1, 0, 3]]) if factors is None else w.but(values=w.values * factors)
    )
    result = boresight.solve(wrong.problem())
    assert result.verdict == "undetermined"
    assert cause in result.warnings[1]
    assert result.sensors[0].sigma_deg == (None, None, None)


def test_own_clocks_reach_the_bound_of_synchronous_scans():
    worlds = [world(seed, periods=[4, 5, 6, 8]) for seed in range(20)]
    bounds = [w.but(points=flight(np.arange(0, 900, 8))).bound_mrad() for w in worlds]
    results = solved(worlds)
    assert rms([r.error_mrad / bound for r, bound in zip(results, bounds, strict=True)]) <= 1.3
    assert coverage(worlds, results) >= 0.9
    assert all(r.observations.used <= r.observations.read for r in results)


@pytest.mark.parametrize("seed", range(3))
def test_clock_and_range_offsets_are_suggested_and_found(seed):
    w = world(seed, periods=[4, 5, 6, 8])
    w.times[2] += 0.4
    w.values[1, :, 0] += 60
    assert boresight.solve(w.problem()).evident == ["range_offset", "time_offset"]
    (hint,) = [
        text
        for text in boresight.solve(w.problem(), estimate="rotation").warnings
        if "--estimate" in text
    ]
    assert "range_offset" in hint and "time_offset" in hint
    result = boresight.solve(w.problem(), estimate="rotation,range_offset,time_offset")
    assert [s.time_offset_s for s in result.sensors] == pytest.approx([0, 0, 0.4, 0], abs=0.08)
    assert [s.range_offset_m for s in result.sensors] == pytest.approx([0, 60, 0, 0], abs=15)
    assert result.warnings == []
    assert result.notes == ["Time offsets are relative to the clock of s1, which is the datum."]


@pytest.mark.parametrize("estimate", ["auto", "rotation"])
def test_a_solved_problem_is_freed_without_waiting_for_the_collector(estimate):
    boresight.solve(world().problem())  # compiling keeps the frames that called for it
    problem = world().problem(estimate=estimate)
    plots = weakref.ref(problem.plots)
    gc.disable()
    try:
        boresight.solve(problem)
        del problem
        assert plots() is None
    finally:
        gc.enable()


def test_a_large_sparse_network():
    points = np.random.default_rng(0).uniform([-2e4, -2e4, -9e3], [2e4, 2e4, -1e3], (3000, 3))
    w = world(0, "32" * 20, points=points)
    w.values[np.random.default_rng(1).random((40, 3000)).argsort(axis=0) >= 5] = np.nan
    result = boresight.solve(w.problem(targets=[str(n) for n in range(3000)]))
    assert result.verdict == "determined"
    assert 0.7 < rms(w.errors_deg(result) / [s.sigma_deg for s in result.sensors]) < 1.2
