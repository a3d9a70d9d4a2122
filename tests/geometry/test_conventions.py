import numpy as np
import pymap3d
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from boresight import geometry as g
from tests.world import readings, world


@pytest.mark.parametrize(
    ("angles", "target", "expected"),
    [
        ((10, 0, 0), (1, 0, 0), (-10, 0)),
        ((0, 10, 0), (1, 0, 0), (0, -10)),
        ((0, 0, 10), (0, 1, 0), (90, 10)),
    ],
)
def test_a_turned_sensor_reads_what_the_manual_says(angles, target, expected):
    seen = g.from_euler(np.radians(angles)).T @ target
    assert np.degrees(g.to_angles(seen)) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_conversions_agree_with_scipy():
    awkward = [[0, 0, 0], [1e-9, 0, 0], [179.999, 0, 0], [0, 0, -179.999], [30, 90, 9], [9, -90, 5]]
    awkward = Rotation.from_euler("ZYX", awkward, degrees=True)
    turns = Rotation.concatenate([Rotation.random(300, 0), awkward])
    for ours, theirs in (
        (g.to_euler(turns.as_matrix()), turns.as_euler("ZYX")),
        (g.to_rotvec(turns.as_matrix()), turns.as_rotvec()),
        (g.to_quaternion(turns.as_matrix()), turns.as_quat(canonical=True)),
        (g.from_euler(turns.as_euler("ZYX")), turns.as_matrix()),
        (g.from_rotvec(turns.as_rotvec()), turns.as_matrix()),
    ):
        assert ours == pytest.approx(theirs, abs=1e-13)


def test_wahba_agrees_with_scipy_and_never_reflects():
    x = np.random.default_rng(0).normal(size=(20, 3))
    for y in (Rotation.from_rotvec([1, 2, 0.5]).apply(x) + 0.1 * x[::-1], x * [1, 1, -1]):
        assert g.wahba(x, y) == pytest.approx(Rotation.align_vectors(y, x)[0].as_matrix())


def test_triangulation_minimises_the_angular_errors():
    w = world(kinds="222", rotations=Rotation.identity(3))
    bearings = g.to_bearing(w.values[..., 1], w.values[..., 2])
    points = g.triangulate(w.sites, bearings, w.values[..., 0])
    for n in (0, 40, 90):

        def errors(point, n=n):
            return g.wrap(
                readings(w.sites, w.rotations, [point])[:, 0, 1:] - w.values[:, n, 1:]
            ).ravel()

        best = least_squares(errors, w.points[n], xtol=1e-14, ftol=1e-14, gtol=1e-14).x
        assert points[n] == pytest.approx(best, abs=0.05)


def test_local_axes_agree_with_pymap3d_across_the_date_line():
    earth, site, target = g.Earth((-17.0, 179.0)), [-18.0, -179.5, -80.0], [-16.0, 178.0, 9000.0]
    offset = earth.to_world(np.array(target)) - earth.to_world(np.array(site))
    assert offset @ earth.local_axes(np.array(site)) == pytest.approx(
        pymap3d.geodetic2ned(*target, *site)
    )
