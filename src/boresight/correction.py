"""Apply a result to measurements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from .campaign.campaign import Campaign, as_file, extras
from .campaign.schema import FLAT, GEODETIC, READINGS, TO_SI
from .errors import InputError
from .geometry import Array, to_angles, to_bearing
from .model import Model
from .problem import ALTITUDE, AZIMUTH, ELEVATION, RANGE
from .problem.reading import from_campaign
from .result import Result
from .scoring.fused import Fused, fuse
from .scoring.judged import Judged, calibration_of

MARK = "corrected_by"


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
        if self.calibration.time_offset.any():
            self.problem = self.problem.with_settings(estimate=("rotation", "time_offset"))
        self.as_read = np.argsort(self.problem.plots.row)

    def times(self) -> Array:
        plots = self.problem.plots
        return (plots.time - self.calibration.time_offset[plots.sensor, 0])[self.as_read]

    def readings(self) -> Array:
        problem, calibration, sensor = self.problem, self.calibration, self.problem.plots.sensor
        sensors, values = problem.sensors, problem.plots.values.copy()
        values[:, RANGE] -= calibration.range_offset[sensor, 0]
        values[:, RANGE] = np.abs(values[:, RANGE]) / (1 + calibration.range_gain[sensor, 0])
        sites = sensors.sites + np.einsum("sij,sj->si", sensors.local_axes, calibration.position)
        elevation, blind = values[:, ELEVATION].copy(), np.isnan(values[:, ELEVATION])
        axes = (problem.nominal @ calibration.rotation)[sensor[blind]]
        triples = values[blind][:, [RANGE, AZIMUTH, ALTITUDE]]
        elevation[blind] = sensors.earth.elevation(sites[sensor[blind]], axes, triples)
        bearings = to_bearing(values[:, AZIMUTH], elevation)
        vectors = np.einsum("nij,nj->ni", calibration.rotation[sensor], bearings)
        if calibration.position.any():
            shift = np.einsum("sij,si->sj", sensors.mountings, calibration.position)
            vectors = vectors * self._distances(values[:, RANGE], sites)[:, None] + shift[sensor]
            values[:, RANGE] = np.linalg.norm(vectors, axis=1) + 0 * values[:, RANGE]
        values[:, AZIMUTH], elevation = to_angles(vectors)
        values[~blind, ELEVATION] = elevation[~blind]
        return values[self.as_read]

    def _distances(self, ranges: Array, sites: Array) -> Array:
        """To move a bearing to another site takes a range: the fused one, or a neighbour's."""
        plots, distances = self.problem.plots, ranges.copy()
        for s in np.unique(plots.sensor[np.isnan(ranges)]):
            placed = plots.sensor[self._fused.plot] == s
            if not placed.any():
                raise InputError(
                    f"{self.problem.sensors.names[s]} has a position offset, which needs each "
                    "target's range, and no other sensor saw its targets; correct its site in the "
                    "sensors file, and solve without --estimate position"
                )
            known, order = self._fused.plot[placed], np.argsort(self._fused.plot[placed])
            fused = np.linalg.norm(self._fused.position[placed] - sites[s], axis=1)
            wanted = np.flatnonzero((plots.sensor == s) & np.isnan(ranges))
            distances[wanted] = np.interp(wanted, known[order], fused[order])
        return distances

    @cached_property
    def _fused(self) -> Fused:
        self.problem.check_overlap()
        return fuse(Judged.at(Model(self.problem), self.calibration))

    def positions(self) -> pl.DataFrame:
        fused, earth = self._fused.distinct(), self.problem.sensors.earth
        place = zip(
            FLAT if earth.origin is None else GEODETIC,
            earth.to_places(fused.position).T,
            strict=True,
        )
        targets = pl.Series(self.problem.targets, dtype=pl.String).gather(fused.target)
        return pl.DataFrame({"time_s": fused.time, "target": targets, **dict(place)})
