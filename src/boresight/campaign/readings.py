"""What a row of measurements must hold, in whichever form its sensor reads."""

import polars as pl

from ..errors import InputError
from .columns import Columns
from .schema import AXES, HEIGHTS, PINHOLE, PIXELS, READINGS, XYZ, padded


def to_canonical(file: Columns) -> None:
    """Turn zenith angles into elevations, name the axes of x, y and z, and drop empty rows."""
    if not any(map(file.has, ("az_deg", "range_m", "x_m", "u_px"))):
        raise file.missing("az_deg", " (or else range_m; x_m, y_m, z_m; or u_px, v_px)")
    if not file.has("az_deg") and (file.filled("el_deg") or file.filled("zenith_deg")):
        raise file.missing("az_deg")
    file.frame = padded(file.frame, *READINGS)
    if file.has("zenith_deg"):
        _from_zenith(file)
    if file.filled("x_m"):
        _name_axes(file)
    keys = [key for key in (*READINGS, *XYZ, *PIXELS) if file.has(key)]
    nothing = file.frame.select(pl.all_horizontal(pl.col(keys).is_null())).to_series()
    if not nothing.all():
        timed = file.frame["time_s"].is_not_null() if file.filled("time_s") else True
        file.drop(nothing & timed & file.faults.is_null(), "rows without any reading")


def _from_zenith(file: Columns) -> None:
    """A telescope's second face reads the zenith angle from the other side, half a turn on."""
    zenith, header = pl.col("zenith_deg"), file.header_of("zenith_deg")
    steep = file.frame.select((zenith.radians().sin().abs() < 0.5).mean()).item() or 0
    if steep > 0.5 and file.ranks["zenith_deg"] == 4:
        raise InputError(
            f"{file.source.name}: {header!r} would be a zenith angle, but its values suggest an "
            "angle from the horizon; head it zenith or elevation, with its unit"
        )
    second = (zenith > 180) & (zenith <= 360) & pl.col("el_deg").is_null()
    if count := file.frame.select(second.sum()).item():
        file.table.notes.append(f"{count} readings in the second face, turned to the first")
    file.frame = file.frame.with_columns(
        el_deg=pl.coalesce("el_deg", pl.when(second).then(zenith - 270).otherwise(90 - zenith)),
        az_deg=pl.when(second).then((pl.col("az_deg") + 180) % 360).otherwise("az_deg"),
    )


def _name_axes(file: Columns) -> None:
    asked = file.request.options.axes
    if asked is None and not file.filled("axes"):
        raise InputError(
            f"{file.source.name}: x, y and z are taken as a target's position in its sensor's "
            "axes, and it is not guessed which way those point; give --axes frd (forward, right, "
            "down), flu (forward, left, up, as in ROS) or rdf (right, down, forward, as a camera's)"
        )
    named = pl.coalesce(pl.col("axes").str.to_lowercase(), pl.lit(asked, pl.String))
    file.frame = padded(file.frame, "axes", *XYZ).with_columns(
        axes=pl.when(pl.col("x_m").is_not_null()).then(named)
    )
    known = pl.col("axes").is_in(list(AXES)).fill_null(False)
    file.flag(pl.col("x_m").is_not_null() & ~known, f"axes must be one of {', '.join(AXES)}")


def check_rows(file: Columns, sensors: pl.DataFrame) -> None:
    """Flag impossible readings, and rows that lack an angle which their sensor measures."""
    distance, azimuth, elevation, _ = map(pl.col, READINGS)
    unit = "; check the column's unit"
    filler = (distance == 0).all().over("sensor") & (pl.len().over("sensor") > 1)
    if (file.frame["range_m"] == 0).any() and file.frame.select(filler.any()).item():
        names = file.frame.filter(filler)["sensor"].unique(maintain_order=True)
        file.table.notes.append(f"the range of {', '.join(names)} is always 0: a filler, not used")
        file.frame = file.frame.with_columns(pl.when(~filler).then(distance))
    file.flag(
        distance < 0, pl.format("range_m is negative ({}); a range must be positive", distance)
    )
    file.flag(distance == 0, "range_m is zero; leave it empty if it was not measured")
    file.flag(azimuth.abs() > 720, pl.format("az_deg is {}, beyond two turns" + unit, azimuth))
    file.flag(elevation.abs() > 91, pl.format("el_deg is {}, beyond ±90°" + unit, elevation))
    polar = pl.all_horizontal(
        pl.lit(True), *(pl.col(k).is_null() for k in ("x_m", "u_px") if file.has(k))
    )
    for key in filter(file.filled, HEIGHTS):
        stated = padded(sensors, key).drop_nulls(key)["sensor"].implode()
        lapse = pl.col(key).is_null() & pl.col(key).is_not_null().any().over("sensor")
        if count := file.frame.select((lapse & ~pl.col("sensor").is_in(stated)).sum()).item():
            file.warnings.append(
                f"{count} rows have no {key}, though others of their sensor do, and it was taken "
                "as zero; fill it in"
            )
    if file.has("x_m"):
        _check_vectors(file)
    if file.has("u_px"):
        _check_pixels(file, sensors)
    if file.frame["az_deg"].has_nulls():
        lone = distance.is_null() | elevation.is_not_null()
        file.flag(polar & azimuth.is_null() & lone, "az_deg is missing")
    for key in ("az_deg", "el_deg"):
        if file.filled(key) and file.frame[key].has_nulls():
            lapse = polar & pl.col(key).is_null() & pl.col(key).is_not_null().any().over("sensor")
            file.flag(lapse, f"{key} is missing, though other rows of this sensor have it")


def _check_vectors(file: Columns) -> None:
    file.frame = padded(file.frame, *XYZ, "axes")
    x, y, z = map(pl.col, XYZ)
    given = x.is_not_null() | y.is_not_null() | z.is_not_null()
    solid = z.is_not_null().any().over("sensor") | pl.col("axes").eq_missing("rdf")
    for key, needed in zip(XYZ, (given, given, given & solid), strict=True):
        file.flag(needed & pl.col(key).is_null(), f"{key} is missing")
    if file.frame.select((given & ~solid & pl.col("altitude_m").is_not_null()).any()).item():
        file.warnings.append(
            "x and y have no z, so their length was taken for the slant range to a target at its "
            "altitude. If the third column is along the sensor's own axis, head it z_m"
        )
    nothing = (x == 0) & (y == 0) & (z.fill_null(0) == 0)
    file.drop(file.frame.select(nothing.fill_null(False)).to_series(), "rows at 0, 0, 0 (no echo)")


def _check_pixels(file: Columns, sensors: pl.DataFrame) -> None:
    u, v = (pl.col(key).is_not_null() for key in PIXELS)
    file.flag(u != v, "u_px and v_px go together, and one is missing")
    cameras = padded(sensors, *PINHOLE).filter(pl.col("fx_px").is_not_null())["sensor"]
    seeing = file.frame.filter(u & pl.col("az_deg").is_null())["sensor"].unique(maintain_order=True)
    blind = seeing.filter(
        seeing.is_in(sensors["sensor"].implode()) & ~seeing.is_in(cameras.implode())
    )
    if len(blind):
        raise InputError(
            f"{file.source.name}: {blind[0]} reads pixels, and the sensors file has no lens for "
            f"it; add {', '.join(PINHOLE)} there, with any k1, k2, p1, p2, k3, as OpenCV gives them"
        )
