"""A file's positions in one of our two frames: flat, or latitude and longitude on WGS-84."""

import numpy as np
import polars as pl

from ..errors import InputError
from ..geometry import Array
from .columns import Columns
from .crs import GEOCENTRIC, LOCAL, System
from .schema import FLAT, GEODETIC, XYZ, numbers, padded

SEA_LEVEL = "height_msl_m"
_ALL = (*FLAT, "up_m", *GEODETIC, SEA_LEVEL, *XYZ)
_RADII_M = 6.33e6, 6.48e6  # from beneath the poles to the edge of space
_GRID_M = 1e5  # a local frame has its origin nearer than this


def locate(file: Columns, optional: bool = False) -> bool | None:
    """Leave `file` with the columns of one frame, and say whether that is the geodetic one.

    Geodetic heights above sea level stay in `SEA_LEVEL`. If positions are `optional`, a row may
    leave its own empty; and the answer is None if all do.
    """
    code = None if file.table.from_receiver else file.request.options.crs
    system = None if code is None or str(code).lower() == LOCAL else System(code)
    geodetic, exported = True, file.request.exported
    if file.filled("lat_deg") or file.filled("lon_deg"):
        _from_degrees(file, system)
    elif not any(map(file.filled, _ALL)):
        if not (optional and (any(map(file.has, _ALL)) or file.has("platform") or exported)):
            raise _no_position(file)
        file.frame = file.frame.drop(_ALL, strict=False)
        return None
    elif system is not None and system.crs.is_projected:
        _from_grid(file, system)
    elif system is not None or (code is None and _is_geocentric(file)):
        _from_geocentric(file, system or System(GEOCENTRIC))
    else:
        geodetic = False
        _from_flat(file, doubted=code is None and not exported)
    keys = (*GEODETIC, SEA_LEVEL) if geodetic else FLAT
    file.frame = file.frame.drop(set(_ALL) - set(keys), strict=False)
    _check_whole(file, geodetic, optional)
    return geodetic


def _from_degrees(file: Columns, system: System | None) -> None:
    file.need_columns(*GEODETIC[:2])
    file.flag(pl.col("lat_deg").abs() > 90, "lat_deg is beyond ±90°; are lat and lon swapped?")
    file.flag(pl.col("lon_deg").abs() > 360, "lon_deg is beyond ±360°")
    if file.filled("north_m"):
        file.table.notes.append("latitude and longitude are used, and north and east are not")
    if file.request.role != "sensors":
        zero = (file.frame["lat_deg"] == 0) & (file.frame["lon_deg"] == 0)
        off = np.abs(numbers(file.frame.filter(~zero), *GEODETIC[:2])).max(axis=1)
        if len(off) and off.min() > 1:
            file.drop(zero.fill_null(False), "rows at latitude and longitude 0 (no fix)")
    if system is not None and system.crs.is_geographic:
        _transform(file, system, "lon_deg", "lat_deg", "height_m")


def _from_grid(file: Columns, system: System) -> None:
    plane = ("east_m", "north_m") if file.has("north_m") or not file.has("x_m") else XYZ[:2]
    file.need_columns(*plane)
    frame = padded(file.frame, *_ALL)
    file.frame = frame.with_columns(
        height_m=pl.coalesce("height_m", "up_m", "z_m", -pl.col("down_m"))
    )
    if not any(map(file.filled, ("height_m", SEA_LEVEL))):
        raise file.missing("height_m", " (zero is not assumed)")
    _transform(file, system, *plane, "height_m")


def _from_geocentric(file: Columns, system: System) -> None:
    if not (system.crs.is_geocentric and file.has(*XYZ)):
        wanted = ", ".join(XYZ if system.crs.is_geocentric else GEODETIC[:2])
        raise InputError(
            f"{file.source.name}: positions in {system.name} (--crs) are {wanted}, and it has "
            f"{', '.join(filter(file.has, _ALL))}; name the system that they are in"
        )
    radius = np.linalg.norm(numbers(file.frame, *XYZ), axis=1)
    file.flag(pl.Series(radius < _RADII_M[0]), "x, y and z lie deep in the Earth; check their unit")
    _transform(file, system, *XYZ)


def _is_geocentric(file: Columns) -> bool:
    """A map's northing can be an Earth's radius too, but then z is a mere height."""
    points = numbers(file.frame, *XYZ)
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if not len(points):
        return False
    radius, z = np.median(np.linalg.norm(points, axis=1)), np.median(np.abs(points[:, 2]))
    return bool(_RADII_M[0] < radius < _RADII_M[1] and z > 2e4)


def _transform(file: Columns, system: System, *keys: str) -> None:
    given = numbers(file.frame, *keys)
    places = system.to_geodetic(given)
    stated = np.isfinite(given[:, : 2 + system.crs.is_geocentric])
    for index, key in enumerate(keys[: stated.shape[1]]):
        file.flag(pl.Series(stated.any(axis=1) & ~stated[:, index]), f"{key} is missing")
    astray = stated.all(axis=1) & ~system.covers(places)
    if astray.any():
        swapped = system.covers(system.to_geodetic(given[astray][:, [1, 0, 2]])).all()
        cause = f"are {keys[0]} and {keys[1]} swapped?" if swapped else "check --crs and the unit"
        file.flag(pl.Series(astray), f"it lies outside the area of {system.name}; {cause}")
    file.frame = file.frame.with_columns(_columns(GEODETIC, places))
    if system.above_sea_level:
        level = pl.coalesce(SEA_LEVEL, "height_m")
        file.frame = padded(file.frame, SEA_LEVEL).with_columns(
            level.alias(SEA_LEVEL), height_m=pl.lit(None, pl.Float64)
        )
    north = "; any yaw is from true north, not the grid's" * system.crs.is_projected
    file.table.notes.append(f"positions in {system.name}, taken to WGS-84{north}")
    if doubt := system.doubt():
        file.table.notes.append(f"{system.name}: {doubt}")


def _columns(keys: tuple[str, ...], values: Array) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(keys, values.T + 0.0, strict=True)), nan_to_null=True)


def _from_flat(file: Columns, doubted: bool) -> None:
    """Up, or a height beside north and east, is minus down."""
    name = file.source.name
    if not file.has("north_m") and file.has(*XYZ[:2]):
        x, y = (file.header_of(key) for key in XYZ[:2])
        raise InputError(
            f"{name}: {x!r} and {y!r} do not say which way they point. For a map grid or a "
            "geocentric system, name it with --crs. For a frame of your own, say which column is "
            "north_m, east_m, and up_m or down_m, with --column OURS=THEIRS"
        )
    if not file.has("north_m"):
        raise _no_position(file)
    upward = [-pl.col(key) + 0.0 for key in ("up_m", "height_m", SEA_LEVEL) if file.has(key)]
    if upward and not file.filled("down_m"):
        file.frame = file.frame.with_columns(down_m=pl.coalesce(upward))
    if not file.has("down_m") and file.has("z_m"):
        raise InputError(
            f"{name}: {file.header_of('z_m')!r} does not say whether it points up or down; map it "
            "to up_m or down_m with --column OURS=THEIRS, or name the map grid with --crs"
        )
    file.need_columns(*FLAT)
    plane = file.frame.select(FLAT[:2]).drop_nulls().to_numpy()
    if doubted and file.request.role != "reference" and _is_grid(plane):
        file.warnings.append(
            "north and east look like a map grid, but were taken as a flat frame. A grid's north "
            "is up to 3° from true north, and its distances are not true; name it with --crs, "
            f"such as --crs EPSG:32632, or say that the frame is flat with --crs {LOCAL}"
        )


def _is_grid(plane: Array) -> bool:
    """Whether all points lie far from the origin, for how far they lie apart."""
    if not len(plane):
        return False
    nearest, spread = np.hypot(*plane.T).min(), np.hypot(*np.ptp(plane, axis=0))
    return bool(nearest > max(_GRID_M, 2 * spread) or nearest > 10 * _GRID_M)


def _check_whole(file: Columns, geodetic: bool, optional: bool) -> None:
    cells = {key: pl.col(key) for key in (GEODETIC if geodetic else FLAT)}
    hints = {"height_m": " (above the ellipsoid; zero is not assumed)"}
    if geodetic:
        if not (file.has("height_m") or file.has(SEA_LEVEL)):
            raise file.missing("height_m", hints["height_m"])
        file.frame = padded(file.frame, "height_m", SEA_LEVEL)
        cells["height_m"] = pl.coalesce("height_m", SEA_LEVEL)
    wanted = pl.any_horizontal(cell.is_not_null() for cell in cells.values()) | (not optional)
    whole = "; give the whole site, or leave all of it empty if it is unknown" * optional
    for key, cell in cells.items():
        file.flag(wanted & cell.is_null(), f"{key} is missing{hints.get(key, '')}{whole}")


def _no_position(file: Columns) -> InputError:
    return file.missing(
        "north_m", " (a position is north_m, east_m, down_m or lat_deg, lon_deg, height_m)"
    )


def check_one_frame(frames: dict[Columns, bool | None]) -> None:
    """Refuse files of which some are flat and some geodetic."""
    named = {geodetic: file.source.name for file, geodetic in reversed(frames.items())}
    if True in named and False in named:
        raise InputError(
            f"{named[True]} has lat_deg, lon_deg and height_m, and {named[False]} has north_m, "
            "east_m and down_m; give both in one frame, or if north and east are a map grid's, "
            "name it with --crs"
        )
