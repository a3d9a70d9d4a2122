"""Results as CSV: one row for each run and sensor."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from ..campaign.schema import FLAT
from ..files.writing import to_csv
from ..result import Result, SensorResult
from .results import ANGLES

_RUN = ("campaign", "run", "solver", "status", "verdict", "reason", "iterations", "seconds")


def write_csv(results: Sequence[Result], path: Path | None) -> str:
    """To `path`, or returned as text. `yaw_deg` and so on are the orientation, as for truth."""
    rows = [
        {key: getattr(result, key) for key in _RUN} | cells
        for result in results
        for cells in list(map(_cells, result.sensors)) or [{}]
    ]
    return to_csv(pl.DataFrame(rows, infer_schema_length=None), path)


def _cells(sensor: SensorResult) -> dict[str, Any]:
    cells: dict[str, Any] = {"sensor": sensor.name}
    for pattern, keys, values in (
        ("{}_deg", ANGLES, sensor.orientation_deg),
        ("misalignment_{}_deg", ANGLES, sensor.misalignment_deg),
        ("sigma_{}_deg", "zyx", sensor.sigma_deg),
        ("quaternion_{}", "xyzw", sensor.quaternion_xyzw),
        ("offset_{}", FLAT, sensor.position_offset_m),
        ("sigma_offset_{}", FLAT, sensor.sigma_position_offset_m),
    ):
        cells |= zip(map(pattern.format, keys), values or [None] * 3, strict=True)
    for key in ("range_offset_m", "range_gain", "time_offset_s"):
        cells |= {name: getattr(sensor, name) for name in (key, f"sigma_{key}")}
    residuals = {f"residual_{key}": value for key, value in sensor.residual_rms.after}
    return cells | {"error_mrad": sensor.error_mrad} | dict(sensor.observations) | residuals
