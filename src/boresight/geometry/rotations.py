"""Stacks of rotation matrices, shape (..., 3, 3). Angles are radians."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[Any]


def from_euler(angles: ArrayLike) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll), for `angles` of shape (..., 3): yaw, pitch, roll."""
    rows = np.array(angles, dtype=float)
    return Rotation.from_euler("ZYX", rows.reshape(-1, 3)).as_matrix().reshape(*rows.shape, 3)


def to_euler(matrices: Array) -> Array:
    """Yaw, pitch and roll. At a pitch of ±90°, where yaw and roll are one turn, roll is zero."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")
        return _as_scipy(matrices).as_euler("ZYX").reshape(matrices.shape[:-1])


def from_rotvec(vectors: ArrayLike) -> Array:
    """The rotation by |v| about v, for `vectors` of shape (..., 3)."""
    rows = np.array(vectors, dtype=float)
    return Rotation.from_rotvec(rows.reshape(-1, 3)).as_matrix().reshape(*rows.shape, 3)


def to_rotvec(matrices: Array) -> Array:
    """The inverse of `from_rotvec`."""
    return _as_scipy(matrices).as_rotvec().reshape(matrices.shape[:-1])


def to_quaternion(matrices: Array) -> Array:
    """Unit quaternions as x, y, z, w, with w not negative. Shape (..., 4)."""
    return _as_scipy(matrices).as_quat(canonical=True).reshape(*matrices.shape[:-2], 4)


def to_stonesoup(orientations: Array) -> Array:
    """Stone Soup's `rotation_offset` (roll, pitch, yaw) for orientations in NED.

    Its world is taken as east, north, up. Its sensor axes are forward, left, up, so its bearing is
    minus our azimuth; and its pitch, unlike a right-handed turn about left, is positive nose up.
    """
    to_enu = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
    return to_euler(to_enu @ orientations @ np.diag([1.0, -1, -1]))[..., ::-1] * [1, -1, 1]


def angle_between(first: Array, second: Array) -> Array:
    """The angle of the rotation from `first` to `second`; accurate for tiny angles."""
    chord = np.linalg.norm(first - second, axis=(-2, -1))
    return 2 * np.arcsin(np.minimum(chord / np.sqrt(8), 1))


def is_rotation(matrices: Array) -> Array:
    """Whether each matrix is orthonormal, to 1e-6, and no reflection."""
    error = np.abs(matrices @ matrices.mT - np.eye(3)).max(axis=(-2, -1))
    return (error < 1e-6) & (np.linalg.det(np.nan_to_num(matrices)) > 0)


def wahba(x: Array, y: Array) -> Array:
    """The rotation A that minimises the sum of |A x_i - y_i|², by SVD; never a reflection.

    `x` and `y` have shape (..., n, 3). A row of zeros in either takes no part.
    """
    u, _, vt = np.linalg.svd(y.mT @ x)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt


def _as_scipy(matrices: Array) -> Rotation:
    return Rotation.from_matrix(np.array(matrices).reshape(-1, 3, 3))
