"""The canonical columns of a campaign's tables."""

import numpy as np
import polars as pl

from ..declared.places import FLAT as FLAT
from ..declared.places import GEODETIC as GEODETIC
from ..declared.places import LEVER as LEVER

ANGLES = ("yaw_deg", "pitch_deg", "roll_deg")
SIGMAS = ("sigma_range_m", "sigma_az_deg", "sigma_el_deg", "sigma_altitude_m")
READINGS = ("range_m", "az_deg", "el_deg", "altitude_m")
TO_SI = np.array([1, np.pi / 180, np.pi / 180, 1])  # of `READINGS` and `SIGMAS`
XYZ, PIXELS = ("x_m", "y_m", "z_m"), ("u_px", "v_px")
HEIGHTS = ("instrument_height_m", "target_height_m")
PINHOLE, DISTORTION = ("fx_px", "fy_px", "cx_px", "cy_px"), ("k1", "k2", "p1", "p2", "k3")
AXES = {  # forward, right and down, as combinations of x, y and z
    "frd": np.eye(3),
    "flu": np.diag([1.0, -1, -1]),
    "rdf": np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]]),
}
COLUMNS = {  # every table has these
    "sensors": ("sensor", *FLAT, *GEODETIC, *ANGLES, *SIGMAS, "prior_sigma_deg", "sac", "sic"),
    "measurements": ("time_s", "target", "sensor", *READINGS),
    "reference": ("time_s", "target", *FLAT, *GEODETIC, "sigma_m"),
    "truth": ("sensor", *ANGLES),
    "platforms": ("time_s", "platform", *FLAT, *GEODETIC, *ANGLES),
}
OPTIONAL: dict[str, tuple[str, ...]] = dict.fromkeys(COLUMNS, ()) | {  # only if they hold a value
    "sensors": ("sigma_site_m", *HEIGHTS, *PINHOLE, *DISTORTION, "sigma_px", "platform", *LEVER),
    "measurements": (*XYZ, "axes", *PIXELS, *HEIGHTS),
}


def dtype(key: str) -> type[pl.DataType]:
    """Of a column of a campaign's tables."""
    if key in ("sensor", "target", "platform", "axes", "extra"):
        return pl.String
    return pl.Int64 if key in ("sac", "sic", "file", "line") else pl.Float64


def filled(table: pl.DataFrame, key: str) -> bool:
    """Whether `table` has this column, with a value in it."""
    return key in table.columns and table[key].null_count() < len(table)


def keys_of(role: str, *tables: pl.DataFrame) -> tuple[str, ...]:
    """The `COLUMNS` of this role, and the `OPTIONAL` ones that any of `tables` fills."""
    given = (key for key in OPTIONAL[role] if any(filled(table, key) for table in tables))
    return (*COLUMNS[role], *given)


def padded(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """`table` with an empty column for each of `keys` that it lacks."""
    present = set(table.columns)
    lacking = [key for key in keys if key not in present]
    blanks = [pl.lit(None, dtype(key)).alias(key) for key in lacking]
    return table.with_columns(blanks) if blanks else table


def numbers(table: pl.DataFrame, *keys: str) -> np.ndarray:
    """These columns as an array, (rows, keys). NaN for an empty cell or an absent column."""
    if set(keys).isdisjoint(table.columns):
        return np.full((len(table), len(keys)), np.nan)
    return padded(table, *keys).select(keys).to_numpy(order="c").astype(float, copy=False)
