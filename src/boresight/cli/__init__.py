"""The command line: it parses, calls the library and prints. Heavy imports wait for a command."""

import click

from .. import __version__
from . import archiving, campaigns, outputs, research, solving
from .options import debug_option, store_option


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        c for part in (solving, campaigns, outputs, archiving, research) for c in part.COMMANDS
    ],
)
@click.version_option(__version__, prog_name="boresight")
@store_option
@debug_option
def main() -> None:
    """Find how each sensor of a network is misaligned, from targets that they all see.

    \b
    Example:
      boresight simulate example
      boresight calibrate example/sensors.csv example/measurements.csv

    Exit status: 0 done, 1 no solver converged, 2 bad input or usage.
    """
