"""A plan's map, alone or on a page with its tables."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..display.listing import figure as rounded
from ..errors import InputError
from ..files.writing import replacing
from ..report.drawing import canvas, colours, embed, label, length_unit
from ..report.page import write_page
from . import words
from .flight import Flight
from .records import Plan

_PICTURES = (".png", ".svg", ".pdf")
_NAMED = 20  # sites that have room for a label


def write_map(flight: Flight, plan: Plan, path: Path) -> None:
    """In the format that the suffix of `path` names."""
    if (suffix := path.suffix.lower()) in _PICTURES:
        with replacing(path) as draft:
            draw(flight, plan).savefig(draft, format=suffix[1:], dpi=170)
    elif suffix in (".html", ".htm"):
        text = {"verdict": words.verdict(plan), "tables": words.tables(plan)}
        image, auto = embed(draw(flight, plan)), words.auto_cost(plan)
        write_page("plan.html", path, plan=plan, image=image, auto=auto, **text)
    else:
        raise InputError(f"--output: {path} must end in {', '.join(_PICTURES)} or .html")


def draw(flight: Flight, plan: Plan) -> Figure:
    """From above: the path, and each site with its reach and its largest sigma."""
    path, sites = flight.path, flight.sensors.sites
    unit, size = length_unit(np.ptp(np.vstack([sites, path.position]), axis=0).max())
    with canvas(4.8) as (figure, plot):
        for target in np.unique(path.target):
            north, east, _ = path.position[path.target == target].T / size
            plot.plot(east, north, "o-", c="#777", lw=1, ms=3, markevery=[0])
        for s, sensor in enumerate(plan.sensors):
            place, colour = tuple(sites[s, 1::-1] / size), colours(s)
            plot.plot(*place, "^", c=colour, ms=9, mec="black", mew=0.7)
            if np.isfinite(reach := flight.reach[s] / size):
                plot.add_artist(Circle(place, reach, fill=False, ec=colour, lw=0.7, ls="--"))
            if len(sites) <= _NAMED:
                sigmas = [sigma for sigma in sensor.sigma_deg if sigma is not None]
                free = len(sigmas) < 3 and plan.verdict == "undetermined"
                most = "± ?" if free else f"± {rounded(max(sigmas), 2)}°" if any(sigmas) else "held"
                style = {"textcoords": "offset points", "ha": "center", "size": 8.5}
                style["bbox"] = {"fc": "white", "lw": 0, "alpha": 0.7, "pad": 0.5}
                plot.annotate(f"{label(sensor.name)}\n{most}", place, (0, 7), **style)
        plot.margins(0.14)
        plot.set_aspect("equal", "datalim")
        title = f"Largest predicted sigma of each sensor: {plan.verdict}"
        plot.set(xlabel=f"east ({unit})", ylabel=f"north ({unit})", title=title)
    return figure
