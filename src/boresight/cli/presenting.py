"""What several commands print: an import's summary, and results."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .terminal import show, warnings, write, write_json

if TYPE_CHECKING:
    from ..result import Result
    from ..store.store import Store


def show_import(store: "Store", name: str, is_new: bool) -> None:
    """Print the import summary."""
    from ..display import campaigns as display

    if not is_new:
        return show(f"{name} already holds the same data; nothing was changed.")
    summary = store.summary(name)
    count = sum(sensor["rows"] for sensor in summary["sensors"])
    done = f"Imported {count} measurements as {name}, into {store.path}."
    show(*display.understood(summary), display.coverage(summary), done)


def present(result: "Result", as_json: bool) -> None:
    """Print the result of a run that was just made, and exit as it ended."""
    if as_json:
        write_json(result.to_dict())
    else:
        show_result(result)
    finish([result])
    enforce(result)


def show_result(result: "Result") -> None:
    """Print one result, with its verdict last, where it is seen."""
    from ..display import results as display
    from ..display import tolerance

    if not result.sensors:
        return show(display.headline(result))
    show(
        display.headline(result),
        display.fit(result),
        *display.corrections(result),
        display.reference_line(result),
        *(f"Note: {note}" for note in result.notes),
        *warnings(result.warnings),
        display.verdict(result),
        tolerance.sentence(result),
    )


def write_csv(results: Sequence["Result"], csv: str | None, as_json: bool) -> bool:
    """Write the CSV if it was asked for, and say whether that took standard output."""
    if csv is None:
        return False
    if csv == "-" and as_json:
        raise click.UsageError("--json and --csv cannot both be printed; give --csv a file")
    from ..display import flat

    write(flat.write_csv(results, None if csv == "-" else Path(csv)))
    return csv == "-"


def enforce(result: "Result") -> None:
    """Exit with status 3 if this command was given a tolerance, and not all are within it."""
    context = click.get_current_context()
    if (
        context.params["tolerance_deg"]
        and result.tolerance
        and result.tolerance.outcome != "within"
    ):
        context.exit(3)


def finish(results: Sequence["Result"]) -> None:
    """Exit with status 1 if no solver converged."""
    if results and not any(result.status == "converged" for result in results):
        click.get_current_context().exit(1)
