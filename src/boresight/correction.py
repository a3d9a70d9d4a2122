"""Apply a result to measurements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from .campaign.campaign import Campaign, as_file, extras
from .campaign.schema import FLAT, GEODETIC
from .campaign.sightings import as_read
from .core import Model
from .core.biases import added
from .core.pointing import aimed
from .core.poses import AXES, ORIGIN, of_plots
from .errors import InputError
from .geometry import Array, to_angles, unit
from .problem import ALTITUDE, AZIMUTH, RANGE, UNNAMED
from .problem.reading import from_campaign
from .result import Result
from .scoring.fused import Fused, fuse
from .scoring.judged import judge
from .scoring.matching import as_solved

MARK = "corrected_by"
COMMON = "common_target"
_KEPT = ("window_s", "static", "surface", "fix", "match")  # of the settings of the run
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
    table = as_read(data.sensors, data.measurements, correction.readings())
    table = as_file(table.with_columns(pl.col("time_s") - pl.Series(correction.delays())))
    if result.match != "names":
        table = table.drop(COMMON, strict=False)
        beside = table.columns.index("target" if "target" in table.columns else "sensor")
        table = table.insert_column(beside + 1, correction.targets())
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


def _with_sites(sensors: pl.DataFrame, result: Result) -> pl.DataFrame:
    """With the sites that were found, which are then the nominal ones."""
    found = [{"sensor": sensor.name, **sensor.site} for sensor in result.sensors if sensor.site]
    return sensors.update(pl.DataFrame(found), on="sensor") if found else sensors


class _Correction:
    def __init__(self, campaign: Campaign, result: Result) -> None:
        kept = {key: result.settings[key] for key in _KEPT if key in result.settings}
        held = campaign.reference is not None and result.settings.get("holdout_reference", False)
        campaign = replace(campaign, sensors=_with_sites(campaign.sensors, result))
        self.raw = from_campaign(campaign, holdout_reference=held, **kept)
        self.problem, self.calibration = as_solved(self.raw, result)
        self.model, self.rows = Model.of(self.problem), len(campaign.measurements)

    def delays(self) -> Array:
        delays = np.zeros(self.rows)
        delays[self.raw.plots.row] = self.raw.plots.time
        delays[self.problem.plots.row] -= self.problem.plots.time
        return delays

    def targets(self) -> pl.Series:
        plots, names = self.problem.plots, np.full(self.rows, UNNAMED, object)
        names[plots.row] = np.array(self.problem.targets, object)[plots.target]
        return pl.Series(COMMON, names.tolist(), pl.String).replace(UNNAMED, None)

    def readings(self) -> Array:
        """For each row of the campaign; NaN for one that made no plot."""
        problem, calibration, sensor = self.problem, self.calibration, self.problem.plots.sensor
        values = self._unbiased()
        shift = np.einsum("sij,si->sj", problem.sensors.mountings, calibration.position)
        vectors = np.einsum("nij,nj->ni", calibration.rotation[sensor], self._vectors(values))
        vectors += shift[sensor]
        turned = np.column_stack([np.linalg.norm(vectors, axis=1), *to_angles(vectors)])
        values[:, :ALTITUDE] = np.where(np.isnan(values[:, :ALTITUDE]), np.nan, turned)
        by_row = np.full((self.rows, values.shape[1]), np.nan)
        by_row[problem.plots.row] = values
        return by_row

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
        bearings = aimed(self.model.network, self.calibration, values, np.arange(len(values)))
        fused, ranges = self._placed, np.abs(values[:, RANGE])
        lengths = np.linalg.norm(fused, axis=1)
        bearings = np.where(np.isnan(values[:, [AZIMUTH]]), fused / lengths[:, None], bearings)
        return bearings * np.where(np.isnan(ranges), lengths, ranges)[:, None]

    @cached_property
    def _placed(self) -> Array:
        """For plots without a range or an azimuth, where it matters: the vector in sensor axes to
        the fused target, or to a neighbour's."""
        problem, plots, network = self.problem, self.problem.plots, self.model.network
        vectors = np.tile([network.scales.reach, 0.0, 0.0], (len(plots), 1))
        blind = np.isnan(plots.values[:, [RANGE, AZIMUTH]]).any(axis=1)
        for s in np.unique(plots.sensor[blind]):
            if not (self.calibration.position[s].any() or np.any(self.calibration["refraction"])):
                continue
            placed = plots.sensor[self._fused.plot] == s
            if not placed.any():
                raise InputError(
                    f"{problem.sensors.names[s]} has a position offset or refraction, which "
                    "needs each target's range, and no other sensor saw its targets; correct its "
                    "site in the sensors file, and solve with --estimate rotation"
                )
            known, order = self._fused.plot[placed], np.argsort(self._fused.plot[placed])
            poses = of_plots(problem, self.calibration, network.poses(self.calibration), known)
            offsets = self._fused.position[placed] - poses[:, ORIGIN]
            fused = (poses[:, AXES] @ offsets[..., None])[order, :, 0]
            wanted = np.flatnonzero((plots.sensor == s) & blind)
            between = [np.interp(wanted, known[order], axis) for axis in fused.T]
            lengths = np.interp(wanted, known[order], np.linalg.norm(fused, axis=1))
            vectors[wanted] = unit(np.column_stack(between)) * lengths[:, None]
        return vectors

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
        time = np.where(self.problem.still[fused.target], np.nan, fused.time)
        columns = {"time_s": pl.Series(time, nan_to_null=True), "target": targets, **dict(place)}
        return pl.DataFrame(columns).drop(["time_s"] * bool(self.problem.still.all()))
