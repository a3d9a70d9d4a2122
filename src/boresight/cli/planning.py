"""The command that comes before a campaign: plan."""

from pathlib import Path
from typing import Any

import click

from . import inputs
from . import options as shared
from .options import PATH, command, option
from .outputs import spare
from .terminal import show, warnings, write_json


@command("plan")
@click.argument("sensors")
@click.argument("track")
@shared.group(
    "flight",
    periods=option("--periods", "Seconds between scans, by sensor [every row of TRACK].", "LIST"),
    reach_m=option("--reach-m", "The farthest that each sensor sees [no limit].", "LIST"),
    reference_sigma_m=option(
        "--reference-sigma-m", "The target will carry GNSS, this good.", "METRES", type=float
    ),
)
@shared.group(
    "settings",
    **{key: shared.SETTINGS[key] for key in ("fix", "window_s", "max_gap_s", "static", "surface")},
    estimate=option("--estimate", "As for solve [rotation].", "LIST", multiple=True),
)
@click.option("--output", type=PATH, help="Draw a map: a PNG, SVG, PDF or HTML file.")
@inputs.reading
@shared.as_json
def plan(
    sensors: str, track: str, output: Path | None, as_json: bool, **groups: dict[str, Any]
) -> None:
    """Predict the sigmas before anything is flown. TRACK has the format of a reference.

    \b
    Example:
      boresight plan sensors.csv path.csv --periods 4,5 --output map.png
    """
    from ..planning import plan as planning
    from ..planning import words

    spare([output], [Path(sensors), Path(track)])
    given = groups["flight"] | groups["settings"] | groups["reading"]
    found = planning.plan(sensors, track, output=output, **given)
    if as_json:
        return write_json(found.to_dict())
    wrote = f"Wrote the map to {output}." if output else None
    closing = words.auto_cost(found), *warnings(found.warnings), words.verdict(found)
    show(*words.tables(found), *closing, wrote)


COMMANDS = [plan]
