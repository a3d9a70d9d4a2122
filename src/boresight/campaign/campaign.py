"""A campaign: the tables as they were recorded, in canonical columns and units."""

import hashlib
import json
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from ..files.headers import understand
from ..files.writing import to_csv
from .schema import COLUMNS, FLAT, GEODETIC, HEIGHTS, filled, keys_of, padded
from .sightings import Sightings


@dataclass(frozen=True, eq=False)
class SourceFile:
    """A file's bytes (none for a data frame), and the `summary` of how it was understood."""

    summary: dict[str, Any]
    content: bytes


@dataclass(frozen=True, eq=False)
class Campaign:
    """Each table has the `COLUMNS` of its role, and those of `OPTIONAL` that hold a value.

    A table that was read from files has three more: `extra` holds a row's other columns as JSON;
    `file` (from 1) and `line` say where it stood. A null time marks a still target, a null target
    a plot without a name, and a null site one that is unknown or on a platform.
    dated: times are seconds since 1970. options: the `ReadOptions` that it was read with.
    """

    sensors: pl.DataFrame
    measurements: pl.DataFrame
    reference: pl.DataFrame | None = None
    truth: pl.DataFrame | None = None
    files: tuple[SourceFile, ...] = ()
    dated: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    platforms: pl.DataFrame | None = None

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Those that it has, by role."""
        return {role: table for role in COLUMNS if (table := getattr(self, role)) is not None}

    @cached_property
    def sha256(self) -> str:
        """Identifies the data, whatever its files' format, their number and the order of rows.

        Stores keep this hash, so its recipe can never change. An optional column counts, with
        its name, only where it is given.
        """
        digest = hashlib.sha256()
        for role, table in self.tables.items():
            keys = [*keys_of(role, table), "extra"]
            digest.update(f"{role} {len(table)}\n".encode())
            for column in table.select(keys).sort(keys, nulls_last=True):
                if column.name not in (*COLUMNS[role], "extra"):
                    digest.update(column.name.encode())
                digest.update(column.is_null().to_numpy().tobytes())
                known = column.drop_nulls()
                if column.dtype == pl.String:
                    digest.update(known.str.len_bytes().to_numpy().astype("<u4").tobytes())
                    for start in range(0, len(known), 10_000):  # not all the text at once
                        digest.update(known.slice(start, 10_000).str.join("").item().encode())
                else:
                    digest.update((known.to_numpy().astype("<f8") + 0.0).tobytes())
        return digest.hexdigest()

    @property
    def geodetic(self) -> bool:
        """Whether its positions are latitude, longitude and height."""
        return any(filled(table, "lat_deg") for table in self.tables.values())

    @property
    def warnings(self) -> list[str]:
        """The doubts about its files, which bear on every result."""
        files = (file.summary for file in self.files)
        return [f"{own['name']}: {text}." for own in files for text in _doubts(own)]

    @property
    def date(self) -> str | None:
        """The UTC date of the first measurement, if the times are dated."""
        first = self.measurements["time_s"].min()
        if not (self.dated and isinstance(first, float) and 0 < first < 1e11):
            return None
        return datetime.fromtimestamp(first, UTC).date().isoformat()

    def plots(self, rows: list[int]) -> pl.DataFrame:
        """The measurements with these numbers (from 1), each with its file's name and line."""
        names = dict(enumerate((file.summary["name"] for file in self.files), 1))
        chosen = self.measurements.with_row_index("row", 1).filter(pl.col("row").is_in(rows))
        file = pl.col("file").replace_strict(names, default=None, return_dtype=pl.String)
        return chosen.with_columns(file).drop("extra")

    def summary(self) -> dict[str, Any]:
        """What was understood, as JSON."""
        time, sightings = pl.col("time_s"), Sightings.of(self.sensors, self.measurements)
        seen = self.measurements.group_by("sensor").agg(
            rows=pl.len(),
            targets=pl.col("target").drop_nulls().n_unique(),
            first_s=time.min(),
            last_s=time.max(),
        )
        kinds = pl.Series(sightings.kinds(len(self.sensors)), dtype=pl.String)
        sensors = self.sensors.select("sensor", kind=kinds).join(
            seen, "sensor", "left", maintain_order="left"
        )
        sensors = sensors.with_columns(pl.col("rows", "targets").fill_null(0))
        return {
            "files": [file.summary for file in self.files],
            "sensors": sensors.rename({"sensor": "name"}).to_dicts(),
            "targets": self.measurements["target"].drop_nulls().n_unique(),
            "notes": sightings.notes + sightings.warnings,
            "dated": self.dated,
            "options": self.options,
        }

    def write(self, folder: Path) -> list[Path]:
        """Write each table as `ROLE.csv`. Reading them back gives the same `sha256`."""
        for role, table in self.tables.items():
            file = as_file(table)
            if role == "sensors" and not {"north_m", "lat_deg", "platform"} & set(file.columns):
                file = padded(file, *(GEODETIC if self.geodetic else FLAT))  # empty means unknown
            to_csv(file, folder / f"{role}.csv")
        return [folder / f"{role}.csv" for role in self.tables]


def as_file(table: pl.DataFrame) -> pl.DataFrame:
    """A campaign's table as users write it: `extra` spread out, and no empty columns."""
    own = table.drop("extra", "file", "line", strict=False)
    needed = [column for column in own if column.null_count() < len(own)]
    return pl.DataFrame([*needed, *extras(table)])


def extras(table: pl.DataFrame) -> list[pl.Series]:
    """The columns in `extra`."""
    if "extra" not in table.columns or table["extra"][0] is None:
        return []
    fields = pl.Struct(dict.fromkeys(json.loads(table["extra"][0]), pl.String))
    return table["extra"].str.json_decode(fields).struct.unnest().get_columns()


def _doubts(summary: dict[str, Any]) -> list[str]:
    """Of one file. Version 0.1.0 noted none, and kept survey heights without using them."""
    if "warnings" in summary:
        return list(summary["warnings"])
    return [
        f"the column {header!r} was only kept when it was imported, and is not used; import the "
        "file again"
        for header in summary.get("kept", ())
        if (column := understand(header, summary["role"])) and column.quantity.column in HEIGHTS
    ]
