import cv2
import numpy as np
import pytest

from boresight.geometry import to_angles
from boresight.geometry.lens import Lens

WIDE = Lens(870.0, 890.0, 970.0, 530.0, -0.26, 0.075, -1e-3, 2e-3, -0.009)


def projected(lens, vectors):
    """By OpenCV, whose axes are right, down and forward."""
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]])
    distortion = np.array([lens.k1, lens.k2, lens.p1, lens.p2, lens.k3])
    points = np.ascontiguousarray(vectors[:, [1, 2, 0]])
    return cv2.projectPoints(points, np.zeros(3), np.zeros(3), matrix, distortion)[0][:, 0]


@pytest.mark.parametrize(
    ("lens", "field"),
    [
        (WIDE, 1.2),
        (Lens(3e3, 3e3, 1900, 1e3, 0.18, -0.75, 1e-3, -3e-3, 0.9), 0.6),
        (Lens(5, 6, 7, 8), 9),
    ],
)
def test_both_ways_agree_with_opencv(lens, field):
    vectors = np.c_[np.ones(500), np.random.default_rng(0).uniform(-field, field, (500, 2))]
    pixels = projected(lens, vectors)
    assert lens.to_pixels(3 * vectors) == pytest.approx(pixels, abs=1e-8)
    assert lens.to_vectors(pixels) == pytest.approx(vectors, abs=1e-7)


def test_where_the_polynomial_folds_back_nothing_is_guessed():
    lens = Lens(1000, 1000, 0, 0, k1=-1 / 3)  # r - r³/3 is greatest at r = 1, where it is 2/3
    found = lens.to_vectors(np.array([[660.0, 0], [670, 0], [0, -2000]]))
    assert np.isnan(found[:, 0]).tolist() == [False, True, True]
    assert found[0, 1] < 1
    assert np.isnan(lens.to_pixels(np.array([[1.0, 1.1, 0], [-1, 0, 0]]))).all()


def test_the_spread_is_what_noise_in_pixels_does_to_the_angles():
    corner = np.array([[1.0, 1.1, -0.6]])
    pixels = projected(WIDE, corner) + np.random.default_rng(0).normal(0, 0.1, (4000, 2))
    scatter = np.std(to_angles(WIDE.to_vectors(pixels)), axis=1)
    assert scatter * WIDE.focal / 0.1 == pytest.approx(WIDE.spread(corner)[0], rel=0.04)
