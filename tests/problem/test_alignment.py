import pickle

import numpy as np
import pytest

import boresight
from boresight.geometry import to_angles
from tests.world import world

SITES = [[0, 0, 0], [100, 0, 0]]


def two(times, azimuth_deg):
    azimuth = np.radians(azimuth_deg)
    return boresight.from_arrays(SITES, azimuth, 0 * azimuth, times=times)


def test_azimuth_is_interpolated_across_north_and_never_past_the_ends():
    aligned = two([[0, 2, 4, 6], [1, 2, 3, 4.5]], [[10] * 4, [359.7, 359.9, 359.9, 0.2]]).aligned
    assert aligned.time.tolist() == [1, 2, 3, 4]
    assert np.degrees(to_angles(aligned.bearings[1])[0]) == pytest.approx(
        [-0.3, -0.1, -0.1, 0.1], abs=1e-6
    )


def test_nothing_is_interpolated_across_a_gap():
    times = [np.arange(0, 20, 2.0), [0.5, 1.5, 2.5, 3.5, 4.5, 15.5, 16.5, 17.5, 18.5, 19.5]]
    problem = two(times, np.full((2, 10), 30.0))
    assert problem.aligned.time.tolist() == [2, 4, 16, 18]
    assert 10 in problem.with_settings(max_gap_s=12).aligned.time


def test_a_plot_that_was_recorded_twice_counts_once():
    w = world()
    twice = w.but(values=np.repeat(w.values, 2, axis=1), times=np.repeat(w.times, 2))
    once, again = boresight.solve(w.problem()), boresight.solve(twice.problem())
    assert (again.observations.read, again.observations.used) == (728, 364)
    assert again.sensors[0].sigma_deg == pytest.approx(once.sensors[0].sigma_deg)


def test_a_problem_stays_read_only_and_keeps_its_hash_through_a_pickle():
    problem = world().problem()
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.sha256 == problem.sha256 != problem.with_settings(fix="s1").sha256
    for array in (copy.plots.values, copy.sensors.sites, copy.aligned.bearings, copy.nominal):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sites": [[0, 0, 0]]}, "shape"),
        ({"elevation": [[45], [45]]}, "radians"),
        ({"ranges": [[-1], [1]]}, "positive"),
        ({"ranges": [[np.inf], [1]]}, "infinity"),
        ({"mountings": np.diag([1, 1, -1])}, "rotation"),
        ({"fix": "s9"}, "unknown sensor"),
        ({"estimate": "yow"}, "yaw"),
    ],
)
def test_bad_arrays_are_refused(changes, words):
    good = {"sites": SITES, "azimuth": [[0], [1]], "elevation": [[0], [0]]}
    with pytest.raises(boresight.InputError, match=words):
        boresight.from_arrays(**good | changes)
