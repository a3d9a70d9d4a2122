"""The network from above and from the side, and how far its sensors disagree."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..geometry import Array
from ..problem import GAP_IN_SCANS, Problem
from .drawing import COLOURS, canvas, colours, legend, length_unit, thin
from .seen import Seen

_DOTS, _RAYS, _CELLS = 4000, 5, 7  # dots in a map; rays from each 2D sensor; arrows across
_SMOOTHED = 25  # plots that are enough to tell a sensor's pattern from its noise
_REFERENCE = {"color": "#444", "lw": 0.6}


class Maps:
    """Drawings in one frame. states: the sensors' good plots before and after correction."""

    def __init__(self, problem: Problem, states: Sequence[Seen], sites: Array) -> None:
        self.problem, count = problem, len(problem.sensors)
        self.states = [seen.take((seen.source < count) & ~seen.outlier) for seen in states]
        self.sites = self._chart(sites)
        self.paths = []
        if (log := problem.platforms) is not None:
            ways = (log.position[log.platform == p] for p in range(len(log.names)))
            self.paths = [self._chart(thin(way, _DOTS)) for way in ways]
        places = [self._chart(thin(seen.placed, _DOTS)) for seen in self.states if len(seen)]
        corners = np.vstack(
            [self.sites, *self.paths, *(np.quantile(p, [0.01, 0.99], axis=0) for p in places)]
        )
        self.low, self.high = corners.min(axis=0), corners.max(axis=0)
        self.unit, self.size = length_unit((self.high - self.low).max())
        self.cell = float((self.high - self.low)[:2].max()) / _CELLS or 1.0

    def _chart(self, positions: Array) -> Array:
        height = self.problem.sensors.earth.altitude(positions)[0]
        return np.column_stack([positions[:, 1], positions[:, 0], height])

    def tracks(self, corrected: bool, above: bool) -> Figure:
        """Where each sensor places the targets, and the reference."""
        seen = self.states[corrected]
        seen = seen.take(np.random.default_rng(0).permutation(len(seen))[:_DOTS])
        axes = [0, 1] if above else [int(np.argmax((self.high - self.low)[:2])), 2]
        points, sites = (p[:, axes] / self.size for p in (self._chart(seen.placed), self.sites))
        title = f"{'After' if corrected else 'Before'}, from {'above' if above else 'the side'}"
        with self._frame(axes, title, self.problem.reference is not None) as (figure, plot):
            for path in self.paths:
                plot.plot(*(path[:, axes] / self.size).T, c="grey", lw=0.8, ls="--")
            bearings = np.isin(self.problem.kinds, ["2d", "azimuth"])
            for s in np.flatnonzero(bearings & ~self.problem.sensors.moving)[:20]:
                rays = [(sites[s], end) for end in thin(points[seen.source == s], _RAYS)]
                plot.add_collection(LineCollection(rays, colors=[colours(s)], lw=0.5, alpha=0.5))
            dot = 12 if len(points) < 100 else 5 if len(points) < 1500 else 2
            plot.scatter(*points.T, dot, colours(seen.source), lw=0, rasterized=True)
            self._reference(plot, axes)
        return figure

    def _reference(self, plot: Any, axes: list[int]) -> None:
        """A line that breaks where the log does; a cross for a lone point."""
        if (reference := self.problem.reference) is None:
            return
        reference = reference.take(thin(np.arange(len(reference)), 5 * _DOTS))
        steps, same = np.diff(reference.time), np.diff(reference.target) == 0
        joined = same & (steps <= GAP_IN_SCANS * np.median(steps[same] if same.any() else 0))
        points = self._chart(reference.position)[:, axes] / self.size
        line = np.insert(points, np.flatnonzero(~joined) + 1, np.nan, axis=0)
        plot.plot(*line.T, **_REFERENCE, zorder=0.9, rasterized=len(points) > 500)
        lone = points[~np.append(joined, False) & ~np.append(False, joined)]
        plot.plot(*thin(lone, 300).T, "+", **_REFERENCE)

    @cached_property
    def magnification(self) -> float:
        """A round number that makes the longer arrows span about one cell."""
        lengths = (np.hypot(*offset.T) for *_, offset in self._arrows if len(offset))
        longest = max((np.quantile(own, 0.9) for own in lengths), default=0)
        return max(float(f"{self.cell / max(longest, 1e-6 * self.cell):.1g}"), 1)

    def disagreement(self, corrected: bool) -> Figure:
        """Each sensor's offset from the common tracks, without its noise, and magnified."""
        (source, place, offset), times = self._arrows[corrected], self.magnification
        scale = f"magnified {times:,.0f} times" if times > 1 else "to scale"
        title = f"{'After' if corrected else 'Before'}, {scale}"
        with self._frame([0, 1], title) as (figure, plot):
            style = {"angles": "xy", "scale_units": "xy", "scale": 1 / times, "width": 0.005}
            if len(source):
                plot.quiver(
                    *place.T / self.size, *offset.T / self.size, color=colours(source), **style
                )
        return figure

    @cached_property
    def _arrows(self) -> list[tuple[Array, Array, Array]]:
        return [self._offsets(seen, self.cell) for seen in self.states]

    def _offsets(self, seen: Seen, cell: float) -> tuple[Array, Array, Array]:
        """The sensor, the place and the offset, east and north, of one plot in each cell."""
        place, offset = seen.track[:, 1::-1], (seen.placed - seen.track)[:, 1::-1]
        for s in np.flatnonzero(np.bincount(seen.source) >= _SMOOTHED):
            own = seen.source == s
            offset[own] = _smoothed((place[own] - self.sites[s, :2]) / cell, offset[own])
        keys = np.column_stack([seen.source, (place - self.low[:2]) // cell])
        first = np.unique(keys, axis=0, return_index=True)[1]
        return seen.source[first], place[first], offset[first]

    @contextmanager
    def _frame(self, axes: list[int], title: str, reference: bool = False) -> Iterator[Any]:
        """Axes with the sites, the common limits and the legend."""
        names, span = list(self.problem.sensors.names), self.high - self.low
        margin = 0.1 * span + 0.01 * span[axes].max() * (axes[1] == 1) + 1e-3
        with canvas(4.7 if axes[1] == 1 else 3.0) as (figure, plot):
            yield figure, plot
            sites, own = self.sites[:, axes] / self.size, colours(np.arange(len(names)))
            plot.scatter(*sites.T, 70, own, marker="^", edgecolors="black", lw=0.7, zorder=3)
            plot.dataLim.set_points(
                np.array([self.low - margin, self.high + margin])[:, axes] / self.size
            )
            plot.margins(0)
            plot.autoscale_view()
            if axes[1] == 1:
                plot.set_aspect("equal", "datalim")
            x, y = (f"{('east', 'north', 'height')[axis]} ({self.unit})" for axis in axes)
            plot.set(xlabel=x, ylabel=y, title=title)
            if len(names) <= len(COLOURS):
                marks = [Line2D([], [], ls="", marker="^", c=c, mec="black", mew=0.7) for c in own]
                marks += [Line2D([], [], c="#444", lw=0.8)] * reference
                legend(figure, marks, names + ["reference"] * reference)


def _smoothed(arm: Array, offset: Array) -> Array:
    """The part of `offset` that a turn, a stretch, a shift or a range offset would explain."""
    length = np.hypot(*arm.T)[:, None] + 1e-9
    basis, weight = np.hstack([arm, arm / length, length**0]), 1 / (length + np.median(length))
    return basis @ np.linalg.lstsq(weight * basis, weight * offset)[0]
