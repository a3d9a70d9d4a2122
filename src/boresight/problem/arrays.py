"""Build a problem from arrays with one row for each sensor and one column for each point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry import Array
from .parts import Plots, Sensors, stand_in
from .problem import Problem
from .settings import Settings


def from_arrays(
    sites: ArrayLike,
    azimuth: ArrayLike,
    elevation: ArrayLike | None = None,
    ranges: ArrayLike | None = None,
    *,
    altitude: ArrayLike | None = None,
    times: ArrayLike | None = None,
    targets: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
    mountings: ArrayLike | None = None,
    sigma_range: ArrayLike | None = None,
    sigma_azimuth: ArrayLike | None = None,
    sigma_elevation: ArrayLike | None = None,
    sigma_altitude: ArrayLike | None = None,
    prior_sigma: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    **settings: Any,
) -> Problem:
    """A problem of S sensors and n points, in metres, seconds and radians.

    sites: (S, 3), north, east, down; all three NaN for a site that is unknown.
    azimuth, elevation, ranges, altitude: (S, n); NaN where a sensor did not measure it.
    times: (n,), or (S, n) for own clocks. targets: n names. Without either, the points are
        unrelated; with `times` alone they are one target's track.
    mountings, truth: (S, 3, 3), the nominal M and the true M·A.
    sigma_*, prior_sigma: one number, or one for each sensor.
    settings: any field of `Settings`.
    """
    shape = np.shape(azimuth)
    if len(shape) != 2:
        raise InputError(f"azimuth must have shape (sensors, points), not {shape}")
    count, points = shape
    given = {"ranges": ranges, "azimuth": azimuth, "elevation": elevation, "altitude": altitude}
    values = np.stack([_spread(name, array, shape) for name, array in given.items()], axis=-1)
    if targets is not None:
        labels, target = np.unique(np.array(targets, dtype=str), return_inverse=True)
    elif times is None:
        labels, target = np.arange(points).astype(str), np.arange(points)
    else:
        labels, target = np.array(["target"]), np.zeros(points, int)
    if len(target) != points:
        raise InputError(f"targets must name each of the {points} points, not {len(target)}")
    point, sensor = np.nonzero(~np.isnan(values).all(axis=-1).T)
    time = _spread("times", 0.0 if times is None else times, shape)[sensor, point]
    sigmas = [sigma_range, sigma_azimuth, sigma_elevation, sigma_altitude]
    places = np.array(sites, dtype=float) if np.shape(sites) == (count, 3) else np.asarray(sites)
    unknown = np.isnan(places).all(axis=1) if places.shape == (count, 3) else np.zeros(count, bool)
    if unknown.any():
        places[unknown] = stand_in(places[~unknown], None)
    sensors = Sensors(
        tuple(f"s{s + 1}" for s in range(count)) if names is None else tuple(names),
        places,
        _spread("mountings", np.eye(3) if mountings is None else mountings, (count, 3, 3)),
        np.column_stack([_spread("a sigma", sigma, (count,)) for sigma in sigmas]),
        _spread("prior_sigma", prior_sigma, (count,)),
        unsurveyed=unknown,
    )
    plots = Plots(sensor, target[point], time, values[sensor, point], np.arange(len(point)))
    known = None if truth is None else np.asarray(truth)
    problem = Problem(sensors, plots, tuple(labels.tolist()), None, Settings(**settings), known)
    problem.check_matchable(problem.settings.match)
    return problem


def _spread(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(np.asarray(np.nan if values is None else values, float), shape)
    except ValueError as error:
        raise InputError(f"{name} must be numbers of shape {shape}: {error}") from error
