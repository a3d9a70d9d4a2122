"""What each kind of table must hold."""

from pathlib import Path

import polars as pl

from ..errors import InputError, unknown
from ..files import limits
from . import readings
from .columns import Columns
from .places import locate
from .schema import ANGLES, DISTORTION, FLAT, GEODETIC, LEVER, PINHOLE, SIGMAS, filled, padded


def check_sensors(file: Columns, moving: bool | None) -> bool | None:
    """One row for each sensor, with a whole site or none. Returns what `locate` does.

    moving: the campaign has platforms; None for a plan, which can have none.
    """
    if len(file.frame) > limits.MOST_SENSORS:
        raise InputError(
            f"{file.source.name}: {len(file.frame):,} sensors, and the limit is "
            f"{limits.MOST_SENSORS:,}; is this the sensors file? If so, split the network"
        )
    _one_row_each(file)
    aboard = padded(file.frame, "platform", "x_m").drop_nulls(["platform", "x_m"])
    if moving and len(aboard):
        raise InputError(
            f"{file.source.name}: {aboard['sensor'][0]} rides on a platform, and has x, y and z. "
            f"If they are its lever arm, head them {', '.join(LEVER)}: forward, right and down"
        )
    geodetic = locate(file, optional=True)
    _positive(file, *SIGMAS, "prior_sigma_deg", "sigma_site_m", "sigma_px", *PINHOLE[:2])
    _check_carriers(file, moving)
    if any(map(file.filled, (*PINHOLE, *DISTORTION))):
        file.frame = padded(file.frame, *PINHOLE, *DISTORTION)
        lensed = pl.any_horizontal(pl.col(*PINHOLE).is_not_null())
        for key in PINHOLE:
            file.flag(lensed & pl.col(key).is_null(), f"{key} is missing from the lens")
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
    return geodetic


def _check_carriers(file: Columns, moving: bool | None) -> None:
    """A sensor stands on a site or rides on a platform, and only then has a lever arm."""
    file.frame = padded(file.frame, "platform", *LEVER, *FLAT, *GEODETIC)
    rides, arm = pl.col("platform").is_not_null(), [pl.col(key) for key in LEVER]
    sited = pl.col("north_m").is_not_null() | pl.col("lat_deg").is_not_null()
    if file.filled("platform") and not moving:
        remedy = "give the platforms' log with --platforms"
        if moving is None:
            remedy = "a plan is for fixed sites, so give it one"
        file.flag(rides & ~sited, f"it names a platform; {remedy}")
        file.leave("platform")  # beside a site, it says no more than what the sensor stands on
    if moving and not file.filled("platform"):
        raise file.missing("platform", " (--platforms is for sensors that name theirs)")
    file.flag(rides & sited, "it has a platform and a site; leave the one or the other empty")
    given = pl.any_horizontal(part.is_not_null() for part in arm)
    for key in LEVER:
        file.flag(rides & given & pl.col(key).is_null(), f"{key} is missing from the lever arm")
    file.flag(
        ~rides & pl.any_horizontal(part != 0 for part in arm),
        "it has a lever arm and no platform; name its platform, and give --platforms",
    )
    if len(bare := file.frame.filter(rides & ~given)["sensor"].drop_nulls()):
        file.table.notes.append(f"no lever arm for {', '.join(bare)}: taken as zero")


def check_truth(file: Columns, sensors: list[str]) -> None:
    """All three angles, for some or all of the `sensors`."""
    _one_row_each(file)
    file.need(*ANGLES)
    _known(file, sensors)
    file.settle(may_skip=False)


def check_reference(file: Columns) -> bool | None:
    """Positions of named targets, with times unless they are still. Returns as `locate` does."""
    _sighting(file)
    if file.table.from_receiver and not file.has("target"):  # a receiver follows one target
        seen = file.request.targets
        name = seen[0] if len(seen) == 1 else _stem(file)
        file.frame = file.frame.with_columns(target=pl.lit(name))
        file.table.notes.append(f"its track is taken for the target {name}; --target names another")
    file.need("target", hint=" (if all rows are of one target, name it with --target)")
    geodetic = locate(file)
    _positive(file, "sigma_m")
    if not file.filled("time_s") and not file.request.exported:
        again = pl.format(
            "the mark '{}' is listed twice; if it moves, the file needs its times", "target"
        )
        file.flag(~pl.col("target").is_first_distinct(), again)
    file.settle(may_skip=True)
    return geodetic


def check_platforms(file: Columns, sensors: pl.DataFrame) -> bool | None:
    """Timed poses. A file need not name the only platform. Returns what `locate` does."""
    names = sensors["platform"].drop_nulls().unique().to_list()
    stem = _stem(file) if _stem(file) in names else names[0] if len(names) == 1 else None
    if not file.has("platform") and stem:
        file.frame = file.frame.with_columns(platform=pl.lit(stem))
        file.table.notes.append(f"no platform column: taken as {stem}")
    file.need("time_s", "platform", *ANGLES)
    geodetic = locate(file)
    for key in ANGLES:
        file.flag(pl.col(key).abs() > 720, f"{key} is beyond two turns; check the column's unit")
    file.settle(may_skip=True)
    return geodetic


def check_placed(listing: Columns, plots: list[Columns]) -> None:
    """A row with neither a site nor any measurement is more likely a footnote than a sensor."""
    rows = padded(listing.frame, "north_m", "lat_deg", "platform")
    nowhere = rows.select(
        pl.all_horizontal(pl.col("north_m", "lat_deg", "platform").is_null())
    ).to_series()
    if nowhere.any():
        seen = pl.concat(file.frame["sensor"].unique() for file in plots)
        cause = pl.format("'{}' has no site and no measurements; remove the row", "sensor")
        listing.flag(nowhere & ~rows["sensor"].is_in(seen.implode()), cause)
        listing.settle(may_skip=False)


def check_carried(sensors: pl.DataFrame, plots: list[Columns], poses: list[Columns]) -> None:
    """Each platform that carries a sensor has a log, and that sensor's plots have times."""
    if not filled(sensors, "platform"):
        return
    logged = sorted({name for file in poses for name in file.frame["platform"].unique()})
    for sensor, platform in sensors.select("sensor", "platform").drop_nulls().rows():
        if poses and platform not in logged:
            raise InputError(
                f"{poses[0].source.name}: {sensor} rides on an "
                f"{unknown('platform', platform, logged)}, or add its poses"
            )
        for file in plots:
            if not file.filled("time_s") and sensor in file.frame["sensor"]:
                raise file.missing("time_s", f" (to know where {platform} was)")


def check_measurements(file: Columns, sensors: pl.DataFrame) -> None:
    """Each row has a listed sensor, and what that measures."""
    names = sensors["sensor"].to_list()
    if not file.has("sensor") and _stem(file) in names:
        file.frame = file.frame.with_columns(sensor=pl.lit(_stem(file)))
        file.table.notes.append(f"no sensor column: taken as {_stem(file)}, from the file's name")
    readings.to_canonical(file)
    _sighting(file)
    file.need("sensor")
    _known(file, names)
    readings.check_rows(file, sensors)
    if not (file.filled("time_s") or file.filled("target")):
        raise file.missing("time_s", " (without times, the targets are still marks, with names)")
    file.settle(may_skip=True)


def _stem(file: Columns) -> str:
    return Path(file.source.name).name.split(".")[0]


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
    if not file.filled("time_s"):
        file.table.notes.append("no times: the targets are taken as still marks")
    if file.request.exported:  # it may join files with and without times, or names
        return
    if file.filled("time_s"):
        file.need("time_s")
    headers = {*file.kept.columns, file.header_of("target")}
    if file.filled("target") and not {"icao24", "mode_a"} & headers:
        file.need("target")  # but a radar's plots may have neither address nor code


def _positive(file: Columns, *keys: str) -> None:
    for key in filter(file.has, keys):
        file.flag(pl.col(key) < 1e-12, f"{key} must be positive; leave it empty if it is unknown")
