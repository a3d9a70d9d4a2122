"""Figures as the records of a `Result`."""

from typing import Any

import numpy as np

from ..core import Calibration, Fit
from ..declared.blocks import BY_NAME
from ..declared.places import FLAT, GEODETIC
from ..geometry import Array, angle_between, to_euler, to_quaternion, to_stonesoup
from ..problem import Problem
from ..result import History, Residuals, SensorResult
from ..solver import Solution
from .accounting import Account
from .residuals import by_channel, channels, numbers, rms
from .uncertainty import Uncertainty


def estimates(
    problem: Problem,
    applied: bool,
    fit: Fit,
    spread: Uncertainty,
    accounts: list[Account],
    squares: tuple[Array, Array],
) -> dict[str, Any]:
    """The sensors, and the figures of the whole network.

    applied: the solver estimated what was weighed. squares: before and after.
    """
    named, calibration = spread.unknowns, fit.calibration
    unknowns = fit.normal.unknowns if applied else named
    is_named = unknowns.holds(named)
    sigma, formal = np.zeros((2, len(unknowns)))
    sigma[is_named], formal[is_named] = spread.sigma, spread.formal
    sigma[~is_named] = spread.further[: len(unknowns) - len(named)]
    orientations = problem.sensors.mountings @ calibration.rotation
    angles = np.degrees(to_euler(np.stack([calibration.rotation, orientations]))) + 0.0
    errors = _errors(problem, calibration.rotation[None])

    def sigmas(name: str, vector: Array) -> Array:
        """What is held has no uncertainty; what was not asked for has none that is known."""
        table = unknowns.table(name, vector) * BY_NAME[name].per_si
        return np.where(unknowns.asked[name], table, np.nan)

    noise = by_channel(fit, np.where(fit.noise.freedom > 1, fit.noise.measured, np.nan), np.nan)
    columns = {
        "name": problem.sensors.names,
        "kind": problem.kinds,
        "fixed": problem.fixed.tolist(),
        "misalignment_deg": angles[0].tolist(),
        "orientation_deg": angles[1].tolist(),
        "rotation": orientations.tolist(),
        "quaternion_xyzw": to_quaternion(orientations).tolist(),
        "stonesoup_rotation_offset_rad": to_stonesoup(orientations).tolist(),
        "sigma_deg": map(numbers, sigmas("rotation", sigma)),
        "formal_sigma_deg": map(numbers, sigmas("rotation", formal)),
        "error_mrad": numbers(errors[0]),
        "observations": [own.observations for own in accounts[:-1]],
        "unused": [own.unused for own in accounts[:-1]],
        "residual_rms": map(_residuals, *map(rms, squares)),
        "noise": map(channels, noise),
        "noise_px": numbers(problem.sensors.focals * np.sqrt(np.mean(noise[:, 1:3] ** 2, axis=1))),
        **_stands(problem, calibration),
    }
    whole: dict[str, Any] = {}
    for name, values in unknowns.biases(calibration).items():
        block, asked = BY_NAME[name], unknowns.asked[name].max(axis=1)
        tables = {
            block.key: values * block.per_si,
            f"sigma_{block.key}": sigmas(name, sigma),
        }
        for key, table in tables.items():
            rows = numbers(table[:, 0]) if block.size == 1 else map(tuple, map(numbers, table))
            cells = [row if own else None for row, own in zip(rows, asked, strict=True)]
            if block.owner == "sensor":
                columns[key] = cells
            elif block.owner == "target":
                whole[key] = {problem.targets[t]: cells[t] for t in np.flatnonzero(asked)}
            else:
                whole[key] = cells[0]
    return whole | {
        "clock_epoch_s": problem.epoch if "clock_drift" in unknowns.asked else None,
        "observations": accounts[-1].observations,
        "unused": accounts[-1].unused,
        "evident": [
            *list(named.asked)[1:],
            *(n for n in fit.belief.evident if applied and n not in named.asked),
        ],
        "residual_rms": _residuals(*(rms(each.sum(axis=1)) for each in squares)),
        "error_mrad": numbers(_overall(errors))[0],
        "sensors": [
            SensorResult(**dict(zip(columns, row, strict=True)))
            for row in zip(*columns.values(), strict=True)
        ],
    }


def _stands(problem: Problem, calibration: Calibration) -> dict[str, Any]:
    """The columns that only unsurveyed and moving sensors fill."""
    sensors = problem.sensors
    columns: dict[str, Any] = {}
    if sensors.unsurveyed.any():
        keys = FLAT if sensors.earth.origin is None else GEODETIC
        places = sensors.earth.to_places(calibration.sites(problem)).tolist()
        columns["site"] = [
            dict(zip(keys, place, strict=True)) if own else None
            for place, own in zip(places, sensors.unsurveyed, strict=True)
        ]
    if problem.platforms is not None:
        levers = map(tuple, (sensors.levers + calibration.position).tolist())
        columns["platform"] = [(*problem.platforms.names, None)[p] for p in sensors.platform]
        columns["lever_m"] = [
            arm if own else None for arm, own in zip(levers, sensors.moving, strict=True)
        ]
    return columns


def history(problem: Problem, solution: Solution) -> History:
    """How the solver got there."""
    if not len(solution.history):
        return History()
    costs, rotations = (np.array(column, float) for column in zip(*solution.history, strict=True))
    previous = np.concatenate([np.broadcast_to(np.eye(3), rotations[:1].shape), rotations[:-1]])
    return History(
        cost=numbers(costs),
        change_mrad=numbers(1e3 * angle_between(previous, rotations).max(axis=1)),
        error_mrad=[] if problem.truth is None else numbers(_overall(_errors(problem, rotations))),
    )


def _errors(problem: Problem, misalignments: Array) -> Array:
    """(k, S): the RMS over axes of the rotation from truth, in mrad; NaN where that is unknown."""
    truth = np.full((3, 3), np.nan) if problem.truth is None else problem.truth
    return 1e3 * angle_between(problem.sensors.mountings @ misalignments, truth) / np.sqrt(3)


def _overall(errors: Array) -> Array:
    known = ~np.isnan(errors).any(axis=0)
    return np.sqrt(np.mean(errors[:, known] ** 2, axis=1)) if known.any() else errors[:, 0]


def _residuals(before: Array, after: Array) -> Residuals:
    return Residuals(before=channels(before), after=channels(after))
