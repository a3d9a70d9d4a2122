"""The command line: it parses, calls the library and prints. Heavy imports wait for a command."""

import atexit
import gc
from typing import Any

import click

from .. import __version__, interrupts
from . import archiving, campaigns, outputs, planning, research, solving
from .options import debug_option, store_option


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """As the program, which need not look for garbage as it exits: that takes 0.3 s."""
        atexit.register(gc.freeze)
        return super().__call__(*arguments, **keywords)

    def invoke(self, context: click.Context) -> Any:
        """click would exit 1 after Ctrl-C, which here means that no solver converged."""
        try:
            with interrupts.noticed():
                return super().invoke(context)
        except KeyboardInterrupt:
            kept = " Finished runs are kept." * (context.invoked_subcommand == "reprocess")
            click.echo(f"\nInterrupted.{kept}", err=True)
            context.exit(130)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[
        c
        for part in (planning, solving, campaigns, outputs, archiving, research)
        for c in part.COMMANDS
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

    Exit status: 0 done, 1 no solver converged, 2 bad input or usage, 3 not within
    --tolerance-deg, 130 interrupted.
    """
