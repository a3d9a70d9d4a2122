"""Sensors and the reference in one form: smooth tracks of vectors in the source's own axes."""

from typing import NamedTuple, Self

import numpy as np

from .. import progress
from ..geometry import Array, to_angles, to_bearing, wrap
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE, UNNAMED, Problem, Reference
from .compiling import UNMODELLED
from .linking import link
from .obstacles import taking_part
from .smoothing import SHORTEST, smooth

ANY_TURN = 0.3  # radians by which a sensor is expected to differ from where its search starts
HELD = 0.003  # the same for a fixed sensor, and for the tilt of one that measures no elevation
UNSEEN_ELEVATION = 0.2  # radians
SLANT = 0.03  # the share by which such an elevation makes a range longer than on the ground
TRACKED = 1 / 3  # of a source's plots must lie on tracks, or all are taken to stand alone
SLOWEST_SCAN_S = 12.0  # how long a plot that stands alone is remembered
NAMELESS = -1  # the name of a track whose plots have none, or whose names are ignored
STRIDE = 0.15  # radians that a target may move before a fit loses hold of the clock


class Carriage(NamedTuple):
    """Where a moving sensor was at each of its n plots, by its stamps. Empty for any other source.

    sway: (3 n, 3), the rows of the rotations from its nominal axes to the world's. Its vectors are
        steadied by them, and its turn is its misalignment alone.
    """

    place: Array
    velocity: Array
    sway: Array

    @classmethod
    def of(cls, problem: Problem, s: int, time: Array) -> Self:
        """Of the moving sensor `s`."""
        sensors, log = problem.sensors, problem.platforms
        assert log is not None
        body = log.at(np.full(len(time), sensors.platform[s]), time)
        arm, sway = body.attitude @ sensors.levers[s], body.attitude @ sensors.mountings[s]
        velocity = body.velocity + np.cross(body.spin, arm)
        return cls(body.position + arm, velocity, sway.reshape(-1, 3))


class Source(NamedTuple):
    """One sensor, or the reference. Its plots are sorted by track and time.

    index: each plot's place in the problem's plots or reference.
    vector, velocity: (n, 3), smoothed; of length one where there is no range.
    bounds: track k is the plots `bounds[k]` to `bounds[k + 1]`. name: each track's raw name.
    usable: the tracks that are more than clutter.
    measured, noise, spread: (3,), of range, azimuth and elevation.
    freedom: (3,), how far it may be turned about its x, y and z.
    tracked: whether its plots form tracks; if not, each is a track of one, of unknown velocity.
    period: seconds between scans. stride: seconds in which a typical target moves by `STRIDE`.
    """

    site: Array
    nominal: Array
    index: Array  # type: ignore[assignment]
    time: Array
    vector: Array
    velocity: Array
    bounds: Array
    name: Array
    usable: Array
    measured: Array
    noise: Array
    spread: Array
    freedom: Array
    tracked: bool
    period: float
    stride: float
    middle: float
    carriage: Carriage = Carriage(*np.zeros((3, 0, 3)))

    def places(self, plots: Array) -> Array:
        """Where it was at these plots."""
        return self.carriage.place[plots] if len(self.carriage.place) else self.site

    @property
    def begins(self) -> Array:
        """The time of each track's first plot."""
        return self.time[self.bounds[:-1]]

    @property
    def ends(self) -> Array:
        """The time of each track's last plot."""
        return self.time[self.bounds[1:] - 1]

    @property
    def reach(self) -> float:
        """Seconds by which a track may be extrapolated."""
        return self.period / 2

    @property
    def track(self) -> Array:
        """The track of each plot."""
        return np.repeat(np.arange(len(self.name)), np.diff(self.bounds))


def sources_of(problem: Problem, named: bool) -> dict[int, Source]:
    """The sources that can be matched, by sensor; the reference comes after the last sensor.

    named: whether plots of different names are different tracks.
    """
    count, plots, found = len(problem.sensors), problem.plots, {}
    usable = ~np.isnan(plots.values[:, AZIMUTH]) & problem.posed()
    usable[plots.copies()] = False
    has_name = np.array([named and name != UNNAMED for name in problem.targets])
    name = np.where(has_name[plots.target], plots.target, NAMELESS)
    for s in np.flatnonzero(taking_part(problem)).tolist():
        progress.report("linking plots into tracks", s, count)
        if len(index := np.flatnonzero(usable & (plots.sensor == s))):
            found[s] = _sensor(problem, s, index, name)
    if problem.reference is not None:
        found[count] = _reference(problem.reference, problem.sensors.sites)
    return found


def _sensor(problem: Problem, s: int, index: Array, name: Array) -> Source:
    plots, sensors = problem.plots, problem.sensors
    has = ~np.isnan(plots.values[index])
    usual = has.mean(axis=0) > 0.5
    index = index[has[:, usual].all(axis=1)] if has[:, usual].all(axis=1).any() else index
    values = np.where(usual, np.nan_to_num(plots.values[index]), 0)
    site, nominal, moving = sensors.sites[s], problem.nominal[s], sensors.moving[s]
    places, axes = site, np.broadcast_to(nominal, (len(index), 3, 3))
    if moving:
        places, _, sway = Carriage.of(problem, s, plots.time[index])
        nominal, axes = np.eye(3), sway.reshape(-1, 3, 3)
    azimuth, elevation = values[:, AZIMUTH], values[:, ELEVATION]
    by_altitude = usual[ALTITUDE] and usual[RANGE] and not usual[ELEVATION]
    if by_altitude:
        elevation = sensors.earth.elevation(places, axes, values[:, [RANGE, AZIMUTH, ALTITUDE]])
    elif moving and not usual[ELEVATION]:  # on the horizon, however the platform heels
        down = sensors.local_axes[s, :, 2] @ axes
        elevation = np.arctan((to_bearing(azimuth, 0 * azimuth) * down).sum(axis=1) / down[:, 2])
    vector = to_bearing(azimuth, elevation)
    if usual[RANGE]:
        vector *= values[:, [RANGE]]
    if moving:
        vector = (axes @ vector[..., None])[..., 0]
    stated, upright = np.nan_to_num(sensors.sigmas[s, :ALTITUDE]), usual[ELEVATION] or by_altitude
    if not upright and problem.settings.surface is None:
        stated[RANGE] = np.hypot(stated[RANGE], SLANT * np.median(values[:, RANGE]))
    turns = np.array([usual[ELEVATION], usual[ELEVATION], True]) & ~problem.fixed[s]
    source = _source(
        (site, nominal, np.where(turns, ANY_TURN, HELD)),
        (index, name[index], plots.time[index], vector),
        np.array([usual[RANGE], True, upright]),
        stated,
    )
    return source._replace(carriage=Carriage.of(problem, s, source.time)) if moving else source


def _reference(reference: Reference, sites: Array) -> Source:
    """The reference as a radar that cannot turn, set aside so that no range is near zero."""
    size = np.ptp(np.concatenate([sites, reference.position]), axis=0).max()
    site = sites.mean(axis=0) + size * np.array([0.1, 0.1, 0.3])
    vector = reference.position - site
    sigma, distance = np.median(np.nan_to_num(reference.sigma)), np.linalg.norm(vector, axis=1)
    return _source(
        (site, np.eye(3), np.full(3, HELD**2)),
        (np.arange(len(reference)), reference.target, reference.time, vector),
        np.ones(3, bool),
        sigma / np.array([1, np.median(distance), np.median(distance)]),
    )


def _source(
    stand: tuple[Array, Array, Array], plots: tuple[Array, ...], measured: Array, stated: Array
) -> Source:
    """From site, nominal rotation and freedom, and from index, name, time and vector."""
    order = np.lexsort((plots[2], plots[1]))
    index, name, time, vector = (column[order] for column in plots)
    distance, (azimuth, elevation) = np.linalg.norm(vector, axis=1), to_angles(vector)
    azimuth = wrap(azimuth - np.angle(np.exp(1j * azimuth).sum()))
    spread = np.std([distance, azimuth, elevation], axis=1)
    spread += UNMODELLED * np.array([np.median(distance), 1, 1])

    track, period = link(name, time, vector, measured, spread)
    long = np.bincount(track)[track] >= SHORTEST
    tracked = bool(long.mean() >= TRACKED)
    track = np.where(long & tracked, track, len(track) + np.arange(len(track)))
    order = np.argsort(track, kind="stable")
    index, name, time, vector = index[order], name[order], time[order], vector[order]
    bounds = np.flatnonzero(np.diff(track[order], prepend=-1, append=-1))
    vector, velocity, noise = smooth(time, vector, bounds)
    noise = np.where(measured, np.maximum(noise, stated), [0, 0, UNSEEN_ELEVATION])

    sizes = np.diff(bounds)
    if tracked:
        on = np.repeat(sizes, sizes) > 1
        rate = np.linalg.norm(velocity[on], axis=1) / np.linalg.norm(vector[on], axis=1)
        life = np.repeat(time[bounds[1:] - 1] - time[bounds[:-1]], sizes)[on]
        stride = min(STRIDE / (np.quantile(rate, 0.75) + 1e-12), np.median(life) / 8)
        stride = max(stride, period / 2)
    else:
        period, stride = 2 * SLOWEST_SCAN_S, SLOWEST_SCAN_S
    return Source(
        np.array(stand[0]),
        np.array(stand[1]),
        index,
        time,
        vector,
        velocity,
        bounds,
        name[bounds[:-1]],
        np.flatnonzero((sizes > 1) | (not tracked)),
        measured,
        noise,
        spread,
        stand[2],
        tracked,
        float(period),
        float(stride),
        float(time.min() + time.max()) / 2,
    )
