"""Every row that was given, by what became of it."""

from typing import Any

from ..display.listing import Listing
from ..result import Observations, Result


def tables(result: Result) -> list[Listing]:
    """Of the plots, and of any reference."""
    plots = [(sensor.name, sensor.observations, sensor.unused) for sensor in result.sensors]
    plots += [("all", result.observations, result.unused)] * (len(plots) > 1)
    shares = [sensor.matched_share for sensor in result.sensors] + [None] * (len(plots) > 1)
    matched = {"matched": [None if share is None else f"{share:.0%}" for share in shares]}
    listings = [Listing.of("Plots", _columns("sensor", plots) | matched)]
    if counts := result.reference_observations:
        rows = [("reference", counts, result.reference_unused)]
        listings.append(Listing.of("Rows of the reference", _columns("source", rows)))
    return listings


def _columns(header: str, rows: list[tuple[str, Observations, dict[str, int]]]) -> dict[str, Any]:
    """Each row adds up to what was read, also in an old run that gave no reasons."""
    names, counts, unused = zip(*rows, strict=True)
    columns = {key: [getattr(own, key) for own in counts] for key in ("read", "used", "outliers")}
    for reason in dict.fromkeys(reason for own in unused for reason in own):
        columns[reason] = [own.get(reason, 0) for own in unused]
    rest = [read - sum(parts) for read, *parts in zip(*columns.values(), strict=True)]
    return {header: names, **columns, "not used": rest if any(rest) else []}


def dropped(summary: dict[str, Any]) -> list[str]:
    """What never entered the campaign."""
    return [
        f"{file['name']}: dropped {count} {cause}"
        for file in summary["files"]
        for cause, count in file["dropped"].items()
    ]
