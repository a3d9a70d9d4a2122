"""A simulated campaign as the tables that a real one would have."""

from pathlib import Path

import numpy as np
import polars as pl

from ..campaign.campaign import Campaign
from ..campaign.schema import ANGLES, COLUMNS, FLAT, GEODETIC, READINGS, SIGMAS, TO_SI, dtype
from ..files.writing import filling
from ..geometry import Array, to_euler
from .draw import Simulated, simulate
from .scenario import Scenario


def write_simulation(scenario: Scenario, folder: Path) -> list[Path]:
    """Write the tables, and `scenario.json`. Only an earlier simulation is overwritten."""
    campaign, recipe = to_campaign(simulate(scenario)), folder / "scenario.json"
    with filling(folder, [f"{role}.csv" for role in COLUMNS], mine=recipe.exists()) as draft:
        (draft / recipe.name).write_text(scenario.model_dump_json(indent=1))
        return [folder / path.name for path in campaign.write(draft)]


def to_campaign(simulated: Simulated) -> Campaign:
    """The truth table also has the biases that were simulated, as further columns."""
    problem, true = simulated.problem, simulated.calibration
    sensors, plots, earth = problem.sensors, problem.plots, problem.sensors.earth
    names, targets = np.array(sensors.names), np.array(problem.targets)
    place = FLAT if earth.origin is None else GEODETIC
    sites = _named(place, earth.to_places(sensors.sites)) | _named(SIGMAS, sensors.sigmas / TO_SI)
    readings = _named(READINGS, plots.values / TO_SI)
    readings |= {"time_s": plots.time, "target": targets[plots.target]}
    reference = None
    if (track := problem.reference) is not None:
        points = {"time_s": track.time, "target": targets[track.target], "sigma_m": track.sigma}
        reference = _table("reference", points | _named(place, earth.to_places(track.position)))
    truth = _table("truth", {"sensor": names} | _named(ANGLES, np.degrees(to_euler(true.rotation))))
    biases = _named(
        ("range_offset_m", "range_gain", "time_offset_s", *(f"offset_{key}" for key in FLAT)),
        np.hstack([true.range_offset, true.range_gain, true.time_offset, true.position]) + 0.0,
    )
    return Campaign(
        _table("sensors", sites | {"sensor": names}),
        _table("measurements", readings | {"sensor": names[plots.sensor]}),
        reference,
        truth.with_columns(**{key: values for key, values in biases.items() if values.any()}),
    )


def _named(keys: tuple[str, ...], rows: Array) -> dict[str, Array]:
    return dict(zip(keys, rows.T, strict=True))


def _table(role: str, columns: dict[str, Array]) -> pl.DataFrame:
    given = pl.DataFrame(columns, nan_to_null=True)
    return given.select(
        key if key in columns else pl.lit(None, dtype(key)).alias(key)
        for key in (*COLUMNS[role], "extra")
    )
