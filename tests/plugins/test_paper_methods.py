from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import boresight
from boresight_als.sweep import pairs
from tests.world import world


def vectors(w):
    distance, azimuth, elevation = np.moveaxis(w.values, -1, 0)
    level = distance * np.cos(elevation)
    return np.stack(
        [level * np.cos(azimuth), level * np.sin(azimuth), -distance * np.sin(elevation)], -1
    )


def objective(w, result):
    placed = vectors(w) @ np.array([s.rotation for s in result.sensors]).mT + w.sites[:, None]
    return 2 * sum(np.sum((a - b) ** 2) for a, b in combinations(placed, 2))


def test_both_pair_orders():
    assert pairs(4, "prose") == [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
    assert pairs(4, "loops") == [(0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 3)]


@pytest.mark.parametrize("order", ["prose", "loops"])
def test_als_makes_the_papers_sweeps(order):
    w = world()
    p, turned = vectors(w), [Rotation.identity()] * 4
    for pair in pairs(4, order) * 3:
        for t, s in (pair, pair[::-1]):
            turned[t] = Rotation.align_vectors(
                turned[s].apply(p[s]) + w.sites[s] - w.sites[t], p[t]
            )[0]
    result = boresight.solve(w.problem(), "als", pair_order=order, max_iterations=3)
    for sensor, expected in zip(result.sensors, turned, strict=True):
        assert np.array(sensor.rotation) == pytest.approx(expected.as_matrix(), abs=1e-9)


@pytest.mark.parametrize("optimizer", ["trust-regions", "conjugate-gradient"])
@pytest.mark.parametrize("seed", range(3))
def test_riemannian_minimises_the_papers_objective(optimizer, seed):
    w = world(seed)
    result = boresight.solve(w.problem(), "riemannian", optimizer=optimizer)
    assert result.status == "converged"
    assert result.history.cost[-1] == pytest.approx(objective(w, result), rel=1e-6)
    assert objective(w, result) <= objective(w, boresight.solve(w.problem(), "als"))


def test_one_round_of_triangulate_align_is_a_rough_answer_and_its_sigmas_say_so():
    w = world()
    single, full = (boresight.solve(w.problem(), "triangulate-align", rounds=n) for n in (1, 500))
    assert (single.status, single.iterations) == ("converged", 1)
    assert single.error_mrad > 5 * full.error_mrad
    assert np.abs(w.errors_deg(single) / [s.sigma_deg for s in single.sensors]).max() < 3
