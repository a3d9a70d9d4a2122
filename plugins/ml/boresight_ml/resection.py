"""Where unsurveyed sensors stand, with no starting guess: from targets that the others place."""

from dataclasses import replace

import numpy as np

from boresight import progress
from boresight.core import Calibration, Model, located
from boresight.geometry import Array, from_euler, to_angles, to_bearing, unit, wahba
from boresight.problem import ALTITUDE, AZIMUTH, ELEVATION, GAP_IN_SCANS, RANGE, Problem

from .descent import Descent
from .quality import is_doubtful
from .search import search

_POINTS, _TRIED, _REFINED = 60, 600, 4
_ROUGH = 0.02  # radians, or a share of the range: how well the others' targets are placed


def resected(problem: Problem, robust: bool, limit: int) -> tuple[Problem, Calibration]:
    """The problem with a rough site for each unsurveyed sensor, and the rotations to start from.

    Sensors are placed one by one, so a traverse may run on through those that were unknown.
    """
    sensors = problem.sensors
    start, placed = Calibration.nominal(len(sensors)), ~sensors.unsurveyed
    if placed.all():
        return problem, start
    random = np.random.default_rng(0)
    while not placed.all():
        progress.report("placing the unsurveyed sensors", placed.sum(), len(placed))
        known = _placed_targets(problem, placed, start, robust, limit)
        pairs = {s: _pairs(problem, s, *known) for s in np.flatnonzero(~placed).tolist()}
        sites, rotation = problem.sensors.sites.copy(), start.rotation.copy()
        seeing = [s for s, (points, _) in pairs.items() if len(points) >= 3]
        for s in seeing or [max(pairs, key=lambda s: len(pairs[s][0]))]:
            if len(pairs[s][0]):
                sites[s], rotation[s] = _Station(problem, s, *pairs[s]).best(random)
            elif placed.any():  # nothing ties it to the others; just keep it off their sites
                sites[s] += Model.of(problem).network.scales.reach * unit(
                    random.normal(size=3) * [1, 1, 0]
                )
            placed[s] = True
        problem = replace(problem, sensors=replace(sensors, sites=sites))
        start = start.but(rotation=rotation)
    return problem, start


def as_stated(stated: Problem, rough: Problem, calibration: Calibration) -> Calibration:
    """A calibration of the `rough` problem as one of the `stated`, whose sites are stand-ins."""
    if rough is stated:
        return calibration
    offsets = calibration.sites(rough) - stated.sensors.sites
    position = (offsets[:, None] @ stated.sensors.local_axes)[:, 0]
    unsurveyed = stated.sensors.unsurveyed[:, None]
    return calibration.but(position=np.where(unsurveyed, position, calibration.position))


def _placed_targets(
    problem: Problem, placed: Array, start: Calibration, robust: bool, limit: int
) -> tuple[Array, Array, Array]:
    """Target, time and position of what the `placed` sensors and the reference have seen."""
    plots = problem.plots.take(placed[problem.plots.sensor])
    parts = [(np.zeros(0, int), np.zeros(0), np.zeros((0, 3)))]
    if (reference := problem.used_reference) is not None:
        parts.append((reference.target, reference.time, reference.position))
    if len(plots):
        sensors = replace(problem.sensors, unsurveyed=np.zeros(len(placed), bool))
        known = replace(problem, plots=plots, sensors=sensors).with_settings(estimate=("rotation",))
        left = np.isfinite(plots.values[:, RANGE] + plots.values[:, AZIMUTH])
        if len(known.tracks):
            descent = Descent(Model.of(known).sample(), start, robust, limit).approach()
            descent = search(descent) if is_doubtful(descent.fit) else descent
            fit = descent.fit.widened(Model.of(known))
            start, own = fit.calibration, (fit.model.index < len(plots)) & ~fit.rejected
            at = fit.model.index[own]
            parts.append((plots.target[at], plots.time[at], fit.positions()[own]))
            left[fit.model.index[fit.model.index < len(plots)]] = False
        parts.append((plots.target[left], plots.time[left], located(known, start, left)))
    target, time, position = map(np.concatenate, zip(*parts, strict=True))
    time = np.where(problem.still[target], 0, time)
    order = np.lexsort((time, target))
    return target[order], time[order], position[order]


def _pairs(
    problem: Problem, s: int, target: Array, time: Array, position: Array
) -> tuple[Array, Array]:
    """Some plots of sensor `s` whose targets are known then: those points, and the readings."""
    plots, points, values = problem.plots, [], []
    steps = np.diff(time)[(np.diff(target) == 0) & (np.diff(time) > 0)]
    near = GAP_IN_SCANS * np.quantile(steps, 0.9) if len(steps) else np.inf
    own = np.flatnonzero((plots.sensor == s) & np.isin(plots.target, target))
    for i in np.random.default_rng(0).permutation(own)[: 50 * _POINTS]:
        track = slice(*np.searchsorted(target, plots.target[i] + np.arange(2)))
        when = 0 if problem.still[plots.target[i]] else plots.time[i]
        times = time[track]
        before, after = np.searchsorted(times, when, "right") - 1, np.searchsorted(times, when)
        gap = times[after] - times[before] if before >= 0 and after < len(times) else np.inf
        if gap <= near:
            point = [np.interp(when, times, axis) for axis in position[track].T]
            points.append(point - plots.lift[i] * problem.sensors.local_axes[s, :, 2])
            values.append(plots.values[i])
        if len(points) == _POINTS:
            break
    return np.reshape(points, (-1, 3)), np.reshape(values, (-1, 4))


class _Station:
    """One sensor's readings of known points. For any site, its best rotation has a closed form."""

    def __init__(self, problem: Problem, s: int, points: Array, values: Array) -> None:
        self.sensors, self.s, self.points, self.values = problem.sensors, s, points, values
        self.tilts = bool(np.isfinite(values[:, ELEVATION]).all())
        self.size = np.fmax(np.fmax.reduce(values[:, RANGE]), np.ptp(points, axis=0).max()) or 1.0

    def best(self, random: np.random.Generator) -> tuple[Array, Array]:
        """The site and the misalignment: the best of many sites, of which a few are refined."""
        from scipy.optimize import least_squares  # slow to import, and seldom needed

        around = self.points[random.integers(len(self.points), size=_TRIED)]
        way = unit(random.normal(size=(_TRIED, 3)) * [1, 1, 0.5 * self.tilts])
        tried = self._sites(around + way * self.size * 10 ** random.uniform(-1.3, 0.7, (_TRIED, 1)))
        refined = [
            least_squares(
                lambda site: self._fit(self._sites(site[None]))[0].ravel(),
                tried[k],
                x_scale=self.size,
                loss="cauchy",
                f_scale=_ROUGH,
                max_nfev=40,
            ).x
            for k in np.argsort(self._cost(tried))[:_REFINED]
        ]
        sites = self._sites(np.array(refined))
        site = sites[np.argmin(self._cost(sites))]
        return site, self._fit(site[None])[1][0]

    def _sites(self, wanted: Array) -> Array:
        """Without elevations, a start keeps the height of the stand-in."""
        if self.tilts:
            return wanted
        earth = self.sensors.earth
        places = earth.to_places(wanted)
        places[:, 2] = earth.to_places(self.sensors.sites[self.s])[2]
        return earth.to_world(places)

    def _cost(self, sites: Array) -> Array:
        return np.log1p((self._fit(sites)[0] / _ROUGH) ** 2).sum(axis=(1, 2))

    def _fit(self, sites: Array) -> tuple[Array, Array]:
        """For each site, the errors of bearing and of range, (k, n, 4), and the misalignment."""
        earth, (distance, azimuth, elevation) = self.sensors.earth, self.values[:, :ALTITUDE].T
        nominal = earth.local_axes(earth.to_places(sites)) @ self.sensors.mountings[self.s]
        offsets = (self.points - sites[:, None]) @ nominal
        lengths = np.linalg.norm(offsets, axis=-1) + 1e-9 * self.size
        if self.tilts:
            read, wanted = to_bearing(azimuth, elevation), offsets / lengths[..., None]
            rotation = wahba(np.broadcast_to(read, wanted.shape), wanted)
        else:
            seen = to_angles(offsets)[0]
            yaw = np.angle(np.nansum(np.exp(1j * (seen - azimuth)), axis=1))
            read, wanted = to_bearing(azimuth, 0 * azimuth), to_bearing(seen, 0 * seen)
            rotation = from_euler(np.outer(yaw, [1, 0, 0]))
        errors = np.dstack(
            [read @ rotation.mT - wanted, (distance - lengths) / (distance + lengths) * 2]
        )
        return np.nan_to_num(errors), rotation
