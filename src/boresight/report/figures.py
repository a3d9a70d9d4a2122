"""A result as matplotlib figures."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..archive.history import Epoch
from ..core import Calibration, Fit, Model
from ..display.results import ANGLES, CHANNEL_LABELS
from ..errors import InputError
from ..geometry import Array
from ..problem import AZIMUTH, Problem
from ..result import Result
from ..scoring.judged import calibration_of, judge
from ..scoring.residuals import UNITS
from .drawing import COLOURS, canvas, label, legend, logarithmic

_DOTS, _RAYS, _BINS = 4000, 5, 24  # dots in one panel; rays from each 2D sensor


class Figures:
    """The plots of `result`, which was found on `problem`."""

    def __init__(self, problem: Problem, result: Result) -> None:
        if not result.sensors:
            raise InputError(f"a {result.status} run has nothing to draw: {result.reason}")
        self.problem, self.result = problem, result

    @cached_property
    def _after(self) -> Fit:
        return judge(Model.of(self.problem), calibration_of(self.result, self.problem))

    @cached_property
    def _placed(self) -> list[tuple[Array, Array]]:
        """Before and after: each sampled plot's sensor, and its east, north and height."""
        sample = self._after.model.sample()
        states = Calibration.nominal(len(self.problem.sensors)), self._after.calibration
        return [self._place(judge(sample, calibration)) for calibration in states]

    def _place(self, fit: Fit) -> tuple[Array, Array]:
        """A bearing is drawn at the distance of the triangulated point."""
        model = fit.model
        shown = _thin(
            np.flatnonzero((model.index < len(self.problem.plots)) & ~fit.rejected), _DOTS
        )
        poses = model.network.poses(fit.calibration)[model.data.pose[shown]]
        ray = np.einsum("ni,nij->nj", model.data.aim[shown, :3], poses[:, 1:4])
        distance = np.linalg.norm(fit.positions()[shown] - poses[:, 0], axis=1, keepdims=True)
        return model.data.source[shown], self._chart(poses[:, 0] + distance * ray)

    def _chart(self, positions: Array) -> Array:
        height = self.problem.sensors.earth.altitude(positions)[0]
        return np.column_stack([positions[:, 1], positions[:, 0], height])

    def tracks(self, corrected: bool = True, view: str = "above") -> Figure:
        """The sites, and where each sensor places the targets, from `above` or from the `side`."""
        if view not in ("above", "side"):
            raise InputError(f"view must be 'above' or 'side', not {view!r}")
        sensors, (source, points) = self.problem.sensors, self._placed[corrected]
        sites = self._chart(sensors.sites)
        spans = [np.quantile(own, [0.01, 0.99], axis=0) for _, own in self._placed if len(own)]
        low, high = np.vstack([sites, *spans]).min(axis=0), np.vstack([sites, *spans]).max(axis=0)
        unit, size = ("km", 1000) if (high - low).max() > 3000 else ("m", 1)
        margin = 0.08 * (high - low) + 0.01 * (high - low).max()
        axes = [0, 1] if view == "above" else [int(np.argmax((high - low)[:2])), 2]
        sites, points = sites[:, axes] / size, points[:, axes] / size
        colours = np.resize(np.array(COLOURS), (len(sensors), 3))
        with canvas(5.1 if view == "above" else 3.3) as (figure, plot):
            for s in np.flatnonzero(np.array(self.problem.kinds) == "2d")[:20]:
                rays = [(sites[s], end) for end in _thin(points[source == s], _RAYS)]
                plot.add_collection(LineCollection(rays, colors=[colours[s]], lw=0.5, alpha=0.5))
            dot = 12 if len(points) < 100 else 5 if len(points) < 1500 else 2
            order = np.random.default_rng(0).permutation(len(points))  # no sensor hides the rest
            plot.scatter(*points[order].T, dot, colours[source[order]], lw=0, rasterized=True)
            plot.scatter(*sites.T, 70, colours, marker="^", edgecolors="black", lw=0.7, zorder=3)
            for axis, side in zip(axes, "xy", strict=True):
                limits = np.array([low - margin, high + margin])[:, axis] / size
                name = ("east", "north", "height")[axis]
                plot.set(**{f"{side}lim": limits, f"{side}label": f"{name} ({unit})"})
            if view == "above":
                plot.set_aspect("equal")
            where = "from above" if view == "above" else "from the side"
            plot.set_title(f"{'After' if corrected else 'Before'} correction, {where}")
            if len(sensors) <= len(COLOURS):
                marks = [
                    Line2D([], [], ls="", marker="^", color=c, mec="black", mew=0.7)
                    for c in colours
                ]
                legend(figure, marks, list(sensors.names))
        return figure

    def residuals(self, sensor: str) -> Figure:
        """One sensor's residuals against time and azimuth, with their running median."""
        self.result.sensor(sensor)
        s, fit, plots = self.problem.sensors.names.index(sensor), self._after, self.problem.plots
        data, index = fit.model.data, fit.model.index
        own = np.flatnonzero(data.source == s)
        time = plots.time[index[own]] - plots.time.min()
        untimed = not np.ptp(plots.time)
        time = plots.target[index[own]] + 1 if untimed else time
        azimuth = np.degrees(plots.values[index[own], AZIMUTH]) % 360
        if len(own) and np.ptp(around := (azimuth + 180) % 360 - 180) < np.ptp(azimuth) - 90:
            azimuth = around
        slots = np.flatnonzero(fit.model.network.reads[s])
        shape = {"sharex": "col", "sharey": "row", "squeeze": False}
        with canvas(0.9 + 1.25 * len(slots), len(slots), 2, **shape) as (figure, grid):
            for slot, row in zip(slots, grid, strict=True):
                channel, read = fit.model.network.channel[s, slot], data.weight[own, slot] > 0
                values = fit.found.residual[own[read], slot] / data.weight[own[read], slot]
                values *= fit.setup.noise.sigma[s, slot] * UNITS[channel]
                for plot, against in zip(row, (time, azimuth), strict=True):
                    _scatter(plot, against[read], values, fit.rejected[own[read]])
                row[0].set_ylabel(list(CHANNEL_LABELS.values())[channel])
            grid[-1, 0].set_xlabel("target, by name" if untimed else "time from the start (s)")
            grid[-1, 1].set_xlabel("measured azimuth (°)")
            figure.align_ylabels()
            title = "Residuals of" if len(own) else "No shared plots for"
            figure.suptitle(f"{title} {label(sensor, 35)}", size=11)
        return figure

    @staticmethod
    def convergence(results: Sequence[Result], against_truth: bool = False) -> Figure:
        """For each solver, the largest turn in each iteration, or the error after it."""
        with canvas(3.7) as (figure, plot):
            for result in results:
                past = result.history
                values = np.array(past.error_mrad if against_truth else past.change_mrad, float)
                steps = np.arange(len(values)) + 1
                plot.plot(steps, np.maximum(values, 1e-8), "." * (len(values) < 40) + "-")
            brief = max((result.iterations for result in results), default=0) < 500
            logarithmic(plot.xaxis, (1, 2, 5) if brief else (1,))
            logarithmic(plot.yaxis, (1, 2, 5) if against_truth else (1,))
            what = "error against truth" if against_truth else "largest turn"
            plot.set(xlabel="iteration", ylabel=f"{what} (mrad)", title=what.capitalize())
            legend(figure, plot.lines, [result.solver for result in results])
        return figure

    @staticmethod
    def history(sensor: str, epochs: Sequence[Epoch]) -> Figure:
        """A sensor's orientation by campaign, with bars of two sigmas. Red marks a move."""
        angles = np.unwrap([epoch.orientation_deg for epoch in epochs], period=360, axis=0)
        sigmas = np.array([epoch.sigma_deg for epoch in epochs], float)
        at, moved = np.arange(len(epochs)), np.array([epoch.moved for epoch in epochs])
        with canvas(4.2, 3, sharex=True) as (figure, column):
            for plot, name, angle, sigma in zip(column, ANGLES, angles.T, sigmas.T, strict=True):
                known = np.isfinite(sigma)
                for which, colour in ((known & ~moved, COLOURS[0]), (known & moved, "#c00")):
                    plot.errorbar(
                        at[which], angle[which], 2 * sigma[which], fmt="o", ms=4, c=colour
                    )
                plot.plot(at[~known], angle[~known], "o", ms=4, mfc="none", c="grey")
                plot.set(ylabel=f"{name} (°)", xlim=(-0.5, len(at) - 0.5))
            ticks = _thin(at, 4)
            column[-1].set_xticks(
                ticks, [f"{label(epochs[i].campaign, 11)}\n{epochs[i].date}" for i in ticks]
            )
            figure.align_ylabels()
            figure.suptitle(label(sensor, 45), size=11)
        return figure


def _scatter(plot: Any, x: Array, y: Array, outlier: Array) -> None:
    """Outliers beyond the scale stand on its edge."""
    good = np.flatnonzero(~outlier)
    edge = 1.15 * np.abs(y[good]).max(initial=0) or 1.0
    shown, marked = _thin(good, _DOTS // 3), _thin(np.flatnonzero(outlier), 200)
    plot.axhline(0, c="grey", lw=0.6)
    dot = 9 if len(shown) < 200 else 3
    plot.scatter(x[shown], y[shown], dot, [COLOURS[0]], alpha=0.6, lw=0, rasterized=True)
    plot.scatter(
        x[marked], y[marked].clip(-edge, edge), 16, "#c00", marker="x", lw=0.9, rasterized=True
    )
    if len(good) >= 75 and np.ptp(x[good]):
        count = min(_BINS, len(good) // 25)
        bins = np.minimum((x[good] - x[good].min()) / np.ptp(x[good]) * count, count - 1).astype(
            int
        )
        parts = [good[bins == b] for b in range(count)]
        medians = [np.median([x[p], y[p]], axis=1) if len(p) > 4 else [np.nan] * 2 for p in parts]
        plot.plot(*np.array(medians).T, c="black", lw=1.1)
    plot.set_ylim(-1.1 * edge, 1.1 * edge)
    plot.locator_params(nbins=4)


def _thin(items: Array, most: int) -> Array:
    """At most so many, evenly spread."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]
