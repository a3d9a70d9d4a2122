"""Points from the bearings, and the ranges where there are any, of several sensors.

Shapes: `sites` (S, 3); `bearings` (S, n, 3), unit vectors in world axes, zero where a sensor
missed a point; `ranges` (S, n), NaN where none was measured.
"""

import numpy as np

from .rotations import Array
from .spherical import to_angles, unit, wrap


def intersect(sites: Array, bearings: Array, ranges: Array) -> Array:
    """The points nearest, in metres, to all rays and measured positions. Shape (..., n, 3).

    `bearings` may have leading axes, for many trial orientations at once.
    """
    seen = bearings.any(axis=-1).astype(float)
    rays = bearings * np.isnan(ranges)[..., None]
    anchors = sites[:, None] + bearings * np.nan_to_num(ranges)[..., None]
    along = np.einsum("...i,...i->...", rays, anchors)
    by_point = np.moveaxis(rays, -3, -1)
    normal = (seen.sum(axis=-2) + 1e-9)[..., None, None] * np.eye(3) - by_point @ by_point.mT
    pull = (seen[..., None] * anchors - rays * along[..., None]).sum(axis=-3)
    return np.linalg.solve(normal, pull[..., None])[..., 0]


def triangulate(sites: Array, bearings: Array, ranges: Array, steps: int = 3) -> Array:
    """The paper's nonlinear triangulation, for all points at once. Shape (n, 3).

    Gauss-Newton from `intersect` on the sum of squared azimuth and elevation errors. A measured
    range adds its relative error. Within 3° of the vertical, azimuth fades out of the sum.
    """
    seen, ranged = bearings.any(axis=-1), ~np.isnan(ranges)
    azimuth, elevation = to_angles(bearings)
    upright = seen * np.minimum(np.cos(elevation) / 0.05, 1)
    points = _in_front(intersect(sites, bearings, ranges), sites, bearings)
    for _ in range(steps):
        x, y, z = points.T[:, None] - sites.T[..., None]
        level2 = x * x + y * y + 1e-18
        level, distance2 = np.sqrt(level2), level2 + z * z
        distance = np.sqrt(distance2)
        errors = np.array(
            [
                upright * wrap(azimuth - np.arctan2(y, x)),
                seen * (elevation - np.arctan2(-z, level)),
                np.where(ranged, ranges / distance - 1, 0),
            ]
        )
        slopes = np.array(
            [
                upright / level2 * np.array([-y, x, 0 * z]),
                seen / (level * distance2) * np.array([x * z, y * z, -level2]),
                ranged / distance2 * np.array([x, y, z]),
            ]
        )
        normal = np.einsum("aisn,ajsn->ijn", slopes, slopes)
        normal += 1e-10 * np.eye(3)[..., None] * np.trace(normal)
        pull = np.einsum("aisn,asn->ni", slopes, errors)
        step = np.linalg.solve(normal.T, pull[..., None])[..., 0]
        reach = 0.5 * np.where(seen, distance, np.inf).min(axis=0)
        points += step / np.maximum(np.linalg.norm(step, axis=-1) / reach, 1)[:, None]
    return points


def _in_front(points: Array, sites: Array, bearings: Array) -> Array:
    """Diverging rays meet behind their sensors; restart such points well in front."""
    depth = np.einsum("sni,sni->n", points - sites[:, None], bearings)
    ahead = sites.mean(axis=0) + (2 * np.ptp(sites, axis=0).max() + 1) * unit(bearings.sum(axis=0))
    return np.where(depth[:, None] > 1e-6, points, ahead)
