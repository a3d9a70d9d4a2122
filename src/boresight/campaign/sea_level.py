"""Heights that are labelled as above sea level, on one footing with the others."""

import numpy as np
import polars as pl
import pymap3d

from ..errors import InputError
from ..geometry import Array
from .columns import Columns
from .crs import in_metres, undulation
from .places import SEA_LEVEL
from .schema import numbers, padded

LABELLED = {SEA_LEVEL: "height_m", "altitude_msl_m": "altitude_m"}


def to_ellipsoid(files: list[Columns], sensors: pl.DataFrame, geoid: float | str | None) -> None:
    """Add the `geoid` to such heights. Without one they are used as they are, if all are such."""
    labelled = [(file, key) for file in files for key in LABELLED if file.filled(key)]
    plain = [file for file in files if file.filled("height_m")]
    if geoid is None and labelled and plain:
        raise InputError(
            f"the heights of {labelled[0][0].source.name} are above sea level, and "
            f"{'some' if plain[0] is labelled[0][0] else 'those'} of {plain[0].source.name} are "
            "taken as above the ellipsoid, which is up to 100 m from it. Give --geoid, as the "
            "metres by which sea level lies above the ellipsoid there, or as a PROJ grid; "
            "--geoid 0 says that all heights have one zero"
        )
    if geoid is not None and plain and not labelled and in_metres(geoid) != 0:
        raise InputError(
            "--geoid is for heights that are labelled as above sea level, and no file has any; "
            f"label them, as in --column '{SEA_LEVEL}={plain[0].header_of('height_m')}'"
        )
    flat = not any(file.filled("lat_deg") for file in files) and sensors["lat_deg"].is_null().all()
    for file, key in labelled:
        heights = file.frame[key]
        if geoid is None or flat:
            file.table.notes.append("heights above sea level are used as they are")
        else:
            rise = undulation(geoid, *_where(file, sensors))
            outside = pl.Series(np.isnan(rise)) & heights.is_not_null()
            file.flag(outside, f"the grid {geoid} has no value there; give one that covers it")
            heights += pl.Series(rise, nan_to_null=True)
            file.table.notes.append(f"heights above sea level, raised by the geoid {geoid}")
        whole = padded(file.frame, LABELLED[key])[LABELLED[key]].fill_null(heights)
        file.frame = file.frame.with_columns(whole).drop(key)
        file.settle(may_skip=file.request.role != "sensors")


def _where(file: Columns, sensors: pl.DataFrame) -> tuple[Array, Array]:
    """Latitude and longitude of each row; of a plot, roughly, from its sensor's site."""
    if file.has("lat_deg"):
        return file.frame["lat_deg"].to_numpy(), file.frame["lon_deg"].to_numpy()
    sites = sensors.select("sensor", "lat_deg", "lon_deg", "yaw_deg")
    sites = sites.with_columns(pl.col("lat_deg", "lon_deg").fill_null(strategy="forward"))
    rows = file.frame.join(sites, "sensor", "left", maintain_order="left")
    azimuth, yaw, distance = np.nan_to_num(numbers(rows, "az_deg", "yaw_deg", "range_m")).T
    site = numbers(rows, "lat_deg", "lon_deg").T
    latitude, longitude, _ = pymap3d.aer2geodetic(azimuth + yaw, 0.0, distance, *site, 0.0)
    return np.atleast_1d(latitude), np.atleast_1d(longitude)
