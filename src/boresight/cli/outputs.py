"""Commands that write what a run gives: apply, report."""

from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from . import inputs
from . import options as shared
from .options import PATH, command, open_store
from .presenting import enforce
from .terminal import show, warnings


@command("apply")
@click.argument("name")
@click.argument("measurements", nargs=-1)
@click.option("--output", type=PATH, required=True, help="The CSV or Parquet file to write.")
@click.option("--positions", type=PATH, help="Also write the fused target positions here.")
@shared.run_number
@inputs.reading
@shared.group("log", platforms=inputs.platforms)
def apply(
    name: str,
    measurements: tuple[str, ...],
    output: Path,
    positions: Path | None,
    run: int | None,
    reading: dict[str, Any],
    log: dict[str, Any],
) -> None:
    """Write corrected measurements. They are the campaign's, or new ones from its sensors.

    \b
    Example:
      boresight apply spring today.csv --output corrected.csv --positions tracks.csv
    """
    from ..campaign.reading import read_measurements
    from ..correction import correct
    from ..display.results import nothing_fits, verdict
    from ..files.writing import write_table

    store = open_store()
    spare([output, positions], [store.path, *map(Path, measurements)])
    result, campaign = store.run(name, run), store.campaign(name)
    if run is None and nothing_fits(result):
        raise InputError(
            f"nothing fits in run {result.run} of {name!r}, so its angles would spoil the "
            f"measurements; `boresight show {name}` says why, and --run applies it anyway"
        )
    if log and not measurements:
        raise click.UsageError("--platforms goes with new MEASUREMENTS; the campaign has its own.")
    other = read_measurements(campaign, *measurements, **reading, **log) if measurements else None
    corrected = correct(campaign, result, other, positions is not None)
    lines = []
    for table, path, what in (
        (
            corrected.measurements,
            output,
            f"measurements, corrected by run {result.run} ({result.solver}),",
        ),
        (corrected.positions, positions, "fused positions"),
    ):
        if table is not None and path:
            write_table(table, path)
            lines.append(f"Wrote {len(table)} {what} to {path}.")
    dropped = [
        (n, cause)
        for f in (other.files if other else ())
        for cause, n in f.summary["dropped"].items()
    ]
    doubtful = result.verdict != "determined" or result.status != "converged"
    show(
        *(f"Dropped {n} {cause}." for n, cause in dropped),
        *lines,
        *warnings([*result.warnings, verdict(result)] * doubtful),
    )


@command("report")
@click.argument("name")
@click.option("--output", type=PATH, required=True, help="The HTML file to write.")
@shared.run_number
@shared.tolerance
def report(name: str, output: Path, run: int | None, tolerance_deg: float | None) -> None:
    """Write a calibration report: one HTML file that loads nothing.

    \b
    Example:
      boresight report spring --output report.html
    """
    from ..display import tolerance
    from ..report.page import write_report

    store = open_store()
    spare([output], [store.path])
    result = write_report(store, name, output, run, tolerance_deg)
    show(
        f"Wrote the report on run {result.run} ({result.solver}) of {name} to {output}.",
        tolerance.sentence(result),
    )
    enforce(result)


def spare(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Refuse to write over an input, or to write one file twice."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                f"{path} is in use by this command, and would be lost; write elsewhere"
            )
        taken.add(path.resolve())


COMMANDS = [apply, report]
