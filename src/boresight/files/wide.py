"""Wide tables, which have a group of columns for each sensor, as one row for each plot."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..errors import InputError
from .headers import is_mapped, meaning, split_sensor
from .table import Request, Table
from .vocabulary import SIGHTING


def to_long(name: str, table: Table, request: Request) -> Table:
    """Columns that name no sensor are shared by all. Any other table is returned as it is."""
    frame: pl.DataFrame = table.frame
    understood = {h: column for h in frame.columns if (column := meaning(h, request))}
    if any(column.quantity.column == "sensor" for column in understood.values()):
        return table
    groups: dict[str, dict[str, str]] = {}
    for header in frame.columns:
        if header in understood or is_mapped(header, request):
            continue
        owner = split_sensor(header, request.sensors)
        if (
            owner
            and (twin := groups.setdefault(owner[0], {}).setdefault(owner[1], header)) != header
        ):
            raise InputError(f"{name}: {twin!r} and {header!r} are one column; remove one")
    if not any(meaning(rest, request) for group in groups.values() for rest in group):
        return table

    shared = frame.drop(header for group in groups.values() for header in group.values())
    parts, rows = [], []
    for sensor, group in groups.items():
        own = frame.select(
            pl.col(header).cast(pl.String).alias(key) for key, header in group.items()
        )
        readings = [
            key
            for key in group
            if not (column := meaning(key, request)) or column.quantity not in SIGHTING
        ]
        seen = own.select(pl.any_horizontal(pl.col(readings or list(group)).is_not_null()))
        seen_or_bad = seen.to_series() | table.faults.is_not_null()
        part = shared.with_columns(*own, sensor=pl.lit(sensor))
        parts.append(part.filter(seen_or_bad))
        rows.append(seen_or_bad.arg_true().to_numpy())
    origin = np.concatenate(rows)
    order = np.argsort(origin, kind="stable")
    table.notes.append(f"a wide table, with columns for {', '.join(groups)}")
    return replace(table.take(origin[order]), frame=pl.concat(parts, how="diagonal_relaxed")[order])
