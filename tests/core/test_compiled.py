"""The kernel's own arctangent, against numpy's."""

import numpy as np

from boresight.core.compiling import _angle


def test_the_kernels_arctangent_is_exact_to_rounding():
    random = np.random.default_rng(0)
    points = random.normal(size=(5000, 2)) * 10 ** random.uniform(-3, 3, (5000, 2))
    edges = [(y, x) for y in (-1, 0, 1, 1 / 32, np.nan) for x in (-1, 0, 1, np.nan)]
    y, x = np.vstack([points, edges]).T
    np.testing.assert_allclose(list(map(_angle, y, x)), np.arctan2(y, x), rtol=1e-15, atol=0)
