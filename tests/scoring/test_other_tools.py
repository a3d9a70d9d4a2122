import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import boresight
from tests.world import world


@pytest.fixture(scope="module")
def solved():
    w = world(0, noise=0, rotations=Rotation.random(4, 1))
    return w, boresight.solve(w.problem(mountings=w.rotations.as_matrix()))


def test_every_form_is_the_same_rotation(solved):
    w, result = solved
    for sensor, true in zip(result.sensors, w.rotations, strict=True):
        assert sensor.as_scipy().approx_equal(true, atol=1e-8)
        assert sensor.quaternion_xyzw == pytest.approx(true.as_quat(canonical=True), abs=1e-8)
        assert sensor.orientation_deg == pytest.approx(true.as_euler("ZYX", degrees=True))


def test_a_stone_soup_sensor_with_our_offset_predicts_our_measurements(solved):
    from stonesoup.sensor.radar import RadarElevationBearingRange
    from stonesoup.types.array import StateVector
    from stonesoup.types.groundtruth import GroundTruthState

    def enu(ned):
        return StateVector([ned[1], ned[0], -ned[2]])

    w, result = solved
    for s, sensor in enumerate(result.sensors):
        radar = RadarElevationBearingRange(
            ndim_state=3,
            position_mapping=(0, 1, 2),
            noise_covar=np.eye(3),
            position=enu(w.sites[s]),
            rotation_offset=StateVector(sensor.stonesoup_rotation_offset_rad),
        )
        for n in (0, 30, 80):
            (detection,) = radar.measure({GroundTruthState(enu(w.points[n]))}, noise=False)
            elevation, bearing, distance = map(float, detection.state_vector.ravel())
            assert [distance, -bearing, elevation] == pytest.approx(w.values[s, n], abs=1e-7)
