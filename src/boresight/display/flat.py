"""Results as CSV: one row for each run and sensor."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from ..campaign.schema import FLAT, LEVER
from ..declared.blocks import ANGLES, BIASES, BY_NAME, Block
from ..files.writing import to_csv
from ..result import Result, SensorResult
from .biases import pair

_POSITION = BY_NAME["position"]
_RUN = ("campaign", "run", "solver", "status", "verdict", "reason", "iterations", "seconds")


def write_csv(results: Sequence[Result], path: Path | None) -> str:
    """To `path`, or returned as text. `yaw_deg` and so on are the orientation, as for truth."""
    rows = [
        {key: getattr(result, key) for key in _RUN} | cells | _judgements(result, cells)
        for result in results
        for cells in list(map(_cells, result.sensors)) or [{}]
    ]
    return to_csv(pl.DataFrame(rows, infer_schema_length=None), path)


def _judgements(result: Result, cells: dict[str, Any]) -> dict[str, Any]:
    outcomes = result.tolerance.sensors if result.tolerance else {}
    return {"certified": result.certified, "tolerance": outcomes.get(cells.get("sensor", ""))}


def _cells(sensor: SensorResult) -> dict[str, Any]:
    cells: dict[str, Any] = {"sensor": sensor.name}
    for pattern, keys, values in (
        ("{}_deg", ANGLES, sensor.orientation_deg),
        ("misalignment_{}_deg", ANGLES, sensor.misalignment_deg),
        ("sigma_{}_deg", "zyx", sensor.sigma_deg),
        ("quaternion_{}", "xyzw", sensor.quaternion_xyzw),
    ):
        cells |= zip(map(pattern.format, keys), values or [None] * 3, strict=True)
    for block in sorted(BIASES, key=lambda block: block is not _POSITION):
        if block.owner == "sensor":
            for prefix, values in zip(("", "sigma_"), pair(sensor, block), strict=True):
                parts = [values] * block.size if block.size == 1 or values is None else values
                cells |= zip((prefix + name for name in _columns(block)), parts, strict=True)
    cells |= (sensor.site or {}) | dict(zip(LEVER, sensor.lever_m or (), strict=False))
    residuals = {f"residual_{key}": value for key, value in sensor.residual_rms.after}
    return cells | {"error_mrad": sensor.error_mrad} | dict(sensor.observations) | residuals


def _columns(block: Block) -> list[str]:
    if block is _POSITION:
        return [f"offset_{axis}" for axis in FLAT]
    return [block.key + f"_{k + 1}" * (block.size > 1) for k in range(block.size)]
