"""A campaign: the tables as they were recorded, in canonical columns and units."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError
from ..files.writing import to_csv
from ..geometry import Array, Earth, from_euler
from ..problem import Plots, Problem, Reference, Sensors, Settings
from .roles import ANGLES, COLUMNS, FLAT, GEODETIC, READINGS, SIGMAS

TO_SI = np.array([1, np.pi / 180, np.pi / 180, 1])  # of `READINGS` and `SIGMAS`


@dataclass(frozen=True, eq=False)
class SourceFile:
    """A file's bytes (none for a data frame), and the `summary` of how it was understood."""

    summary: dict[str, Any]
    content: bytes


@dataclass(frozen=True, eq=False)
class Campaign:
    """Each table has the `COLUMNS` of its role and, if it was read from files, three more.

    `extra` holds a row's other columns as JSON; `file` (from 1) and `line` say where it stood.
    dated: times are seconds since 1970.
    """

    sensors: pl.DataFrame
    measurements: pl.DataFrame
    reference: pl.DataFrame | None = None
    truth: pl.DataFrame | None = None
    files: tuple[SourceFile, ...] = ()
    dated: bool = False

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Those that it has, by role."""
        return {role: table for role in COLUMNS if (table := getattr(self, role)) is not None}

    @cached_property
    def sha256(self) -> str:
        """Identifies the data, whatever its files' format, their number and the order of rows.

        Stores keep this hash, so its recipe can never change.
        """
        digest = hashlib.sha256()
        for role, table in self.tables.items():
            keys = [*COLUMNS[role], "extra"]
            digest.update(f"{role} {len(table)}\n".encode())
            for column in table.select(keys).sort(keys, nulls_last=True):
                digest.update(column.is_null().to_numpy().tobytes())
                known = column.drop_nulls()
                if column.dtype == pl.String:
                    digest.update(known.str.len_bytes().to_numpy().astype("<u4").tobytes())
                    digest.update(known.str.join("").item().encode())
                else:
                    digest.update((known.to_numpy().astype("<f8") + 0.0).tobytes())
        return digest.hexdigest()

    @property
    def date(self) -> str | None:
        """The UTC date of the first measurement, if the times are dated."""
        first = float(self.measurements["time_s"].to_numpy().min())
        if not (self.dated and 0 < first < 1e11):
            return None
        return datetime.fromtimestamp(first, UTC).date().isoformat()

    def problem(self, settings: Settings | None = None) -> Problem:
        """The campaign as solvers see it."""
        names, rows = self.sensors["sensor"], self.measurements
        geodetic = not self.sensors["lat_deg"].has_nulls()
        place = GEODETIC if geodetic else FLAT
        earth = Earth(self.sensors.select(GEODETIC[:2]).row(0) if geodetic else None)
        sensors = Sensors(
            tuple(names),
            earth.to_world(_array(self.sensors, place)),
            from_euler(np.radians(np.nan_to_num(_array(self.sensors, ANGLES)))),
            _array(self.sensors, SIGMAS) * TO_SI,
            np.radians(self.sensors["prior_sigma_deg"].to_numpy()),
            earth,
        )
        targets = rows["target"].unique().sort()
        plots = Plots(
            _codes(rows["sensor"], names),
            _codes(rows["target"], targets),
            rows["time_s"].to_numpy(),
            _array(rows, READINGS) * TO_SI,
            np.arange(len(rows)),
        )
        reference = truth = None
        if self.reference is not None:
            points = self.reference.filter(pl.col("target").is_in(targets.implode()))
            reference = Reference(
                _codes(points["target"], targets),
                points["time_s"].to_numpy(),
                earth.to_world(_array(points, place)),
                points["sigma_m"].to_numpy(),
            )
        if self.truth is not None:
            truth = np.full((len(names), 3, 3), np.nan)
            angles = np.radians(_array(self.truth, ANGLES))
            truth[_codes(self.truth["sensor"], names)] = from_euler(angles)
        return Problem(sensors, plots, tuple(targets), reference, settings or Settings(), truth)

    def check(self) -> None:
        """Raise unless there is something to calibrate, and any reference bears on it."""
        problem = self.problem()
        if self.reference is not None and problem.reference is None:
            raise InputError(
                f"the reference shares no target with the measurements (it has "
                f"{self.reference['target'][0]!r}, they have {problem.targets[0]!r}); use one name"
            )
        if problem.reference is not None:
            ours, theirs = problem.plots.time, problem.reference.time
            if theirs.min() > ours.max() + 60 or theirs.max() < ours.min() - 60:
                raise InputError(
                    f"the reference (from {theirs.min():.0f} s) and the measurements (from "
                    f"{ours.min():.0f} s) share no time; put them on one clock"
                )
        problem.check_overlap()

    def summary(self) -> dict[str, Any]:
        """What was understood, as JSON."""
        time, elevation = pl.col("time_s"), pl.col("el_deg").count() > 0
        ranged = pl.when(pl.col("range_m").count() > 0).then(pl.lit("3d")).otherwise(pl.lit("2d"))
        seen = self.measurements.group_by("sensor").agg(
            kind=pl.when(elevation).then(ranged).otherwise(pl.lit("altitude")),
            rows=pl.len(),
            targets=pl.col("target").n_unique(),
            first_s=time.min(),
            last_s=time.max(),
        )
        sensors = self.sensors.select("sensor").join(seen, "sensor", "left", maintain_order="left")
        sensors = sensors.with_columns(pl.col("rows", "targets").fill_null(0))
        return {
            "files": [file.summary for file in self.files],
            "sensors": sensors.rename({"sensor": "name"}).to_dicts(),
            "targets": self.measurements["target"].n_unique(),
            "dated": self.dated,
        }

    def write(self, folder: Path) -> list[Path]:
        """Write each table as `ROLE.csv`. Reading them back gives the same `sha256`."""
        for role, table in self.tables.items():
            to_csv(as_file(table), folder / f"{role}.csv")
        return [folder / f"{role}.csv" for role in self.tables]


def as_file(table: pl.DataFrame) -> pl.DataFrame:
    """A campaign's table as users write it: `extra` spread out, and no empty columns."""
    own = table.drop("extra", "file", "line", strict=False)
    needed = [column for column in own if column.null_count() < len(own)]
    return pl.DataFrame([*needed, *extras(table, taken=[column.name for column in needed])])


def extras(table: pl.DataFrame, taken: list[str] | None = None) -> list[pl.Series]:
    """The columns in `extra`, renamed if their names are `taken`."""
    if "extra" not in table.columns or table["extra"][0] is None:
        return []
    fields = pl.Struct(dict.fromkeys(json.loads(table["extra"][0]), pl.String))
    columns = table["extra"].str.json_decode(fields).struct.unnest()
    return [c.alias(f"{c.name} as read") if c.name in (taken or ()) else c for c in columns]


def _array(table: pl.DataFrame, keys: tuple[str, ...]) -> Array:
    return table.select(keys).to_numpy(order="c").astype(float, copy=False)


def _codes(values: pl.Series, names: pl.Series) -> Array:
    return values.replace_strict(names, pl.int_range(len(names), eager=True)).to_numpy()
