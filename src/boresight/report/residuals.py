"""One sensor's residuals, against each thing that a remaining bias might depend on."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..geometry import Array
from ..problem import AZIMUTH, RANGE
from .drawing import COLOURS, WIDE, canvas, label, length_unit, thin
from .seen import LABELS, Seen, compact

_DOTS, _BINS = 1000, 24  # in one panel


def panels(seen: Seen, name: str) -> Figure:
    """A row for each channel that was read, and columns for time, azimuth and range."""
    unit, size = length_unit(seen.fitted[~seen.outlier, RANGE].max(initial=0))
    against = dict([seen.order]) | {
        "azimuth (°)": compact(seen.fitted[:, AZIMUTH]),
        f"range ({unit})": seen.fitted[:, RANGE] / size,
    }
    channels = np.flatnonzero(np.isfinite(seen.residual).any(axis=0))
    rows, shape = max(len(channels), 1), {"sharex": "col", "sharey": "row", "squeeze": False}
    with canvas(height := 0.85 + 1.05 * rows, rows, 3, WIDE, **shape) as (figure, grid):
        figure.set_layout_engine(None)  # measuring every label would take most of a report's time
        figure.subplots_adjust(0.095, 0.5 / height, 0.985, 1 - 0.35 / height, 0.08, 0.12)
        for channel, row in zip(channels, grid, strict=False):
            read = np.isfinite(values := seen.residual[:, channel])
            for plot, x in zip(row, against.values(), strict=True):
                _scatter(plot, x[read], values[read], seen.outlier[read])
            row[0].set_ylabel(LABELS[channel])
            row[0].yaxis.set_label_coords(-0.27, 0.5)
        for plot, words in zip(grid[-1], against, strict=True):
            plot.set_xlabel(words)
        title = "Residuals of" if len(seen) else "No shared plots for"
        figure.suptitle(f"{title} {label(name, 50)}", size=11)
    return figure


def running_median(x: Array, y: Array, least: int = 25) -> Array:
    """(2, bins), with about `least` points in a bin or more; NaN where a bin is nearly empty."""
    if len(x) < 3 * least or not np.ptp(x):
        return np.zeros((2, 0))
    count = min(_BINS, len(x) // least)
    bins = np.minimum((x - x.min()) / np.ptp(x) * count, count - 1).astype(int)
    parts = [np.flatnonzero(bins == b) for b in range(count)]
    enough = max(4, len(x) // 100)
    return np.array(
        [np.median([x[p], y[p]], axis=1) if len(p) > enough else [np.nan] * 2 for p in parts]
    ).T


def _scatter(plot: Any, x: Array, y: Array, outlier: Array) -> None:
    """Outliers beyond the scale stand on its edge."""
    good = np.flatnonzero(~outlier)
    edge = 1.15 * np.abs(y[good]).max(initial=0) or 1.0
    shown, marked = thin(good, _DOTS), thin(np.flatnonzero(outlier), 200)
    plot.axhline(0, c="grey", lw=0.6)
    dot = 9 if len(shown) < 200 else 3
    plot.scatter(x[shown], y[shown], dot, [COLOURS[0]], alpha=0.6, lw=0, rasterized=True)
    within = x.clip(x[good].min(), x[good].max()) if len(good) else x
    crosses = within[marked], y[marked].clip(-edge, edge)
    plot.scatter(*crosses, 16, "#c00", marker="x", lw=0.9, rasterized=len(marked) > 20)
    plot.plot(*running_median(x[good], y[good]), c="black", lw=1.1)
    plot.set_ylim(-1.1 * edge, 1.1 * edge)
    plot.locator_params(nbins=4)
