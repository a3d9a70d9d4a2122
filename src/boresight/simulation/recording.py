"""A simulated campaign as the tables that a real one would have."""

from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..campaign.campaign import Campaign
from ..campaign.schema import (
    ANGLES,
    COLUMNS,
    DISTORTION,
    FLAT,
    GEODETIC,
    LEVER,
    PINHOLE,
    PIXELS,
    READINGS,
    SIGMAS,
    TO_SI,
    XYZ,
    dtype,
    keys_of,
)
from ..declared.blocks import BIASES
from ..files.writing import filling
from ..geometry import Array, to_bearing, to_euler
from ..problem import AZIMUTH, ELEVATION, RANGE
from .draw import LENS, Simulated, simulate
from .scenario import Scenario


def write_simulation(scenario: Scenario, folder: Path) -> list[Path]:
    """Write the tables, and `scenario.json`. Only an earlier simulation is overwritten."""
    campaign, recipe = to_campaign(simulate(scenario)), folder / "scenario.json"
    with filling(folder, [f"{role}.csv" for role in COLUMNS], mine=recipe.exists()) as draft:
        (draft / recipe.name).write_text(scenario.model_dump_json(indent=1))
        return [folder / path.name for path in campaign.write(draft)]


def to_campaign(simulated: Simulated) -> Campaign:
    """The truth table also has the sensors' biases that were simulated, as further columns."""
    problem, true = simulated.problem, simulated.calibration
    sensors, plots, earth = problem.sensors, problem.plots, problem.sensors.earth
    names, targets = np.array(sensors.names), np.array(problem.targets)
    place = FLAT if earth.origin is None else GEODETIC
    sites = np.where(
        (sensors.unsurveyed | sensors.moving)[:, None], np.nan, earth.to_places(sensors.sites)
    )
    listing = _named(place, sites) | _named(SIGMAS, sensors.sigmas / TO_SI) | {"sensor": names}
    readings = _named(READINGS, plots.values / TO_SI) | {"sensor": names[plots.sensor]}
    if problem.has_names:
        readings["target"] = targets[plots.target]
    if problem.platforms is not None or not problem.still.all():
        readings["time_s"] = plots.time
    _in_other_forms(simulated, listing, readings)
    reference = poses = None
    if (track := problem.reference) is not None:
        points = {"target": targets[track.target], "sigma_m": track.sigma}
        points |= {} if problem.still.all() else {"time_s": track.time}
        reference = _table("reference", points | _named(place, earth.to_places(track.position)))
    if (log := problem.platforms) is not None:
        listing["platform"] = [(*log.names, None)[p] for p in sensors.platform]
        listing |= _named(LEVER, np.where(sensors.moving[:, None], sensors.levers, np.nan))
        places = earth.to_places(log.position)
        angles = _named(ANGLES, np.degrees(to_euler(earth.local_axes(places).mT @ log.attitude)))
        stamps = {"time_s": log.time, "platform": np.array(log.names)[log.platform]}
        poses = _table("platforms", stamps | _named(place, places) | angles)
    whole = np.degrees(to_euler(sensors.mountings @ true.rotation))
    truth = _table("truth", {"sensor": names} | _named(ANGLES, whole))
    biases = _named(
        ("range_offset_m", "range_gain", "time_offset_s", *(f"offset_{key}" for key in FLAT)),
        np.hstack([true.range_offset, true.range_gain, true.time_offset, true.position]) + 0.0,
    )
    for block in BIASES:
        if block.owner == "sensor" and block.name in true.further:
            keys = tuple(f"{block.key}_{n + 1}" for n in range(block.size))
            keys = keys if block.size > 1 else (block.key,)
            biases |= _named(keys, true.further[block.name] * block.per_si + 0.0)
    return Campaign(
        _table("sensors", listing),
        _table("measurements", readings),
        reference,
        truth.with_columns(**{key: values for key, values in biases.items() if values.any()}),
        platforms=poses,
    )


def _in_other_forms(
    simulated: Simulated, listing: dict[str, Any], readings: dict[str, Any]
) -> None:
    """Give the lidars x, y and z, and the cameras pixels and a lens, in place of their angles."""
    sensors, plots = simulated.problem.sensors, simulated.problem.plots
    if not {"xyz", "pixels"} & set(simulated.forms):
        return
    lidars, cameras = (np.array(simulated.forms) == form for form in ("xyz", "pixels"))
    bearings = to_bearing(plots.values[:, AZIMUTH], plots.values[:, ELEVATION])
    scanned, imaged = lidars[plots.sensor], cameras[plots.sensor]
    readings |= _named(XYZ, np.where(scanned[:, None], bearings * plots.values[:, [RANGE]], np.nan))
    readings["axes"] = ["frd" if own else None for own in scanned]
    readings |= _named(PIXELS, np.where(imaged[:, None], LENS.to_pixels(bearings), np.nan))
    for key in READINGS:
        readings[key] = np.where(scanned | imaged, np.nan, readings[key])
    if cameras.any():
        only = np.where(cameras, 1, np.nan)[:, None]
        listing |= _named((*PINHOLE, *DISTORTION), only * astuple(LENS))
        listing |= _named(ANGLES, only * np.degrees(to_euler(sensors.mountings)))
        listing["sigma_px"] = sensors.sigmas[:, AZIMUTH] * sensors.focals
        for key in ("sigma_az_deg", "sigma_el_deg"):
            listing[key] = np.where(cameras, np.nan, listing[key])


def _named(keys: tuple[str, ...], rows: Array) -> dict[str, Any]:
    return dict(zip(keys, rows.T, strict=True))


def _table(role: str, columns: dict[str, Any]) -> pl.DataFrame:
    given = pl.DataFrame(columns, nan_to_null=True)
    return given.select(
        key if key in columns else pl.lit(None, dtype(key)).alias(key)
        for key in (*keys_of(role, given), "extra")
    )
