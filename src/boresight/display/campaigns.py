"""Campaigns, their runs, and what changed."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from ..declared.kinds import ALL_KINDS
from ..result import Result
from .listing import Listing, figure, with_sigmas
from .results import ANGLES

if TYPE_CHECKING:
    from ..archive.history import Epoch
    from ..store.store import Entry

_KINDS = ALL_KINDS | {"3d": "3D", "2d": "2D", "altitude": "range, azimuth, altitude"}


def understood(summary: dict[str, Any]) -> list[str]:
    """How each file was read."""
    lines = []
    for file in summary["files"]:
        lines.append(f"{file['name']}: {file['rows']} rows of {file['role']}, {file['format']}")
        read = [
            theirs if theirs == ours else f"{theirs} as {ours}"
            for theirs, ours in file["columns"].items()
        ]
        lines.append(f"  read {', '.join(read)}")
        if file["kept"]:
            lines.append(f"  kept but not used: {', '.join(file['kept'])}")
        lines += [f"  dropped {count} {cause}" for cause, count in file["dropped"].items()]
        lines += [f"  {note}" for note in file["notes"]]
        lines += [f"  warning: {warning}" for warning in file.get("warnings", ())]
    return lines + summary.get("notes", [])


def coverage(summary: dict[str, Any]) -> Listing:
    """Each sensor's kind, rows and time span."""
    sensors, dated = summary["sensors"], summary["dated"]

    def moment(seconds: float | None) -> str | None:
        if seconds is not None and dated and 0 < seconds < 1e11:
            return f"{datetime.fromtimestamp(seconds, UTC):%F %T}"
        return None if seconds is None else f"{seconds:.3f}"

    unit = "UTC" if dated else "s"
    columns = {
        "sensor": [sensor["name"] for sensor in sensors],
        "kind": [_KINDS.get(sensor["kind"], "no measurements") for sensor in sensors],
        "rows": [sensor["rows"] for sensor in sensors],
        "targets": [sensor["targets"] for sensor in sensors],
        f"from ({unit})": [moment(sensor["first_s"]) for sensor in sensors],
        f"to ({unit})": [moment(sensor["last_s"]) for sensor in sensors],
    }
    return Listing.of("Sensors", columns, words=2)


def entries(found: Sequence["Entry"]) -> Listing:
    """The list of campaigns."""
    columns: dict[str, Any] = {
        "campaign": [entry.name for entry in found],
        "date": [entry.date for entry in found],
        "tags": [", ".join(entry.tags) for entry in found],
        "note": [entry.note[:39] + "…" if len(entry.note) > 40 else entry.note for entry in found],
    }
    for key in ("sensors", "measurements", "runs"):
        columns[key] = [getattr(entry, key) for entry in found]
    return Listing.of("Campaigns", columns, words=4)


def runs(results: Sequence[Result]) -> Listing:
    """One campaign's runs."""
    columns: dict[str, Any] = {
        "run": [str(r.run) for r in results],
        "date": [(r.created or "")[:10] for r in results],
        "solver": [r.solver for r in results],
        "estimate": [",".join(r.settings.get("estimate", [])) for r in results],
        "fix": [",".join(r.settings.get("fix", [])) for r in results],
        "status": [r.status.replace("_", " ") for r in results],
        "verdict": [r.verdict or "" for r in results],
    }
    return Listing.of("Runs", columns, words=7)


def changes(results: Sequence[Result]) -> Listing:
    """What a reprocessing changed."""
    fresh = [None if r.reused else r.change for r in results]
    columns: dict[str, Any] = {
        "campaign": [r.campaign for r in results],
        "solver": [r.solver for r in results],
        "status": ["already done" if r.reused else r.status.replace("_", " ") for r in results],
        "verdict": [r.verdict for r in results],
        "run": [r.run for r in results],
        "against": [change and f"run {change.run}" for change in fresh],
        "change (°)": [change and figure(change.degrees, 2) for change in fresh],
        "(σ)": [change and figure(change.sigmas, 2) for change in fresh],
    }
    return Listing.of("Runs, and the largest change of any sensor", columns, words=4)


def epochs(found: Sequence["Epoch"]) -> Listing:
    """A sensor's history."""
    columns: dict[str, Any] = {
        "date": [epoch.date for epoch in found],
        "campaign": [epoch.campaign for epoch in found],
    }
    for axis, angle in enumerate(ANGLES):
        values, sigmas = (
            [e.orientation_deg[axis] for e in found],
            [e.sigma_deg[axis] for e in found],
        )
        columns[angle] = with_sigmas(values, sigmas, ["± ?"] * len(found))
    columns["change (σ)"] = [figure(epoch.change_sigmas, 2) for epoch in found]
    columns["flag"] = ["MOVED" * epoch.moved for epoch in found]
    return Listing.of("Orientation (°), ± one sigma", columns, words=2)


def moves(sensor: str, found: Sequence["Epoch"]) -> list[str]:
    """Whether the sensor has moved, in sentences."""
    if not any(epoch.since for epoch in found):
        return [f"{sensor} has fewer than two campaigns with sigmas, so a move cannot be told."]
    return [
        f"{sensor} moved by {figure(e.change_deg, 2)}° ({figure(e.change_sigmas, 2)} sigmas) "
        f"between {e.since} and {e.campaign}."
        for e in found
        if e.moved
    ] or [f"The sigmas of {sensor} explain all its changes."]
