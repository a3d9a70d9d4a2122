"""Commands that solve: calibrate, solve, compare, solvers."""

from pathlib import Path
from typing import Any

import click

from . import inputs
from . import options as shared
from .options import command, open_store
from .presenting import finish, present, show_import, write_csv
from .terminal import show, warnings, write, write_json

_solver = click.option("--solver", default="ml", show_default=True, help="See: boresight solvers.")


@command("calibrate")
@click.argument("sensors")
@click.argument("measurements", nargs=-1, required=True)
@click.option("--name", help="The campaign's name [a free one, from the file's].")
@_solver
@shared.solver_options
@shared.settings
@shared.tolerance
@inputs.companions
@shared.about
@inputs.reading
@shared.as_json
def calibrate(
    sensors: str,
    measurements: tuple[str, ...],
    name: str | None,
    solver: str,
    options: Any,
    tolerance_deg: float | None,
    as_json: bool,
    **groups: dict[str, Any],
) -> None:
    """Import a campaign and solve it, in one step.

    \b
    Example:
      boresight calibrate sensors.csv measurements.csv --name spring
    """
    from ..campaign.reading import read_campaign
    from ..matching import match
    from ..problem.reading import blaming, solvable
    from ..scoring.comparison import share_options
    from ..scoring.run import run_each
    from ..scoring.tolerance import with_tolerance

    given = share_options([solver], dict(options))[solver]
    campaign = read_campaign(sensors, *measurements, **groups["companions"], **groups["reading"])
    problem, store = solvable(campaign, **groups["settings"]), open_store()
    with blaming(campaign):
        matched = match(problem)
    path = Path(measurements[0]).absolute()
    stem = path.name.split(".")[0]
    usual = (path.parent.name if stem == "measurements" else stem).strip()
    wanted = name if name is not None else usual if usual and usual.isprintable() else "campaign"
    name, is_new = store.add(wanted, campaign, rename=name is None, **groups["about"])
    if not as_json:
        show_import(store, name, is_new)
        write("\n")
    _, (result,) = run_each(matched, {solver: given})
    present(store.add_run(name, with_tolerance(result, tolerance_deg)), as_json)


@command("solve")
@click.argument("name")
@_solver
@shared.solver_options
@shared.settings
@shared.tolerance
@shared.as_json
def solve(
    name: str,
    solver: str,
    options: Any,
    settings: dict[str, Any],
    tolerance_deg: float | None,
    as_json: bool,
) -> None:
    """Solve an archived campaign, and keep the result.

    \b
    Example:
      boresight solve spring --estimate rotation,range_offset --fix north
    """
    from ..scoring.comparison import share_options
    from ..scoring.run import run
    from ..scoring.tolerance import with_tolerance

    given, store = share_options([solver], dict(options))[solver], open_store()
    problem = store.problem(name, **settings)
    store.database.require_writable()
    present(
        store.add_run(name, with_tolerance(run(problem, solver, given), tolerance_deg)), as_json
    )


@command("compare")
@click.argument("name")
@click.option("--solver", "solvers", multiple=True, help="May be repeated [all].")
@shared.solver_options
@shared.settings
@click.option("--holdout", is_flag=True, help="Also score each on blocks that it did not see.")
@shared.as_json
@shared.as_csv
def compare(
    name: str,
    solvers: tuple[str, ...],
    options: Any,
    settings: dict[str, Any],
    holdout: bool,
    as_json: bool,
    csv: str | None,
) -> None:
    """Run several solvers on the identical problem.

    \b
    Example:
      boresight compare spring --solver als --solver ml --holdout
    """
    from ..display import results as display
    from ..scoring import comparison

    store = open_store()
    problem = store.problem(name, **settings)
    store.database.require_writable()
    found = comparison.compare(problem, solvers, dict(options), holdout)
    results = [store.add_run(name, result) for result in found]
    printed = write_csv(results, csv, as_json)
    if as_json:
        write_json([result.to_dict() for result in results])
    elif not printed:
        show(
            *display.comparison(results),
            *warnings(display.shared_warnings(results)),
            f"Kept as runs {results[0].run} to {results[-1].run}. "
            f"For the angles: boresight show {name} --run {results[-1].run}",
        )
    finish(results)


@command("solvers")
@shared.as_json
def solvers(as_json: bool) -> None:
    """List the installed solvers and their options.

    \b
    Example:
      boresight solvers --json
    """
    from ..display.listing import Listing
    from ..solver.registry import catalogue

    entries = catalogue()
    if as_json:
        return write_json(entries)
    items: list[str | Listing] = []
    for entry in entries:
        if entry["error"]:
            items.append(f"Warning: {entry['name']} is broken: {entry['error']}")
            continue
        title = (
            f"{entry['name']} {entry['version']}: {entry['summary']}\n"
            f"takes {', '.join(entry['kinds'])}; estimates {', '.join(entry['estimates'])}"
        )
        columns = {
            key: [option[key] for option in entry["options"]]
            for key in ("name", "default", "description")
        }
        listing = Listing.of(title, {"option": columns.pop("name"), **columns}, words=3)
        items.append(listing if listing.rows else title)
    show(*items)


COMMANDS = [calibrate, solve, compare, solvers]
