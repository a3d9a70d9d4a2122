"""Say in words which combination of parameters the geometry leaves free, and what would fix it."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..core import Fit, Unknowns
from ..geometry import Array, to_angles, unit

_ANCHOR = "hold a sensor that you trust (--fix) or add a reference track (--reference)"
_AXES = {"yaw": "yaw (about z)", "pitch": "pitch (about y)", "roll": "roll (about x)"}


def listed(names: Iterable[str], most: int = 8) -> str:
    """As in "a, b and c"."""
    words = list(names)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def describe(fit: Fit, unknowns: Unknowns, directions: Array, state: str) -> list[str]:
    """A warning for each group of sensors that the orthonormal `directions` move together.

    state: what is the matter with them, such as "free".
    """
    from scipy.sparse.csgraph import connected_components

    count = len(fit.model.problem.sensors)
    sensor = unknowns.sensor % (count + 1)  # what no sensor owns counts as one more
    member = np.eye(count + 1)[sensor]
    coupling = member.T @ (directions @ directions.T) ** 2 @ member
    share = np.sqrt(np.diag(coupling))
    moved = share > 0.01 * share.max()
    linked = (coupling > 1e-3 * np.outer(share, share)) & np.outer(moved, moved)
    labels = connected_components(linked, directed=False)[1]
    warnings = []
    for label in dict.fromkeys(labels[moved]):
        group = np.flatnonzero(labels == label)
        basis, sizes, _ = np.linalg.svd(directions * np.isin(sensor, group)[:, None], False)
        own = basis[:, sizes > 0.5 * sizes.max()]
        warnings.append(_one_group(fit, unknowns, group[group < count], own, state))
    return warnings


def _one_group(fit: Fit, unknowns: Unknowns, group: Array, directions: Array, state: str) -> str:
    problem = fit.model.problem
    who = listed([problem.sensors.names[s] for s in group] or ["the network"])
    if len(group) and not np.isin(group, fit.model.data.source[~fit.rejected]).any():
        return (
            f"{who} shares no target with any other sensor, so all its angles are {state}. Check "
            "its target names and its clock, or add a reference track (--reference)."
        )
    if set(problem.kinds) == {"azimuth"} and len(fit.model.network) == 2:
        return (
            f"Two azimuths always meet somewhere, so the yaw of {who} is {state}. Add a third "
            "sensor that sees the same targets, or a reference track (--reference)."
        )
    weight: Counter[str] = Counter()
    for index, own in enumerate(np.sum(directions**2, axis=1)):
        weight[unknowns.label(index)] += own
    parts = [part for part, own in weight.items() if own > 0.02 * max(weight.values())]
    moving = bool(problem.sensors.moving[group].any())
    if directions.shape[1] == 1 and set(parts) <= set(_AXES):
        turn = unknowns.table("rotation", directions[:, 0])[..., None]
        axes = (
            fit.model.network.poses(fit.calibration, unknowns.turns(fit.calibration))[group, 7:10]
            * turn[group]
        ).sum(axis=1)
        axis = unit(axes.sum(axis=0))
        if (unit(axes) @ axis > 0.95).all():
            if moving:
                return _on_the_body(fit, group, axis, who, state)
            return _one_axis(fit, group, axis, who, state)
    count = directions.shape[1]
    what = f"{count} combinations" if count > 1 else "One combination"
    remedy = "Record targets that are spread more widely in direction and range"
    if moving:
        remedy = "Let the platform turn about more than one axis, and change its speed"
    elif problem.sensors.unsurveyed[group].any():
        remedy = "A site is unknown. Survey more sites, add known marks"
    elif any("position" in part for part in parts):
        remedy = "Targets alone cannot place a whole network. Hold more sensors"
    elif "time offset" in parts:
        remedy = "Record targets that turn or change speed"
    return (
        f"{what} of the {listed(_AXES.get(part, part) for part in parts)} of {who} "
        f"{'are' if count > 1 else 'is'} {state}. {remedy}, estimate less (--estimate), {_ANCHOR}."
    )


def _on_the_body(fit: Fit, group: Array, axis: Array, who: str, state: str) -> str:
    own = axis @ fit.calibration.local_axes(fit.model.problem)[group[0]]
    own = np.round(own * np.sign(own[np.argmax(np.abs(own))]), 2) + 0.0
    return (
        f"The rotation of {who} about the platform's axis (forward {own[0]:g}, right {own[1]:g}, "
        f"down {own[2]:g}) is {state}. Let the platform turn, or travel along another of its axes, "
        "or add known marks (--reference)."
    )


def _one_axis(fit: Fit, group: Array, axis: Array, who: str, state: str) -> str:
    sensors = fit.model.problem.sensors
    azimuth, elevation = np.degrees(to_angles(axis @ sensors.local_axes[group[0]]))
    if not 0 <= round(azimuth) < 180:
        azimuth, elevation = azimuth + 180, -elevation
    pointing = f"azimuth {round(azimuth) % 360}°, elevation {round(elevation)}°"
    offsets = sensors.sites[group] - sensors.sites[group].mean(axis=0)
    if np.linalg.norm(offsets @ axis) > 0.95 * np.linalg.norm(offsets):
        return (
            f"The common rotation of {who} about the line through their sites (axis at {pointing}) "
            f"is {state}. Add a sensor off that line that sees the same targets, {_ANCHOR}."
        )
    return (
        f"The rotation of {who} about the axis at {pointing} is {state}. Record targets well away "
        f"from that axis, {_ANCHOR}."
    )


def is_straight(points: Array) -> bool:
    """Whether most `points`, (n, 3), lie within 3% of their spread from one line."""
    if len(points) < 5:
        return False
    far = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    points = points[far <= np.quantile(far, 0.95)]  # rays that barely cross may meet anywhere
    for _ in range(2):  # the second time without the badly placed ones
        offsets = points - points.mean(axis=0)
        direction = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
        along = offsets @ direction
        across = np.linalg.norm(offsets - np.outer(along, direction), axis=1)
        points = points[across <= np.quantile(across, 0.9)]
    return bool(np.quantile(across, 0.8) < 0.03 * np.quantile(np.abs(along), 0.8))
