"""Commands on simulated data: simulate, study."""

from pathlib import Path
from typing import Any

import click

from ..simulation.scenario import Scenario
from . import options as shared
from .options import PATH, command
from .terminal import show


def _from_field(name: str) -> tuple[str, dict[str, Any]]:
    """Pydantic converts and checks the text."""
    field, flag = Scenario.model_fields[name], f"--{name.replace('_', '-')}"
    words = str(field.description)
    default = ",".join(field.default) if name == "kinds" else field.default
    text = words[0].upper() + words[1:] + (f" [{default}]." if default else ".")
    kind = {"is_flag": True} if field.annotation is bool else {"metavar": "VALUE"}
    return flag, {"help": text, **kind}


@command("simulate")
@click.argument("folder", metavar="DIR", type=PATH)
@shared.group("scenario", **{name: _from_field(name) for name in Scenario.model_fields})
def simulate(folder: Path, scenario: dict[str, Any]) -> None:
    """Simulate a campaign. It writes sensors.csv, measurements.csv and truth.csv.

    \b
    Example:
      boresight simulate example --sensors 5 --kinds 3d,2d --seed 7
    """
    from ..simulation.recording import write_simulation

    show(*(f"Wrote {path}" for path in write_simulation(Scenario(**scenario), folder)))


@command("study")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--quick", is_flag=True, help="A few draws at a few settings, to try it out.")
@click.option("--runs", type=click.IntRange(1), help="Draws for each point [50; 2 if quick].")
@click.option("--seed", type=click.IntRange(0), default=0, help="The same seed, the same draws.")
@click.option("--solver", "solvers", multiple=True, help="May be repeated [all].")
@shared.workers
def study(folder: Path, workers: dict[str, Any], **choices: Any) -> None:
    """Reproduce the paper's numerical study. It writes figures, CSV and one page.

    \b
    Example:
      boresight study results --quick --jobs 2
    """
    from ..study.page import write_study

    page, claims = write_study(folder, **choices, **workers)
    show(claims, f"Wrote {page}, with its figures and CSV files beside it.")


COMMANDS = [simulate, study]
