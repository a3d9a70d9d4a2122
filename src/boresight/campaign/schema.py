"""The canonical columns of a campaign's four tables."""

import numpy as np
import polars as pl

FLAT, GEODETIC = ("north_m", "east_m", "down_m"), ("lat_deg", "lon_deg", "height_m")
ANGLES = ("yaw_deg", "pitch_deg", "roll_deg")
SIGMAS = ("sigma_range_m", "sigma_az_deg", "sigma_el_deg", "sigma_altitude_m")
READINGS = ("range_m", "az_deg", "el_deg", "altitude_m")
TO_SI = np.array([1, np.pi / 180, np.pi / 180, 1])  # of `READINGS` and `SIGMAS`
COLUMNS = {
    "sensors": ("sensor", *FLAT, *GEODETIC, *ANGLES, *SIGMAS, "prior_sigma_deg", "sac", "sic"),
    "measurements": ("time_s", "target", "sensor", *READINGS),
    "reference": ("time_s", "target", *FLAT, *GEODETIC, "sigma_m"),
    "truth": ("sensor", *ANGLES),
}


def dtype(key: str) -> type[pl.DataType]:
    """Of a column of a campaign's tables."""
    if key in ("sensor", "target", "extra"):
        return pl.String
    return pl.Int64 if key in ("sac", "sic", "file", "line") else pl.Float64
