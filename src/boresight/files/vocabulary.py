"""The quantities that each kind of table can hold, their spellings, and the units."""

import math
from dataclasses import dataclass

from .table import Role


def _units(*entries: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in entries for word in words.split()}


UNITS = {  # each in the first of its dimension; NaN where the cells say it themselves
    "angle": _units(
        ("deg degs degree degrees dd dms", 1),
        ("rad rads radian radians", 180 / math.pi),
        ("mrad mrads milliradian milliradians", 0.18 / math.pi),
        ("urad", 180e-6 / math.pi),
        ("mil mils", 360 / 6400),
        ("gon gons gradian gradians", 0.9),
        ("mgon", 0.9e-3),
        ("arcmin", 1 / 60),
        ("arcsec", 1 / 3600),
    ),
    "length": _units(
        ("m meter meters metre metres", 1),
        ("km kilometer kilometers kilometre kilometres", 1000),
        ("cm", 0.01),
        ("mm", 0.001),
        ("nm nmi nauticalmiles", 1852),
        ("ft feet foot", 0.3048),
        ("yd yds yards", 0.9144),
        ("mi miles", 1609.344),
        ("fl", 30.48),
    ),
    "time": _units(
        ("s sec secs second seconds", 1),
        ("ms msec millis milliseconds", 1e-3),
        ("us usec microseconds", 1e-6),
        ("ns nanoseconds", 1e-9),
        ("min minutes", 60),
        ("h hr hours", 3600),
        ("excel serial", 86400),
        ("utc gmt z iso iso8601 local hhmmss", math.nan),
    ),
    "text": {},
}


@dataclass(frozen=True)
class Quantity:
    """column: its canonical header. Spellings are without separators; `loose` ones are used only
    if no other column has a usual one."""

    column: str
    dimension: str
    usual: str
    loose: str = ""


def _sigma(column: str, dimension: str, of: str) -> Quantity:
    words = ("sigma", "std", "stddev", "sd", "noise")
    spelt = [form for name in of.split() for word in words for form in (word + name, name + word)]
    return Quantity(column, dimension, " ".join(spelt))


_SENSOR = Quantity(
    "sensor",
    "text",
    "sensor sensorid sensorname",
    "radar radarid radarname camera cameraid cam station stationid site source",
)
_NAMED = Quantity("sensor", "text", _SENSOR.usual, _SENSOR.loose + " name id")
_SIGHTING = (
    Quantity(
        "time_s",
        "time",
        "time timestamp datetime timeofday tod epoch epochtime unixtime unixtimestamp timeepoch "
        "timeunix utctime",
        "t utc",
    ),
    Quantity("date", "text", "date utcdate dateutc"),
    Quantity(
        "target",
        "text",
        "target targetid targetname",
        "track trackid tracknumber tgt object objectid point pointid callsign squawk modea",
    ),
)
_PLACE = (
    Quantity("north_m", "length", "north northing", "n"),
    Quantity("east_m", "length", "east easting", "e"),
    Quantity("down_m", "length", "down", "d"),
    Quantity("up_m", "length", "up", "u"),
    Quantity("lat_deg", "angle", "lat latitude"),
    Quantity("lon_deg", "angle", "lon long lng longitude"),
    Quantity("height_m", "length", "height ellipsoidalheight hae", "altitude alt elevation elev h"),
)
_ORIENTATION = (
    Quantity("yaw_deg", "angle", "yaw", "heading"),
    Quantity("pitch_deg", "angle", "pitch"),
    Quantity("roll_deg", "angle", "roll"),
)
QUANTITIES: dict[Role, tuple[Quantity, ...]] = {
    "sensors": (
        _NAMED,
        *_PLACE,
        *_ORIENTATION,
        _sigma("sigma_range_m", "length", "range r"),
        _sigma("sigma_az_deg", "angle", "az azimuth"),
        _sigma("sigma_el_deg", "angle", "el elevation"),
        _sigma("sigma_altitude_m", "length", "altitude alt"),
        _sigma("prior_sigma_deg", "angle", "prior"),
        _sigma("sigma_site_m", "length", "site position pos survey"),
        Quantity("sac", "text", "sac"),
        Quantity("sic", "text", "sic"),
    ),
    "measurements": (
        *_SIGHTING,
        _SENSOR,
        Quantity("range_m", "length", "range slantrange", "rng distance dist slopedistance rho r"),
        Quantity(
            "az_deg", "angle", "az azimuth azi azim azimuthangle", "bearing hz horizontalangle"
        ),
        Quantity("el_deg", "angle", "el elevation elev elevationangle", "altitude alt"),
        Quantity("zenith_deg", "angle", "zenith zenithangle zenithdistance", "za"),
        Quantity("altitude_m", "length", "altitude alt flightlevel fl", "height"),
    ),
    "reference": (*_SIGHTING, *_PLACE, Quantity("sigma_m", "length", "sigma std stddev")),
    "truth": (_NAMED, *_ORIENTATION),
    "platforms": (*_SIGHTING[:2], Quantity("platform", "text", "platform"), *_PLACE, *_ORIENTATION),
}
