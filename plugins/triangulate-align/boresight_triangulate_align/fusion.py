"""Points that minimise the very cost that the alignment does, so that every round lowers it."""

import numpy as np

from boresight.geometry import Array, triangulate
from boresight.problem import AZIMUTH, ELEVATION, RANGE, Problem

_RANGE_ADVANTAGE = 3.0  # without stated noise: ranging sensors do better along the ray than across
_STEPS = 3


def range_weights(problem: Problem) -> Array:
    """(sources, n): the angle that one metre of range error counts as; zero without a range."""
    data, sigmas = problem.aligned, problem.sensors.sigmas
    stated = np.full(len(data.sites), np.nan)
    stated[: len(sigmas)] = sigmas[:, [AZIMUTH, ELEVATION]].mean(axis=1) / sigmas[:, RANGE]
    weights = np.where(np.isnan(stated)[:, None], _RANGE_ADVANTAGE / data.ranges, stated[:, None])
    return np.nan_to_num(np.minimum(weights, 30 / data.ranges))


def fuse(sites: Array, bearings: Array, ranges: Array, weights: Array) -> Array:
    """Gauss-Newton on Σ |b - u|² + w² (r - d)², where u and d are the way to the point. (n, 3)."""
    points, seen = triangulate(sites, bearings, ranges, steps=1), bearings.any(axis=-1)
    measured = np.nan_to_num(ranges)
    for _ in range(_STEPS):
        offsets = points - sites[:, None]
        distance = np.linalg.norm(offsets, axis=-1) + 1e-12
        toward, across = offsets / distance[..., None], seen / distance**2
        along = np.einsum("sni,sni->sn", bearings, toward) / distance
        outward = weights**2 * (measured - distance) - along
        pull = (bearings / distance[..., None] + outward[..., None] * toward).sum(axis=0)
        normal = np.einsum("sni,snj->nij", (weights**2 - across)[..., None] * toward, toward)
        normal += (1 + 1e-9) * across.sum(axis=0)[:, None, None] * np.eye(3)
        step = np.linalg.solve(normal, pull[..., None])[..., 0]
        reach = 0.5 * np.where(seen, distance, np.inf).min(axis=0)
        points += step / np.maximum(np.linalg.norm(step, axis=-1) / reach, 1)[:, None]
    return points
