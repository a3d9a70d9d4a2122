"""Stacks of rotation matrices, shape (..., 3, 3). Angles are radians.

The conversions are written out: for a network's few rotations, scipy's take several times as long.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

# v @ _CROSS is the matrix of the vector product with v, flattened.
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).mT.reshape(3, 9)
_SAME = np.eye(3)
_LOCKED = 1e-7  # the cosine of a pitch at which yaw and roll cannot be told apart


def from_euler(angles: ArrayLike) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll), for `angles` of shape (..., 3): yaw, pitch, roll."""
    yaw, pitch, roll = np.moveaxis(
        from_rotvec(np.asarray(angles, float)[..., None] * np.eye(3)[::-1]), -3, 0
    )
    return yaw @ pitch @ roll


def to_euler(matrices: Array) -> Array:
    """Yaw, pitch and roll. At a pitch of ±90°, where yaw and roll are one turn, roll is zero."""
    m = np.asarray(matrices, float)
    level, angles = np.hypot(m[..., 0, 0], m[..., 1, 0]), np.empty(m.shape[:-1])
    yaw, locked = np.arctan2(m[..., 1, 0], m[..., 0, 0]), level < _LOCKED
    angles[..., 0] = np.where(locked, np.arctan2(-m[..., 0, 1], m[..., 1, 1]), yaw)
    angles[..., 1] = np.arctan2(-m[..., 2, 0], level)
    angles[..., 2] = np.where(locked, 0, np.arctan2(m[..., 2, 1], m[..., 2, 2]))
    return angles + 0.0


def from_rotvec(vectors: ArrayLike) -> Array:
    """The rotation by |v| about v, for `vectors` of shape (..., 3): Rodrigues' formula."""
    v = np.asarray(vectors, float)
    angle = np.sqrt((v * v).sum(axis=-1) + 1e-300)[..., None, None]
    cross = (v @ _CROSS).reshape(*v.shape, 3) / angle
    return _SAME + np.sin(angle) * cross + 2 * np.sin(angle / 2) ** 2 * (cross @ cross)


def to_rotvec(matrices: Array) -> Array:
    """The inverse of `from_rotvec`."""
    quaternions = to_quaternion(matrices)
    axis, cosine = quaternions[..., :3], quaternions[..., 3:]
    sine = np.sqrt((axis * axis).sum(axis=-1, keepdims=True) + 1e-300)
    return axis * (2 * np.arctan2(sine, cosine) / sine)


def to_quaternion(matrices: Array) -> Array:
    """Unit quaternions as x, y, z, w, with w not negative. Shape (..., 4).

    4 q qᵀ is linear in the matrix, and the row of its largest diagonal entry is the surest.
    """
    m = np.asarray(matrices, float).reshape(-1, 3, 3)
    outer, trace = np.empty((len(m), 4, 4)), m.trace(axis1=1, axis2=2)
    outer[:, :3, :3] = m + m.mT + (1 - trace[:, None, None]) * _SAME
    outer[:, 3, :3] = outer[:, :3, 3] = m.reshape(-1, 9) @ _CROSS.T
    outer[:, 3, 3] = 1 + trace
    rows = outer[np.arange(len(m)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    length = np.copysign(np.sqrt((rows * rows).sum(axis=1)), rows[:, 3] + 0.0)
    return (rows / length[:, None]).reshape(*np.shape(matrices)[:-2], 4)


def to_stonesoup(orientations: Array) -> Array:
    """Stone Soup's `rotation_offset` (roll, pitch, yaw) for orientations in NED.

    Its world is taken as east, north, up. Its sensor axes are forward, left, up, so its bearing is
    minus our azimuth; and its pitch, unlike a right-handed turn about left, is positive nose up.
    """
    to_enu = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
    return to_euler(to_enu @ orientations @ np.diag([1.0, -1, -1]))[..., ::-1] * [1, -1, 1]


def angle_between(first: Array, second: Array) -> Array:
    """The angle of the rotation from `first` to `second`; accurate for tiny angles."""
    chord = np.sqrt(np.square(first - second).sum(axis=(-2, -1)))
    return 2 * np.arcsin(np.minimum(chord / 8**0.5, 1))


def is_rotation(matrices: Array) -> Array:
    """Whether each matrix is orthonormal, to 1e-6, and no reflection."""
    error = np.abs(matrices @ matrices.mT - _SAME).max(axis=(-2, -1))
    orthonormal = error < 1e-6
    return orthonormal & (np.linalg.det(np.where(orthonormal[..., None, None], matrices, 0)) > 0)


def wahba(x: Array, y: Array) -> Array:
    """The rotation A that minimises the sum of |A x_i - y_i|², by SVD; never a reflection.

    `x` and `y` have shape (..., n, 3). A row of zeros in either takes no part.
    """
    u, _, vt = np.linalg.svd(y.mT @ x)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt
