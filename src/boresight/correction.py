"""Apply a result to measurements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from .campaign.campaign import Campaign, as_file, extras
from .campaign.schema import FLAT, GEODETIC, READINGS, TO_SI
from .core import Model
from .core.biases import added
from .errors import InputError
from .geometry import Array, to_angles, to_bearing
from .problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE
from .problem.reading import from_campaign
from .result import Result
from .scoring.fused import Fused, fuse
from .scoring.judged import calibration_of, judge

MARK = "corrected_by"
_ROUNDS = 8  # of undoing the biases; each leaves a share of the error as large as the gain is


@dataclass(frozen=True)
class Corrected:
    """measurements: a table to write. positions: the fused targets, if they were asked for."""

    measurements: pl.DataFrame
    positions: pl.DataFrame | None


def correct(
    campaign: Campaign, result: Result, other: Campaign | None = None, positions: bool = False
) -> Corrected:
    """What the sensors would have read at their nominal mountings, sites and clocks.

    result: a run on `campaign`. other: measurements to correct in place of the campaign's own.
    The rows are marked, and marked rows are refused unless the result was found on such rows.
    """
    if not result.sensors:
        raise InputError(
            f"run {result.run} is {result.status} and has no correction; choose another"
        )
    data = other or campaign
    if again := _marks(data) - _marks(campaign):
        raise InputError(
            f"these measurements are already corrected ({MARK} is {min(again)!r}), and no "
            "correction is applied twice; give the raw file"
        )
    correction = _Correction(data, result)
    columns = dict(zip(READINGS, (correction.readings() / TO_SI).T, strict=True))
    if (data.measurements["az_deg"] >= 0).all():
        columns["az_deg"] = columns["az_deg"] % 360
    columns["time_s"] = correction.times()
    table = as_file(data.measurements.with_columns(pl.DataFrame(columns, nan_to_null=True)))
    if any("time_s from dates" in file.summary["columns"].values() for file in data.files):
        moment = pl.from_epoch((pl.col("time_s") * 1e6).round().cast(pl.Int64), "us")
        table = table.with_columns(time_s=moment.dt.to_string("%FT%T%.6fZ"))
        table = table.rename({"time_s": "time"} if "time" not in table.columns else {})
    origin = f"{result.campaign} run {result.run}" if result.run else result.solver
    table = table.with_columns(pl.lit(origin).alias(MARK))
    return Corrected(table, correction.positions() if positions else None)


def _marks(campaign: Campaign) -> set[str]:
    columns = [column for column in extras(campaign.measurements) if column.name == MARK]
    return {mark for column in columns for mark in column.drop_nulls().unique()}


class _Correction:
    def __init__(self, campaign: Campaign, result: Result) -> None:
        window = result.settings.get("window_s")
        held = campaign.reference is not None and result.settings.get("holdout_reference", False)
        self.problem = from_campaign(campaign, window_s=window, holdout_reference=held)
        self.calibration = calibration_of(result, self.problem)
        if self.calibration.has_delays:
            self.problem = self.problem.with_settings(estimate=("rotation", "time_offset"))
        self.model = Model.of(self.problem)
        self.sites = self.calibration.sites(self.problem)
        self.as_read = np.argsort(self.problem.plots.row)

    def times(self) -> Array:
        plots = self.problem.plots
        delays = self.calibration.delays(plots.sensor, plots.time - self.problem.epoch)
        return (plots.time - delays)[self.as_read]

    def readings(self) -> Array:
        problem, calibration, sensor = self.problem, self.calibration, self.problem.plots.sensor
        values = self._unbiased()
        shift = np.einsum("sij,si->sj", problem.sensors.mountings, calibration.position)
        vectors = np.einsum("nij,nj->ni", calibration.rotation[sensor], self._vectors(values))
        vectors += shift[sensor]
        turned = np.column_stack([np.linalg.norm(vectors, axis=1), *to_angles(vectors)])
        values[:, :ALTITUDE] = np.where(np.isnan(values[:, :ALTITUDE]), np.nan, turned)
        return values[self.as_read]

    def _unbiased(self) -> Array:
        """The readings less what the blocks add, which depends on where the target truly is."""
        read = self.problem.plots.values
        values = read.copy()
        for _ in range(_ROUNDS):
            biases = added(self.model.network, self.calibration, self._vectors(values))
            values, before = read - biases[:, : read.shape[1]], values
            if np.array_equal(values, before, equal_nan=True):
                break
        return values

    def _vectors(self, values: Array) -> Array:
        """From each sensor to its target, in its own axes."""
        problem, sensor = self.problem, self.problem.plots.sensor
        elevation, blind = values[:, ELEVATION].copy(), np.isnan(values[:, ELEVATION])
        axes = (problem.nominal @ self.calibration.rotation)[sensor[blind]]
        triples = values[blind][:, [RANGE, AZIMUTH, ALTITUDE]]
        elevation[blind] = problem.sensors.earth.elevation(self.sites[sensor[blind]], axes, triples)
        distances = np.where(np.isnan(values[:, RANGE]), self._distances, np.abs(values[:, RANGE]))
        return to_bearing(values[:, AZIMUTH], elevation) * distances[:, None]

    @cached_property
    def _distances(self) -> Array:
        """For plots without a range, where it matters: the fused one, or a neighbour's."""
        plots, refraction = self.problem.plots, self.calibration["refraction"]
        distances = np.full(len(plots), self.model.network.scales.reach)
        blind = np.isnan(plots.values[:, RANGE])
        for s in np.unique(plots.sensor[blind]):
            if not (self.calibration.position[s].any() or np.any(refraction)):
                continue
            placed = plots.sensor[self._fused.plot] == s
            if not placed.any():
                raise InputError(
                    f"{self.problem.sensors.names[s]} has a position offset or refraction, which "
                    "needs each target's range, and no other sensor saw its targets; correct its "
                    "site in the sensors file, and solve with --estimate rotation"
                )
            known, order = self._fused.plot[placed], np.argsort(self._fused.plot[placed])
            fused = np.linalg.norm(self._fused.position[placed] - self.sites[s], axis=1)
            wanted = np.flatnonzero((plots.sensor == s) & blind)
            distances[wanted] = np.interp(wanted, known[order], fused[order])
        return distances

    @cached_property
    def _fused(self) -> Fused:
        self.problem.check_overlap()
        return fuse(judge(self.model, self.calibration))

    def positions(self) -> pl.DataFrame:
        fused, earth = self._fused.distinct(), self.problem.sensors.earth
        place = zip(
            FLAT if earth.origin is None else GEODETIC,
            earth.to_places(fused.position).T,
            strict=True,
        )
        targets = pl.Series(self.problem.targets, dtype=pl.String).gather(fused.target)
        return pl.DataFrame({"time_s": fused.time, "target": targets, **dict(place)})
