"""From a solution to the figures of a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry import Array, angle_between, to_euler, to_quaternion, to_stonesoup
from ..model import Calibration, Model
from ..problem import Problem
from ..result import History, Observations, Residuals, SensorResult, Verdict
from ..solver import Solution, Solver
from .fused import reference_distance
from .judged import Judged, channels, numbers, rms, squares_before
from .suggestion import suggestions
from .uncertainty import uncertainty
from .verdict import conventions, judge_geometry, judge_mirror, judge_noise, misfit


def score(problem: Problem, solver: Solver, solution: Solution) -> dict[str, Any]:
    """The fields of `Result` that follow from `solution`."""
    count = len(problem.sensors)
    calibration = Calibration.nominal(count, rotation=solution.rotations, **solution.biases)
    judged = Judged.at(Model(problem), calibration, equations=True)
    spread = uncertainty(judged)
    sigmas = np.array([spread.sigma, spread.formal])
    rejected = np.unique([] if solution.rejected is None else solution.rejected).astype(int)

    verdict: Verdict = "undetermined"
    if warnings := misfit(judged, solution.faults, solver.name):
        sigmas[:] = np.nan
        warnings += [] if solution.faults else suggestions(judged)[0]
    else:
        suggested, pull = suggestions(judged)
        sigmas[0] = np.hypot(spread.sigma, pull)
        verdict, warnings = judge_geometry(judged, replace(spread, sigma=sigmas[0]))
        warnings += judge_noise(judged) + suggested + _outliers(judged, solution)
    if not solution.converged:
        warnings.insert(0, "The solver did not converge, so its answer is not final.")
    warnings += judge_mirror(judged) + conventions(judged)

    counts, before = _counts(judged, solver, rejected), squares_before(problem)
    return {
        "verdict": verdict,
        "warnings": warnings,
        "observations": _observations(counts.sum(axis=0)),
        "residual_rms": _residuals(before.sum(axis=1), judged.squares.sum(axis=1)),
        "error_mrad": numbers(error_mrad(problem, calibration.rotation[None]))[0],
        "sensors": _sensors(judged, sigmas, counts, before),
        "reference_rms_m": reference_distance(judged),
        "history": _history(problem, solution),
        "rejected_rows": sorted((problem.plots.row[rejected] + 1).tolist()),
    }


def error_mrad(problem: Problem, misalignments: Array) -> Array:
    """RMS over sensors and axes of the rotation from truth, for each of (k, S, 3, 3); or NaN."""
    errors = _errors(problem, misalignments)
    known = ~np.isnan(errors).any(axis=0)
    return np.sqrt(np.mean(errors[:, known] ** 2, axis=1)) if known.any() else errors[:, 0]


def _errors(problem: Problem, misalignments: Array) -> Array:
    truth = np.full((3, 3), np.nan) if problem.truth is None else problem.truth
    return 1e3 * angle_between(problem.sensors.mountings @ misalignments, truth) / np.sqrt(3)


def _history(problem: Problem, solution: Solution) -> History:
    if not len(solution.history):
        return History()
    costs, rotations = (np.array(column, float) for column in zip(*solution.history, strict=True))
    previous = np.concatenate([np.broadcast_to(np.eye(3), rotations[:1].shape), rotations[:-1]])
    return History(
        cost=numbers(costs),
        change_mrad=numbers(1e3 * angle_between(previous, rotations).max(axis=1)),
        error_mrad=[] if problem.truth is None else numbers(error_mrad(problem, rotations)),
    )


def _outliers(judged: Judged, solution: Solution) -> list[str]:
    is_plot = judged.fit.index < len(judged.problem.plots)
    unfit, total = judged.fit.rejected[is_plot].sum(), is_plot.sum()
    if solution.rejected is None and unfit > 2 + 0.002 * total:
        return [
            f"{unfit} of {total} plots do not fit the others, and this solver trusted them. "
            "The ml solver rejects outliers."
        ]
    return []


def _counts(judged: Judged, solver: Solver, rejected: Array) -> Array:
    """(S, 3): each sensor's plots that were read, used and rejected."""
    sensor, count = judged.problem.plots.sensor, len(judged.problem.sensors)
    if solver.aligned:
        offered = judged.problem.aligned.used
    else:
        offered = np.bincount(judged.fit.source, minlength=count)[:count]
    read, outliers = (np.bincount(own, minlength=count) for own in (sensor, sensor[rejected]))
    return np.column_stack([read, np.maximum(offered - outliers, 0), outliers])


def _observations(counts: Array) -> Observations:
    return Observations(**dict(zip(Observations.model_fields, counts.tolist(), strict=True)))


def _residuals(before: Array, after: Array) -> Residuals:
    return Residuals(before=rms(before), after=rms(after))


def _sensors(judged: Judged, sigmas: Array, counts: Array, before: Array) -> list[SensorResult]:
    problem, model, calibration = judged.problem, judged.model, judged.calibration
    unknowns, orientations = model.unknowns, problem.sensors.mountings @ calibration.rotation
    # What is held has no uncertainty; what was not asked for has none that is known.
    sigma, formal = (np.where(unknowns.asked, unknowns.table(row), np.nan) for row in sigmas)
    noise = np.full((model.sources, 5), np.nan)
    known = np.where(judged.noise.freedom > 1, judged.noise.measured, np.nan)
    np.put_along_axis(noise, model.channels, known, axis=1)
    columns = {
        "name": problem.sensors.names,
        "kind": problem.kinds,
        "fixed": problem.fixed.tolist(),
        "misalignment_deg": (np.degrees(to_euler(calibration.rotation)) + 0.0).tolist(),
        "orientation_deg": (np.degrees(to_euler(orientations)) + 0.0).tolist(),
        "rotation": orientations.tolist(),
        "quaternion_xyzw": to_quaternion(orientations).tolist(),
        "stonesoup_rotation_offset_rad": to_stonesoup(orientations).tolist(),
        "sigma_deg": map(numbers, np.degrees(sigma[:, :3])),
        "formal_sigma_deg": map(numbers, np.degrees(formal[:, :3])),
        "error_mrad": numbers(_errors(problem, calibration.rotation)),
        "observations": map(_observations, counts),
        "residual_rms": map(_residuals, before.swapaxes(0, 1), judged.squares.swapaxes(0, 1)),
        "noise": map(channels, noise[: len(counts), :4]),
    }
    for block in unknowns.blocks[1:]:
        at = unknowns.columns[block.name]
        values = np.where(unknowns.asked[:, at], getattr(calibration, block.name), np.nan)
        for key, table in ((block.key, values), (f"sigma_{block.key}", sigma[:, at])):
            columns[key] = numbers(table[:, 0]) if table.shape[1] == 1 else map(numbers, table)
    rows = zip(*columns.values(), strict=True)
    return [SensorResult(**dict(zip(columns, row, strict=True))) for row in rows]
