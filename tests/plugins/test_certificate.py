import numpy as np
from scipy.spatial.transform import Rotation

import boresight
from boresight_riemannian import certificate
from tests.plugins.test_paper_methods import objective
from tests.world import world


def test_the_papers_scenario_is_certified():
    assert all(boresight.solve(world(s).problem(), "riemannian").certified for s in range(4))


def test_handedness_certifies_a_network_whose_mirror_image_fits_better(monkeypatch):
    w = world(2, sites=[[0, 0, 0], [2e4, 0, -50], [0, 2e4, -50], [2e4, 2e4, 0]])
    mirrored = w.but(values=w.values * [1, 1, -1])
    problem = mirrored.problem()
    assert boresight.solve(problem, "riemannian").certified is True
    monkeypatch.setattr(certificate, "_LIFTS", ())
    assert boresight.solve(problem, "riemannian").certified is False


def test_a_local_minimum_is_never_certified():
    """Four points amid the sites leave several minima, which random starts fall into."""
    local = 0
    for seed in (2, 4):
        w = world(seed, points=np.random.default_rng(seed).normal([0, 0, -2e4], 3e3, (4, 3)))
        least = objective(w, boresight.solve(w.problem(), "riemannian"))
        for start in range(3):
            mountings = Rotation.random(4, start).as_matrix()
            result = boresight.solve(w.problem(mountings=mountings), "riemannian")
            local += (worse := objective(w, result) > 1.0001 * least)
            assert result.status == "converged" and result.certified == (not worse)
    assert local


def test_an_unfinished_run_is_not_certified_and_a_fixed_sensor_is_no_obstacle():
    problem = world().problem()
    assert boresight.solve(problem, "riemannian", max_iterations=2).certified is False
    assert boresight.solve(problem, "riemannian", fix="s1").certified is True


def test_none_applies_without_ranges_and_compare_shows_the_rest(cli, files):
    assert boresight.solve(world(kinds="3323").problem(), "riemannian").certified is None
    cli("import", "c", *files)
    both = ("compare", "c", "--solver", "riemannian", "--solver", "ml")
    assert [result["certified"] for result in cli(*both, "--json")] == [True, None]
    assert "certified" in cli(*both)
