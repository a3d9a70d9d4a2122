import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import rms, world

every_solver = pytest.mark.parametrize("solver", ["als", "riemannian", "triangulate-align", "ml"])
every_network = pytest.mark.parametrize("kinds", ["3333", "2222", "3232"])


@every_solver
@every_network
def test_noise_free_data_with_missed_points_is_recovered(solver, kinds):
    w = world(1, kinds, noise=0)
    w.values[0, 10:30] = w.values[2, 60:] = np.nan
    result = boresight.solve(w.problem(stated=False), solver)
    assert result.status == "converged"
    assert np.radians(np.abs(w.errors_deg(result))).max() < 1e-6
    assert len(result.history.cost) == len(result.history.error_mrad) == result.iterations > 0


@pytest.mark.long
@pytest.mark.parametrize("solver", ["als", "riemannian", "triangulate-align"])
@every_network
def test_the_error_stays_near_the_bound(solver, kinds):
    worlds = [world(seed, kinds) for seed in range(6 if solver == "riemannian" else 15)]
    ratios = [boresight.solve(w.problem(), solver).error_mrad / w.bound_mrad() for w in worlds]
    assert np.median(ratios) <= 1.6
    assert max(ratios) <= 5


@every_solver
def test_the_case_of_the_papers_table(solver):
    angles = [[10, -10, 10], [-10, 10, 10], [10, 10, -10]]
    sites = [[-12e3, -9e3, 0], [14e3, -5e3, -100], [1e3, 13e3, -50]]
    w = world(0, "333", sites=sites, rotations=Rotation.from_euler("ZYX", angles, degrees=True))
    found = [sensor.misalignment_deg for sensor in boresight.solve(w.problem(), solver).sensors]
    assert rms(np.subtract(found, angles)) < 0.1


@every_solver
@pytest.mark.parametrize("kinds", ["33", "32", "22"])
def test_relative_calibration_against_a_fixed_sensor(solver, kinds):
    w = world(2, kinds, noise=0)
    mountings = [w.rotations[0].as_matrix(), np.eye(3)]
    result = boresight.solve(w.problem(mountings=mountings), solver, fix="s1")
    assert result.verdict == "determined"
    assert result.sensors[0].misalignment_deg == pytest.approx([0, 0, 0], abs=1e-9)
    assert result.error_mrad < 1e-3


@every_solver
@pytest.mark.parametrize("kinds", ["33", "22"])
def test_two_sensors_agree_but_for_the_rotation_about_their_baseline(solver, kinds):
    result = boresight.solve(world(3, kinds).problem(), solver)
    assert (result.status, result.verdict) == ("converged", "undetermined")
    assert "line through their sites" in result.warnings[0]
    assert result.residual_rms.after.az_deg < 0.25


@every_solver
def test_nominal_mountings_are_taken_out(solver):
    w = world(4, "3322")
    mountings = Rotation.from_euler(
        "ZYX", [[90, 0, 0], [180, 20, 0], [0, 90, 0], [0, 0, 180]], degrees=True
    )
    turned = world(4, "3322", noise=0, rotations=mountings * w.rotations)
    result = boresight.solve(turned.problem(mountings=mountings.as_matrix()), solver)
    found = [sensor.misalignment_deg for sensor in result.sensors]
    assert np.abs(found - w.rotations.as_euler("ZYX", degrees=True)).max() < 1e-4


@every_solver
def test_a_solver_that_is_cut_short_says_so(solver):
    limit = {"rounds": 2} if solver == "triangulate-align" else {"max_iterations": 1}
    result = boresight.solve(world(0, "222").problem(), solver, **limit)
    assert result.status == "not_converged"
    assert "did not converge" in result.warnings[0]
