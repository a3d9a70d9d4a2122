"""The report's first screen: may this be used, what goes into each sensor, how sure is it."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from ..declared.blocks import ANGLES
from ..display import tolerance
from ..display.listing import Listing, with_sigmas
from ..display.results import asked
from ..result import Result, SensorResult
from ..store.store import Entry

_UNIX = 1e9, 4e9  # seconds since 1970 that lie between 2001 and 2096


class Banner(NamedTuple):
    """tone: good, doubtful or bad."""

    tone: str
    answer: str
    reason: str


def when(entry: Entry, summary: dict[str, Any]) -> str:
    """The day of the data where it has one. A campaign's date is otherwise that of its import."""
    first = min((s["first_s"] for s in summary["sensors"] if s["first_s"] is not None), default=0)
    if 0 < first < _UNIX[1] and (summary["dated"] or first > _UNIX[0]):
        day = f"Recorded on {datetime.fromtimestamp(first, UTC).date()}"
        return day + (" (UTC)." if summary["dated"] else ", if its times count from 1970.")
    if entry.date != entry.imported[:10]:
        return f"Campaign of {entry.date}."
    return f"The data carries no date; it was imported on {entry.date}."


def has_values(result: Result) -> bool:
    """Whether it converged, and is determined or has an angle with a sigma."""
    some = any(sigma for sensor in result.sensors for sigma in sensor.sigma_deg)
    return result.status == "converged" and (some or result.verdict != "undetermined")


def banner(result: Result) -> Banner:
    """It is good only if nothing beneath it calls for action."""
    if result.status != "converged":
        return Banner("bad", "Do not use this run.", "The solver did not converge.")
    if not has_values(result):
        return Banner("bad", "Do not use this run.", "It is undetermined: no angle is known.")
    if result.verdict == "undetermined":
        reason = "The run is undetermined, and a value without a sigma is not shown."
        return Banner("bad", "Do not use this run as a whole.", reason)
    sigmas = [sigma or 0 for sensor in result.sensors for sigma in sensor.sigma_deg]
    sure = f" The largest sigma of an angle is {max(sigmas):.2g}°." * any(sigmas)
    if result.verdict == "weak":
        reason = "The run is weak: some parameters are poorly determined."
        return Banner("doubtful", "Use these values with care.", reason + sure)
    reason = "The data determines all that was asked for." + sure
    if result.warnings:
        return Banner("doubtful", "Read the warnings before you use these values.", reason)
    outcome = result.tolerance.outcome if result.tolerance else "within"
    return Banner(
        "good" if outcome == "within" else "doubtful", "These values may be used.", reason
    )


def angles(result: Result) -> list[Listing]:
    """The orientations; and the misalignments, unless they are the same. None if all are held."""
    sensors, judged = result.sensors, tolerance.column(result)
    if not any(sigma for sensor in sensors for sigma in sensor.sigma_deg):
        return []
    pairs = (zip(s.orientation_deg, s.misalignment_deg, strict=True) for s in sensors)
    if all(abs(whole - part) < 1e-9 for pair in pairs for whole, part in pair):
        title = "Orientation (°), ± one sigma; with nominal mountings of zero, the misalignment too"
        return [Listing.of(title, _angles(result, "misalignment_deg") | judged)]
    return [
        Listing.of("Orientation (°): type this in", _angles(result, "orientation_deg")),
        Listing.of(
            "Misalignment (°): the error that was found, ± one sigma about the sensor's z, y and x",
            _angles(result, "misalignment_deg") | judged,
        ),
    ]


def _angles(result: Result, key: str) -> dict[str, list[str]]:
    """An orientation has no sigmas of its own: its yaw and roll are not about the sensor's axes."""
    sensors = result.sensors
    columns = {"sensor": [sensor.name for sensor in sensors]}
    for axis, angle in enumerate(ANGLES):
        values, sigmas = ([getattr(s, k)[axis] for s in sensors] for k in (key, "sigma_deg"))
        cells = with_sigmas(values, sigmas, ["held"] * len(sensors))
        lacking = [_is_free(result, sensor, axis) for sensor in sensors]
        if key == "orientation_deg":
            cells = [cell.split()[0] for cell in cells]
            lacking = [any(_is_free(result, sensor, a) for a in range(3)) for sensor in sensors]
        columns[angle] = [
            "not determined" if lacks else cell for cell, lacks in zip(cells, lacking, strict=True)
        ]
    return columns


def _is_free(result: Result, sensor: SensorResult, axis: int) -> bool:
    lacks = result.verdict == "undetermined" and sensor.sigma_deg[axis] is None
    return lacks and asked(result, sensor, ANGLES[axis])


def worked_example(result: Result) -> str | None:
    """The signs, on the sensor whose yaw is the most sigmas from zero."""
    sensors, cells = result.sensors, _angles(result, "misalignment_deg")
    if not (known := [s for s, sensor in enumerate(sensors) if sensor.sigma_deg[0]]):
        return None
    s = max(
        known, key=lambda s: abs(sensors[s].misalignment_deg[0]) / (sensors[s].sigma_deg[0] or 1)
    )
    sensor, yaw, pitch = sensors[s], cells["yaw"][s].split()[0], cells["pitch"][s].split()[0]
    points = f"{yaw.lstrip('-')}° to the {'left' if yaw[0] == '-' else 'right'} of"
    lies = f"azimuth {yaw}°"
    if sensor.sigma_deg[1]:
        points += f" and {pitch.lstrip('-')}° {'below' if pitch[0] == '-' else 'above'}"
        lies += f" and elevation {pitch}°"
    return (
        f"For example, {sensor.name} points {points} its nominal direction: what it reads as "
        f"straight ahead really lies at {lies} from that direction. So the yaw of a misalignment "
        "is added to the sensor's azimuths; to realign the sensor itself, turn it the opposite way."
    )
