"""Commands on the archive: reprocess, history, export, check, delete."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from . import options as shared
from .options import PATH, command, open_store
from .presenting import finish
from .terminal import show, warnings, write_json


@command("reprocess")
@click.argument("names", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every campaign that the filters pass.")
@shared.filters
@click.option("--solver", "solvers", multiple=True, default=["ml"], help="May be repeated [ml].")
@shared.solver_options
@shared.settings
@click.option("--as-before", is_flag=True, help="Take other settings from each one's latest run.")
@click.option("--force", is_flag=True, help="Run even what an identical run already answers.")
@shared.workers
@shared.as_json
def reprocess(
    names: tuple[str, ...],
    everything: bool,
    filters: dict[str, Any],
    solvers: tuple[str, ...],
    options: Any,
    settings: dict[str, Any],
    workers: dict[str, Any],
    as_json: bool,
    **flags: Any,
) -> None:
    """Solve archived campaigns again, and show what changed.

    \b
    Example:
      boresight reprocess --all --tag masts --solver ml --jobs 4
    """
    from ..archive import reprocess as batch
    from ..display.campaigns import changes

    if not (names or everything or filters):
        raise click.UsageError("Name some campaigns, or give --all or a filter such as --tag.")
    store = open_store()
    chosen = [entry.name for entry in store.entries(names, **filters)]
    results = batch.reprocess(store, chosen, solvers, dict(options), **flags, **workers, **settings)
    if as_json:
        write_json([result.to_dict() for result in results])
    else:
        reused, failed = sum(r.reused for r in results), sum(r.status == "failed" for r in results)
        reasons = [
            f"{r.campaign}, {r.solver}: {r.reason}" for r in results if r.status != "converged"
        ]
        new = len(results) - reused
        tally = f"New runs: {new}. Failed: {failed}. Skipped, as already done: {reused}."
        show(changes(results) if results else "No campaign matches.", *warnings(reasons), tally)
    finish(results)


@command("history")
@click.argument("sensor")
@click.option("--solver", help="Only this solver's runs [each campaign's latest that converged].")
@shared.as_json
def history(sensor: str, solver: str | None, as_json: bool) -> None:
    """Follow a sensor across campaigns, and flag a move.

    \b
    Example:
      boresight history north
    """
    from ..archive import history as past
    from ..display.campaigns import epochs, moves

    found = past.history(open_store(), sensor, solver)
    if as_json:
        return write_json([asdict(epoch) for epoch in found])
    if not found:
        return show(f"No campaign with {sensor} has a converged run of {solver or 'any solver'}.")
    show(epochs(found), *moves(sensor, found))


@command("export")
@click.argument("name")
@click.argument("folder", metavar="DIR", type=PATH)
def export(name: str, folder: Path) -> None:
    """Write a campaign and its runs as plain files. import reads them back.

    \b
    Example:
      boresight export spring spring-files
      boresight import spring spring-files --store other.db
    """
    from ..archive import transfer

    show(*(f"Wrote {path}" for path in transfer.export(open_store(), name, folder)))


@command("check")
@shared.as_json
def check(as_json: bool) -> None:
    """Verify the database, its keys and each campaign's hash. Exits 2 on a fault.

    \b
    Example:
      boresight check --store archive.db
    """
    from ..archive import check as verify

    store = open_store()
    faults, count = verify.check(store), len(store.entries())
    if as_json:
        write_json({"ok": not faults, "campaigns": count, "faults": faults})
    else:
        hashes = f"the hashes of {count} campaign{'s' * (count != 1)}"
        show(*faults or [f"{store.path} is sound: the database, its keys and {hashes}."])
    click.get_current_context().exit(2 * bool(faults))


@command("delete")
@click.argument("name")
@click.option("--yes", "-y", is_flag=True, help="Do not ask.")
def delete(name: str, yes: bool) -> None:
    """Delete a campaign with its runs, after asking.

    \b
    Example:
      boresight delete trial
    """
    store = open_store()
    (entry,) = store.entries([name])
    question = f"Delete {name}, with {entry.measurements} measurements and {entry.runs} runs?"
    if not yes:
        click.confirm(question, abort=True, err=True)
    store.delete(name)
    show(f"Deleted {name}.")


COMMANDS = [reprocess, history, export, check, delete]
