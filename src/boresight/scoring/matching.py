"""Matching as a result shows it: when to doubt the names and times, and what was done to them."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Flag

import numpy as np

from ..core import Calibration, Fit
from ..declared.blocks import AUTO
from ..matching import Clocks, Matched, search, words
from ..problem import UNNAMED, Problem
from ..result import Observations, Result, SensorResult
from ..solver import Solver
from .judged import calibration_of
from .verdict import at_best_weak

_LOUD = 3.0  # times the stated noise
_LIKELY = 5e-3  # radians, or a share of the range: the most noise that needs no stating
_OUTLIERS = 0.2  # of a source's plots
_GROSS, _GROSS_DEG = 5.0, 0.5  # times a sensor's own noise, and degrees: beyond both is no fit
_FAR = 0.01  # of the usual range
_UNUSED = 0.75  # of all plots


class Doubt(Flag):
    """Why names or clocks may be wrong."""

    NONE = 0
    POOR = 1
    DISPLACED = 2  # a misplaced source explains the data, but so might a wrong clock


def doubt_of(fit: Fit, faults: Sequence[str]) -> Doubt:
    """The doubt that a fit casts on the names and times. faults: those that its solver named."""
    doubt = Doubt(_is_poor(fit))
    if (faults or (not doubt and _is_displaced(fit))) and _goes_one_way(fit):
        doubt |= Doubt.DISPLACED
    return doubt


def _is_displaced(fit: Fit) -> bool:
    """Whether a source was moved far over the ground."""
    moves = (fit.calibration[name] for name in ("position", "reference_offset"))
    shifts = np.concatenate([move for move in moves if move is not None])
    return bool(np.hypot(*shifts.T[:2]).max() > _FAR * fit.model.network.scales.reach)


def _goes_one_way(fit: Fit) -> bool:
    """Whether the traffic mostly does, so that a late clock looks like a misplaced site."""
    data = fit.model.data
    some = np.lexsort((data.elapsed, data.target))[:: len(data.target) // 200 + 1]
    steps = np.diff(fit.positions()[some], axis=0)[np.diff(data.target[some]) == 0]
    return bool(2 * np.linalg.norm(steps.sum(axis=0)) > np.linalg.norm(steps, axis=1).sum())


def _is_poor(fit: Fit) -> bool:
    """Whether the residuals are large, or the fit rests on few of the plots."""
    model, network, noise = fit.model, fit.model.network, fit.noise
    likely = _LIKELY * np.where(network.is_angle, 1, network.scales.reach)
    allowed = np.where(network.stated > 0, np.maximum(_LOUD * network.stated, likely / 5), likely)
    source = model.data.source
    outliers = np.bincount(source[fit.rejected], minlength=len(network))
    return bool(
        ((noise.measured > allowed) & (noise.freedom > 1)).any()
        or (outliers > _OUTLIERS * model.counts + 2).any()
        or len(source) < (1 - _UNUSED) * len(model.problem.plots)
    )


def may_miss_its_log(problem: Problem) -> bool:
    """Whether `auto` should try a sensor's clock against its platform's, which no match shows."""
    asked = problem.settings.estimate
    return bool(problem.sensors.moving.any()) and AUTO in asked and "time_offset" not in asked


def posed(matched: Matched, solver: Solver, *asked: str) -> Problem:
    """The matched problem, with the further blocks that are `asked`. A solver that can refines the
    clocks, so that its sigmas hold theirs."""
    problem = matched.problem
    more = [word for word in (*matched.clocks.blocks, *asked) if word in solver.estimates]
    return problem.with_settings(estimate=(*problem.settings.estimate, *more)) if more else problem


def reported(result: Result, matched: Matched) -> Result:
    """The result on `matched.problem`, as one on the raw problem."""
    problem, clocks = matched.problem, matched.clocks
    if not result.sensors:
        return result.but(match=matched.mode)
    result = _with_dropped_rows(result, matched.dropped) if matched.dropped else result
    sensors, epoch, notes = result.sensors, result.clock_epoch_s, list(matched.notes)
    if matched.shares is not None:
        pairs = zip(sensors, matched.shares.tolist(), strict=True)
        sensors = [sensor.model_copy(update={"matched_share": share}) for sensor, share in pairs]
    elif unnamed := problem.targets.count(UNNAMED):
        notes.append(words.unnamed(unnamed))
    if clocks.differ:
        epoch = problem.epoch if epoch is not None or clocks.drift.any() else None
        sensors = [_whole_clock(own, clocks, s, problem.epoch) for s, own in enumerate(sensors)]
    for sensor, shift, drift in zip(sensors, clocks.offset, clocks.drift, strict=True):
        if (offset := sensor.time_offset_s) and (shift or drift or words.familiar(offset)):
            notes.append(words.clock(sensor.name, offset, drift and (sensor.clock_drift_ppm or 0)))
    warnings = [*matched.warnings, *result.warnings]
    verdict, failure = result.verdict, matched.failure
    if matched.rivalled and verdict and not all(map(words.familiar, filter(None, clocks.offset))):
        verdict, warnings = at_best_weak(verdict), [words.RIVALLED, *warnings]
    if (failure or clocks.differ or matched.mode != "names") and _unfit(result, matched):
        verdict, failure = "undetermined", failure or words.UNFIT
    if failure and verdict == "undetermined":
        warnings = [*result.warnings, failure, *matched.warnings]
    return result.but(
        verdict=verdict,
        match=matched.mode,
        sensors=sensors,
        evident=list(dict.fromkeys([*(result.evident or ()), *clocks.blocks])),
        clock_epoch_s=epoch,
        notes=[*notes, *result.notes],
        warnings=warnings,
    )


def _with_dropped_rows(result: Result, count: int) -> Result:
    """Account for the rows of the reference that the solver never saw."""
    rows = result.reference_observations or Observations()
    return result.but(
        reference_observations=rows.model_copy(update={"read": rows.read + count}),
        reference_unused=result.reference_unused | {"matched no plots": count},
        notes=[*result.notes, f"A further {count} reference rows matched no plots."],
    )


def _unfit(result: Result, matched: Matched) -> bool:
    """Whether a sensor's residuals are far more than the noise of its own tracks."""
    if matched.noise is None:
        return False
    shown = [max(sensor.noise.az_deg or 0, sensor.noise.el_deg or 0) for sensor in result.sensors]
    return bool((shown > np.maximum(_GROSS * np.degrees(matched.noise), _GROSS_DEG)).any())


def _whole_clock(sensor: SensorResult, clocks: Clocks, s: int, epoch: float) -> SensorResult:
    """Add what matching took off the stamps to what the solver found in the rest."""
    taken = {"time_offset_s": clocks.at(epoch)[s]}
    taken |= {"clock_drift_ppm": 1e6 * clocks.drift[s]} if clocks.drift.any() else {}
    whole = {}
    for (key, value), sigma in zip(taken.items(), clocks.sigma[s] * [1, 1e6], strict=False):
        whole[key] = float(value) + (getattr(sensor, key) or 0)
        if getattr(sensor, key) is None:
            whole[f"sigma_{key}"] = float(sigma) if value else 0.0
    return sensor.model_copy(update=whole)


def remaining(calibration: Calibration, matched: Matched) -> Calibration:
    """A reported calibration, less what matching took off the stamps."""
    clocks, drift = matched.clocks, calibration["clock_drift"]
    if not clocks.differ:
        return calibration
    return calibration.but(
        time_offset=calibration.time_offset[:, 0] - clocks.at(matched.problem.epoch),
        clock_drift=(0 if drift is None else drift[:, 0]) - clocks.drift,
    )


def as_solved(problem: Problem, result: Result) -> tuple[Problem, Calibration]:
    """A raw problem matched as in `result` and on true time, and what is left to correct in it."""
    if result.match != "names":
        problem = search(problem, result.match).named
    calibration, count = calibration_of(result, problem), len(problem.sensors)
    if not calibration.has_delays:
        return problem, calibration
    sensors = [result.sensor(name) for name in problem.sensors.names]
    clocks = Clocks.stated(count)._replace(
        offset=np.array([sensor.time_offset_s or 0 for sensor in sensors], float),
        drift=np.array([sensor.clock_drift_ppm or 0 for sensor in sensors]) / 1e6,
        epoch=result.clock_epoch_s or 0,
    )
    settings = replace(problem.settings, estimate=(*problem.settings.estimate, "time_offset"))
    on_time = calibration.but(time_offset=np.zeros(count), clock_drift=np.zeros(count))
    return replace(clocks.corrected(problem), settings=settings), on_time
