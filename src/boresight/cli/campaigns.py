"""Commands that put campaigns in and look at them: import, list, show."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import inputs
from . import options as shared
from .options import command, open_store
from .presenting import enforce, show_import, show_result, write_csv
from .terminal import show, warnings, write_json

if TYPE_CHECKING:
    from ..result import Result
    from ..store.store import Store


@command("import")
@click.argument("name")
@click.argument("sensors")
@click.argument("measurements", nargs=-1)
@inputs.companions
@shared.about
@inputs.reading
@shared.as_json
def import_(
    name: str, sensors: str, measurements: tuple[str, ...], as_json: bool, **groups: dict[str, Any]
) -> None:
    """Archive a campaign. A folder written by export may stand for all the files.

    \b
    Example:
      boresight import spring sensors.csv north.csv south.xlsx --tag masts
    """
    from ..archive.transfer import restore
    from ..campaign.reading import read_campaign
    from ..problem.reading import solvable

    store = open_store()
    if not measurements:
        if not Path(sensors).is_dir() or groups["companions"] or groups["reading"]:
            raise click.UsageError(
                "Give SENSORS and MEASUREMENTS files, or an exported folder alone."
            )
        _, is_new = restore(store, name, Path(sensors), **groups["about"])
    else:
        campaign = read_campaign(
            sensors, *measurements, **groups["companions"], **groups["reading"]
        )
        solvable(campaign)
        _, is_new = store.add(name, campaign, **groups["about"])
    if as_json:
        return write_json(_about(store, name) | {"new": is_new})
    show_import(store, name, is_new)


def _about(store: "Store", name: str) -> dict[str, Any]:
    return asdict(store.entries([name])[0]) | {"summary": store.summary(name)}


@command("list")
@shared.filters
@shared.as_json
def list_(filters: dict[str, Any], as_json: bool) -> None:
    """List the campaigns.

    \b
    Example:
      boresight list --tag masts --since 2026-01-01
    """
    from ..display import campaigns as display

    store = open_store()
    entries = store.entries(**filters)
    if as_json:
        return write_json([asdict(entry) for entry in entries])
    nothing = f"No campaigns {'match ' * bool(filters)}in {store.path}."
    show(display.entries(entries) if entries else nothing)


@command("show")
@click.argument("name")
@shared.run_number
@click.option("--about", is_flag=True, help="The campaign and its runs, in place of a result.")
@click.option("--outliers", is_flag=True, help="List the plots that the run rejected.")
@click.option(
    "--as",
    "form",
    type=click.Choice(["quaternion", "matrix", "stonesoup"]),
    help="The orientations in this form.",
)
@shared.tolerance
@shared.as_json
@shared.as_csv
def show_(
    name: str,
    run: int | None,
    about: bool,
    outliers: bool,
    form: str | None,
    tolerance_deg: float | None,
    as_json: bool,
    csv: str | None,
) -> None:
    """Show a campaign's result.

    \b
    Example:
      boresight show spring --run 2 --as quaternion
    """
    from ..display import tolerance
    from ..display.results import exchange
    from ..scoring.tolerance import with_tolerance

    of_angles = bool(form or tolerance_deg)
    if about + outliers + of_angles > 1 or (csv and (about or form or (outliers and as_json))):
        raise click.UsageError("These options ask for different things; give one at a time.")
    store = open_store()
    if about or not (
        run is not None or outliers or of_angles or csv or store.entries([name])[0].runs
    ):
        return _show_about(store, name, as_json)
    result = with_tolerance(store.run(name, run), tolerance_deg)
    if outliers:
        return _show_outliers(store, name, result, as_json, csv)
    printed = write_csv([result], csv, as_json)
    if as_json:
        write_json(result.to_dict())
    elif form and result.sensors:
        show(exchange(result, form), *warnings(result.warnings), tolerance.sentence(result))
    elif not printed:
        (entry,) = store.entries([name])
        others = f"{entry.runs} run{'s' * (entry.runs > 1)} (see --about)"
        show("; ".join(filter(None, [entry.date, ", ".join(entry.tags), entry.note, others])))
        show_result(result)
    enforce(result)


def _show_about(store: "Store", name: str, as_json: bool) -> None:
    from ..display import campaigns as display

    about, runs = _about(store, name), store.runs(name)
    if as_json:
        return write_json(about | {"results": [result.to_dict() for result in runs]})
    about["tags"] = ", ".join(about["tags"])
    show(
        *(
            f"{key}: {about[key]}"
            for key in ("name", "date", "tags", "note", "sha256")
            if about[key]
        ),
        *display.understood(about["summary"]),
        display.coverage(about["summary"]),
        display.runs(runs) if runs else f"No runs yet; make one with: boresight solve {name}",
    )


def _show_outliers(
    store: "Store", name: str, result: "Result", as_json: bool, csv: str | None
) -> None:
    from ..display.listing import Listing
    from ..files.writing import to_csv
    from .terminal import write

    rows = store.campaign(name).plots(result.rejected_rows)
    if csv:
        write(to_csv(rows, None if csv == "-" else Path(csv)))
    elif as_json:
        write_json(rows.to_dicts())
    elif len(rows):
        cells = {c.name: [f"{v:.10g}" if type(v) is float else v for v in c] for c in rows}
        show(Listing.of(f"Plots rejected by run {result.run} ({result.solver})", cells, words=0))
    else:
        show(f"Run {result.run} ({result.solver}) rejected no plots.")


COMMANDS = [import_, list_, show_]
