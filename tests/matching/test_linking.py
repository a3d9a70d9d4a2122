import numpy as np

from boresight.matching.linking import link


def test_a_formation_whose_plots_come_in_turn_is_not_taken_for_one_quick_track():
    random = np.random.default_rng(0)
    time = np.arange(0, 600, 1.0)
    aircraft = np.arange(len(time)) % 5
    vector = np.outer(time, [100.0, -120, 0]) + np.outer(aircraft, [200.0, 240, 0])
    vector += np.array([2e4, 6e4, -8e3]) + random.normal(0, 15, vector.shape)
    track, period = link(0 * aircraft, time, vector, np.ones(3, bool), np.array([2e4, 0.5, 0.05]))
    assert period == 5 and len(set(zip(track, aircraft, strict=True))) == len(set(track)) == 5
