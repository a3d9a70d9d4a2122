"""What became of the plots, and when; and which were taken for one target."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..geometry import Array
from ..problem import AZIMUTH, RANGE, UNNAMED, Problem
from .drawing import COLOURS, WIDE, canvas, label, legend, thin
from .seen import LABELS, compact

_FATES = {"used": "#4c8fc0", "outliers": "#c00", "not used": "#c8c8c8"}
_BINS, _ROWS, _PANELS, _DOTS = 80, 30, 6, 3000
_HUES = np.array([colour for colour in COLOURS if np.ptp(colour)])  # grey is for no match


def timeline(problem: Problem, fitted: Array, rejected: Array) -> Figure:
    """A strip for each sensor. fitted, rejected: for each plot, whether it is so."""
    plots, names = problem.plots, problem.sensors.names[:_ROWS]
    fate, time = np.where(rejected, 1, np.where(fitted, 0, 2)), plots.time - plots.time.min()
    each = np.bincount(plots.sensor).max()
    edges = np.linspace(0, time.max() or 1, min(_BINS, each // 8 + 1) + 1)
    with canvas(1.25 + 0.27 * len(names), width=WIDE) as (figure, plot):
        for s in range(len(names)):
            own = plots.sensor == s
            counts = np.histogram2d(fate[own], time[own], [np.arange(4), edges])[0].cumsum(axis=0)
            for tops, colour in zip(counts[::-1], reversed(_FATES.values()), strict=True):
                tops = s + 0.4 - 0.8 * tops / max(counts.max(), 1)
                plot.stairs(tops, edges, baseline=s + 0.4, fill=True, color=colour, lw=0)
        plot.set_yticks(range(len(names)), list(map(label, names)))
        plot.set_title("Each sensor's plots in time")
        plot.set(xlabel="time (s)", xlim=edges[[0, -1]], ylim=(len(names) - 0.5, -0.5))
        plot.grid(False)
        legend(figure, [Patch(color=colour) for colour in _FATES.values()], list(_FATES))
    return figure


def matching(problem: Problem) -> Figure:
    """For the first few sensors, a reading against time: a colour for each common target."""
    plots, names = problem.plots, problem.sensors.names[:_PANELS]
    matched, time = (
        np.array(problem.targets)[plots.target] != UNNAMED,
        plots.time - plots.time.min(),
    )
    hue = np.unique(np.where(matched, plots.target, -1), return_inverse=True)[1]
    columns = 3 if len(names) > 4 else min(len(names), 2)
    rows = -(-len(names) // columns)
    with canvas(0.5 + 2.1 * rows, rows, columns, WIDE, sharex=True, squeeze=False) as (
        figure,
        grid,
    ):
        for s, (name, plot) in enumerate(zip(names, grid.flat, strict=False)):
            own = thin(np.flatnonzero(plots.sensor == s), _DOTS)
            channel = AZIMUTH if problem.readings[s, AZIMUTH] else RANGE
            y = plots.values[own, channel]
            y = compact(np.degrees(y)) if channel == AZIMUTH else y
            style, good = {"lw": 0, "rasterized": True}, matched[own]
            plot.scatter(time[own[~good]], y[~good], 5, "#bbb", **style)
            plot.scatter(time[own[good]], y[good], 5, _HUES[hue[own[good]] % len(_HUES)], **style)
            plot.set(title=label(name), ylabel=LABELS[channel])
        for plot in grid.flat[len(names) :]:
            plot.remove()
        figure.supxlabel("time on the common clock (s)", size=10)
    return figure
