"""What became of the plots, and when."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..geometry import Array
from ..problem import Problem
from .drawing import WIDE, canvas, label, legend

_FATES = {"used": "#4c8fc0", "outliers": "#c00", "not used": "#c8c8c8"}
_BINS, _ROWS = 80, 30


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
