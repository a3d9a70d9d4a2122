"""The band Cholesky factor, against numpy's and where rounding has eaten a pivot."""

import numpy as np

from boresight.core import banded


def solved(matrix, vector, width=4):
    rows = len(matrix)
    band = np.array([[matrix[i, i - d] * (d <= i) for d in range(width)] for i in range(rows)])
    vector = vector.copy()
    banded.factor(band, rows)
    banded.forward(band, vector, rows)
    banded.backward(band, vector, rows)
    return vector


def test_a_sound_matrix_is_solved():
    jerk = np.diff(np.eye(40), 3, axis=0)
    matrix, vector = jerk.T @ jerk + np.eye(40), np.sin(np.arange(40.0))
    np.testing.assert_allclose(solved(matrix, vector), np.linalg.solve(matrix, vector))


def test_lost_pivots_do_not_overflow():
    jerk = np.diff(np.eye(400), 3, axis=0)
    assert np.isfinite(solved(jerk.T @ jerk - 1e-6 * np.eye(400), np.ones(400))).all()
