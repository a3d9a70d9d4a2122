"""What each of the four kinds of table must hold."""

from pathlib import Path

import polars as pl

from ..errors import InputError, unknown
from ..files import limits
from .columns import Columns
from .schema import ANGLES, FLAT, GEODETIC, READINGS, SIGMAS


def check_sensors(file: Columns) -> None:
    """One row for each sensor, with a whole site."""
    if len(file.frame) > limits.MOST_SENSORS:
        raise InputError(
            f"{file.source.name}: {len(file.frame):,} sensors, and the limit is "
            f"{limits.MOST_SENSORS:,}; is this the sensors file? If so, split the network"
        )
    _one_row_each(file)
    geodetic = _filled(file, "lat_deg") or not _filled(file, "north_m")
    _place(file, geodetic and (file.has("lat_deg") or file.has("lon_deg")))
    _positive(file, *SIGMAS, "prior_sigma_deg", "sigma_site_m")
    for key in filter(file.has, ("sac", "sic")):
        text = file.frame[key]
        number = text.str.strip_suffix(".0").cast(pl.Int64, strict=False)
        given = text.is_not_null() & ~text.str.to_lowercase().is_in(["na", "nan", "-"])
        file.flag(given & ~number.is_between(0, 255).fill_null(False), f"{key} must be 0 to 255")
        file.frame = file.frame.with_columns(number)
    if file.has("sac", "sic"):
        again = ~pl.struct("sac", "sic").is_first_distinct() & pl.col("sic").is_not_null()
        file.flag(again, "another sensor has the same sac and sic")
    file.settle(may_skip=False)


def check_truth(file: Columns, sensors: list[str]) -> None:
    """All three angles, for some or all of the `sensors`."""
    _one_row_each(file)
    file.need(*ANGLES)
    _known(file, sensors)
    file.settle(may_skip=False)


def check_reference(file: Columns, geodetic: bool) -> None:
    """Timed positions, in the frame of the sites."""
    _sighting(file)
    file.need("target", hint=" (if all rows are of one target, name it with --target)")
    if not file.has((GEODETIC if geodetic else FLAT)[0]):
        raise file.missing(", ".join(GEODETIC if geodetic else FLAT), " (as in the sensors file)")
    _place(file, geodetic)
    _positive(file, "sigma_m")
    file.settle(may_skip=True)


def check_platforms(file: Columns, geodetic: bool) -> None:
    """Timed poses, in the frame of the sites."""
    file.need("time_s", "platform", *ANGLES)
    _place(file, geodetic)
    file.settle(may_skip=True)


def check_measurements(file: Columns, sensors: list[str]) -> None:
    """Each row has azimuth and elevation, or range, azimuth and altitude."""
    stem = Path(file.source.name).name.split(".")[0]
    if not file.has("sensor") and stem in sensors:
        file.frame = file.frame.with_columns(sensor=pl.lit(stem))
        file.table.notes.append(f"no sensor column: taken as {stem}, from the file's name")
    if file.has("zenith_deg"):
        elevation = 90 - pl.col("zenith_deg")
        given = pl.coalesce("el_deg", elevation) if file.has("el_deg") else elevation
        file.frame = file.frame.with_columns(el_deg=given)
    if not file.has("az_deg"):
        raise file.missing("az_deg")
    if not (file.has("el_deg") or file.has("range_m", "altitude_m")):
        raise file.missing("el_deg", " (or else range_m and altitude_m)")
    file.frame = file.frame.with_columns(
        pl.lit(None, pl.Float64).alias(key) for key in READINGS if not file.has(key)
    )
    nothing = file.frame.select(pl.all_horizontal(pl.col(READINGS).is_null())).to_series()
    if not nothing.all() and file.has("time_s"):
        timed = file.frame["time_s"].is_not_null() & file.faults.is_null()
        file.drop(nothing & timed, "rows without any reading")
    _sighting(file)
    file.need("sensor", "az_deg")
    _known(file, sensors)
    distance, azimuth, elevation, altitude = map(pl.col, READINGS)
    unit = "; check the column's unit"
    file.flag(
        distance < 0, pl.format("range_m is negative ({}); a range must be positive", distance)
    )
    file.flag(distance == 0, "range_m is zero; leave it empty if it was not measured")
    file.flag(azimuth.abs() > 720, pl.format("az_deg is {}, beyond two turns" + unit, azimuth))
    file.flag(elevation.abs() > 91, pl.format("el_deg is {}, beyond ±90°" + unit, elevation))
    file.flag(
        elevation.is_null() & (distance.is_null() | altitude.is_null()),
        "el_deg is missing; a row needs an elevation, or a range and an altitude",
    )
    file.flag(
        elevation.is_null() & elevation.is_not_null().any().over("sensor"),
        "el_deg is missing, though other rows of this sensor have it",
    )
    file.settle(may_skip=True)


def _filled(file: Columns, key: str) -> bool:
    return file.has(key) and file.frame[key].null_count() < len(file.frame)


def _one_row_each(file: Columns) -> None:
    file.need("sensor")
    again = pl.format("the sensor '{}' is listed twice (a duplicate name)", "sensor")
    file.flag(~pl.col("sensor").is_first_distinct(), again)


def _known(file: Columns, sensors: list[str]) -> None:
    names = file.frame["sensor"]
    strangers = names.filter(~names.is_in(sensors)).drop_nulls().unique(maintain_order=True)
    if len(strangers):
        causes = {name: unknown("sensor", name[:60], sensors) for name in strangers.head(5)}
        cause = pl.col("sensor").replace_strict(causes, default="unknown sensor")
        file.flag(~names.is_in(sensors), cause + ", or add it to the sensors file")


def _sighting(file: Columns) -> None:
    if not file.has("target") and (name := file.request.options.target):
        file.frame = file.frame.with_columns(target=pl.lit(name))
    file.need("time_s")
    if _filled(file, "target") and not {"icao24", "mode_a"} & set(file.kept.columns):
        # A radar's plots, read from ASTERIX or exported since, may have neither address nor code.
        file.need("target")


def _place(file: Columns, geodetic: bool) -> None:
    """Keep the one frame's columns. Up, or a height beside north and east, is minus down."""
    if geodetic:
        file.need(*GEODETIC[:2])
        file.need("height_m", hint=" (above the ellipsoid; zero is not assumed)")
        file.flag(pl.col("lat_deg").abs() > 90, "lat_deg is beyond ±90°; are lat and lon swapped?")
        file.flag(pl.col("lon_deg").abs() > 360, "lon_deg is beyond ±360°")
    else:
        upward = [-pl.col(key) + 0.0 for key in ("up_m", "height_m") if file.has(key)]
        if upward and not _filled(file, "down_m"):
            file.frame = file.frame.with_columns(down_m=upward[0])
        if not file.has("north_m"):
            raise file.missing(
                "north_m", " (a site is north_m, east_m, down_m or lat_deg, lon_deg, height_m)"
            )
        file.need(*FLAT)
    if geodetic and _filled(file, "north_m"):
        file.table.notes.append("latitude and longitude are used, and north and east are not")
    file.frame = file.frame.drop(FLAT if geodetic else GEODETIC, strict=False)


def _positive(file: Columns, *keys: str) -> None:
    for key in filter(file.has, keys):
        file.flag(pl.col(key) < 1e-12, f"{key} must be positive; leave it empty if it is unknown")
