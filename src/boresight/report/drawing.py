"""The look that all figures share, and their embedding in a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ..display.listing import printable
from ..geometry import Array

COLOURS = matplotlib.colormaps["tab10"].colors  # type: ignore[attr-defined]
WIDTH = 4.8  # inches: two fit across a page, and one is legible on a telephone
WIDE = 2 * WIDTH
_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",  # the browser has the glyphs of every script
    "svg.hashsalt": "boresight",
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
}


@contextmanager
def canvas(
    height: float, rows: int = 1, columns: int = 1, width: float = WIDTH, **shared: Any
) -> Iterator[Any]:
    """A figure and its axes, to be drawn inside the block."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((width, height), layout="constrained")
        yield figure, figure.subplots(rows, columns, **shared)


def colours(sources: Array | int) -> Array:
    """The colour of each source, the same in every figure."""
    return np.array(COLOURS)[np.mod(sources, len(COLOURS))]


def length_unit(metres: float) -> tuple[str, float]:
    """The unit that suits such a length, and its size in metres."""
    return ("km", 1000.0) if metres > 3000 else ("m", 1.0)


def thin(items: Array, most: int) -> Array:
    """At most so many, evenly spread."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def label(name: str, longest: int = 20) -> str:
    """A user's name, fit for a plot."""
    name = printable(name).replace("\n", " ")
    return name if len(name) <= longest else name[: longest - 1] + "…"


def legend(figure: Figure, handles: list[Any], names: list[str]) -> None:
    """Beneath the axes, in as many columns as the names allow."""
    names = [label(name) for name in names]
    halves = round(figure.get_figwidth() / WIDTH)
    columns = min(max(58 * halves // (max(map(len, names), default=0) + 6), 1), 4 * halves)
    key = figure.legend(
        handles, ["."] * len(names), loc="outside lower center", ncols=columns, columnspacing=1
    )
    for text, name in zip(key.get_texts(), names, strict=True):  # or a leading _ would hide it
        text.set_text(name)


def logarithmic(axis: Any, steps: tuple[float, ...] = (1,)) -> None:
    """Give a matplotlib `Axis` a log scale with plain numbers at `steps` of each decade."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    axis.set_major_locator(matplotlib.ticker.LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def to_svg(figure: Figure) -> bytes:
    """With the dense layers as bitmaps."""
    stream = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(
            stream,
            format="svg",
            dpi=130,
            metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]),
        )
    return stream.getvalue()


def embed(figure: Figure) -> str:
    """As the source of an image that loads nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(to_svg(figure)).decode()
