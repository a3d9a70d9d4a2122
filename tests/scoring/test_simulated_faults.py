"""The faults of `simulate`, which has its own formulas for them."""

import numpy as np
import pytest

import boresight
from boresight.declared.blocks import BY_NAME

RADARS = {"origin": (47, -8), "targets": 4, "periods": (4, 5, 6, 8), "sigma_angle_mrad": 0.1}


def drawn(**fields):
    return boresight.simulate(boresight.Scenario(**RADARS | fields))


@pytest.mark.parametrize(
    ("block", "fields"),
    [
        ("refraction", {"refraction": 0.25, "refractivity": 315, "sigma_range_m": 1}),
        ("eccentricity", {"eccentricity_deg": 0.05}),
        ("clock_drift", {"clock_drift_ppm": 400}),
        ("lens", {"kinds": "pixels", "focal_error": 0.01}),
        ("barometric", {"kinds": "altitude", "barometric_gain": -0.04}),
        ("transponder_delay", {"kinds": "altitude", "transponder_delay_m": 75}),
    ],
)
def test_a_fault_is_found_when_it_is_asked_for(block, fields):
    simulated, key = drawn(**fields), BY_NAME[block].key
    result = boresight.solve(simulated.problem, estimate=f"rotation,{block}")
    owners = result.sensors[1:] if BY_NAME[block].owner == "sensor" else [result]
    found, sigmas = (
        np.ravel([list(v.values()) if isinstance(v := getattr(o, k), dict) else v for o in owners])
        for k in (key, f"sigma_{key}")
    )
    true = simulated.calibration[block].ravel()[-len(found) :] * BY_NAME[block].per_si
    assert np.abs((found - true) / sigmas).max() < 4 < np.abs(true / sigmas).max() / 3


def test_correlated_noise_keeps_its_size_and_lasts_as_long_as_asked():
    fields = {"targets": 30, "periods": (5,), "sigma_range_m": 10}
    exact = drawn(**fields | {"sigma_range_m": 0}).problem.plots
    noise = drawn(**fields, correlation_s=30).problem.plots.values[:, 0] - exact.values[:, 0]
    noise = noise[np.lexsort((exact.time, exact.sensor, exact.target))].reshape(120, -1)
    assert noise.std() == pytest.approx(10, rel=0.05)
    for lag in (1, 6):
        shared = np.mean(noise[:, lag:] * noise[:, :-lag]) / noise.var()
        assert shared == pytest.approx(np.exp(-5 * lag / 30), abs=0.04)


def test_a_fault_that_no_sensor_can_have_is_refused():
    with pytest.raises(boresight.InputError, match="--focal-error; add pixels to --kinds"):
        drawn(focal_error=0.01)
