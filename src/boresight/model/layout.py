"""Observations arranged for numpy: padded chunks with the window as the last axis.

A chunk's cells have shape (D, C, n): D sources for each window, C observations by each, n windows.
Sums over a window are then sums over leading axes, and cost follows the observations.
Each cell has three *slots*: range, azimuth, and elevation or altitude; for the reference, north,
east and down.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..geometry import Array, to_bearing
from ..problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE, Problem
from .windows import Windows

_CELLS = 12_000  # per chunk: large enough to hide numpy's overhead, small enough for the cache


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some windows, in order of block.

    window, block, half_span: (n,).
    source: (D, 1, n), or (D, 1, 1) where every window has the same sources.
    index: (D, C, n), as in `Timeline.index`; -1 for padding. lag: stamp less the window's centre.
    values, weight, bearing: (3, D, C, n). `weight` is relative to the source's noise, and zero
    where nothing was measured. `bearing` is in sensor axes.
    """

    window: Array
    block: Array
    half_span: Array
    source: Array
    index: Array
    lag: Array
    values: Array
    weight: Array
    bearing: Array

    def __len__(self) -> int:
        return len(self.window)

    @cached_property
    def present(self) -> Array:
        """(D, C, n): which cells hold an observation."""
        return self.index >= 0

    def take(self, which: Array) -> "Chunk":
        """The windows with the indices `which`."""
        arrays = [getattr(self, item.name) for item in fields(self)]
        return Chunk(*(a.take(which, -1) if a.shape[-1] == len(self) else a for a in arrays))


def lay_out(problem: Problem, windows: Windows, chosen: Array | None = None) -> list[Chunk]:
    """Chunks for all windows, or for those that the mask `chosen` selects."""
    timeline, member = windows.timeline, windows.window >= 0
    if chosen is not None:
        member &= chosen[windows.window]
    cell = np.flatnonzero(member)
    if not len(cell):
        return []
    if windows.degree:  # by source, and each source's most central observation first
        distance = np.abs(timeline.time[cell] - windows.centre[windows.window[cell]])
        cell = cell[np.lexsort((distance, timeline.source[cell], windows.window[cell]))]
    window, source, index = windows.window[cell], timeline.source[cell], timeline.index[cell]
    starts = np.flatnonzero(np.diff(window, prepend=-1))
    sizes = np.diff(starts, append=len(cell))
    fresh = np.append(True, (np.diff(window) != 0) | (np.diff(source) != 0))
    run = np.cumsum(fresh) - 1
    slot, repeat = run - np.repeat(run[starts], sizes), np.arange(len(cell))
    repeat -= np.flatnonzero(fresh)[run]
    depth, width = slot[starts + sizes - 1] + 1, np.maximum.reduceat(repeat, starts) + 1

    chunks = []
    for group in _groups(depth, width, windows.block[window[starts]]):
        column = np.repeat(np.arange(len(group)), sizes[group])
        own = (
            np.arange(len(column)) + (starts[group] + sizes[group] - sizes[group].cumsum())[column]
        )
        present = np.flatnonzero(np.bincount(source[own]))
        if len(present) <= 2 * depth[group].max():
            row, sources = np.searchsorted(present, source[own]), present[:, None, None]
        else:
            row, sources = slot[own], np.zeros((depth[group].max(), 1, len(group)), int)
            sources[row, 0, column] = source[own]
        cells = np.full((len(sources), width[group].max(), len(group)), -1)
        cells[row, repeat[own], column] = index[own]
        chunks.append(_fill(problem, windows, window[starts[group]], sources, cells))
    return chunks


def _groups(depth: Array, width: Array, block: Array) -> list[Array]:
    """Windows of like size together, so that little is padding."""
    if len(depth) * depth.max() * width.max() <= _CELLS:
        return [np.argsort(block, kind="stable")]
    size_class = np.ceil(np.log2(depth)) * 64 + np.ceil(np.log2(width))
    order = np.lexsort((block, size_class))
    groups = []
    for like in np.split(order, np.flatnonzero(np.diff(size_class[order])) + 1):
        cells = len(like) * depth[like].max() * width[like].max()
        groups += np.array_split(like, min(-(-cells // _CELLS), len(like)))
    return groups


def _fill(problem: Problem, windows: Windows, window: Array, source: Array, index: Array) -> Chunk:
    plots, sensors, reference = problem.plots, problem.sensors, problem.used_reference
    is_plot = (index >= 0) & (index < len(plots))
    at = np.where(is_plot, index, 0)
    read = np.ascontiguousarray(np.moveaxis(plots.values.take(at, axis=0), -1, 0))
    values, time, elevation = read[:3], plots.time[at], read[ELEVATION].copy()

    over = np.abs(elevation) > np.pi / 2  # past the zenith: the same bearing, named as usual
    values[ELEVATION, over] = np.copysign(np.pi, elevation[over]) - elevation[over]
    values[AZIMUTH, over] += np.pi
    elevation = values[ELEVATION].copy()
    if (blind := np.isnan(elevation)).any():
        owner, triple = plots.sensor[at[blind]], read[[RANGE, AZIMUTH, ALTITUDE]][:, blind].T
        elevation[blind] = sensors.earth.elevation(
            sensors.sites[owner], problem.nominal[owner], triple
        )
        values[2, blind] = read[ALTITUDE, blind]
    bearing = to_bearing(values[AZIMUTH], elevation, axis=0) * is_plot
    weight = (~np.isnan(values) & is_plot).astype(float)
    # Azimuth says nothing at the zenith, and its model is singular there: fade it out within 3°.
    weight[AZIMUTH] *= np.clip((np.sqrt(1 - bearing[2] ** 2) - 0.01) / 0.04, 0, 1)
    values = np.where(weight > 0, values, 0.0)
    if reference is not None:
        is_reference = index >= len(plots)
        point = index[is_reference] - len(plots)
        values[:, is_reference] = reference.position[point].T
        time[is_reference] = reference.time[point]
        relative = reference_sigma(problem) / reference.sigma[point]
        weight[:, is_reference] = np.nan_to_num(relative, nan=1.0)
    lag = (time - windows.centre[window]) * (index >= 0)
    block, half_span = windows.block[window], windows.half_span[window]
    return Chunk(window, block, half_span, source, index, lag, values, weight, bearing)


def reference_sigma(problem: Problem) -> float:
    """The usual stated sigma of the reference's points, or NaN."""
    reference = problem.used_reference
    if reference is None or np.isnan(reference.sigma).all():
        return np.nan
    return float(np.nanmedian(reference.sigma))
