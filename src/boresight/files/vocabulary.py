"""The quantities that each kind of table can hold, their spellings, and the units."""

import math
from dataclasses import dataclass

from .table import Role


def _units(*entries: tuple[str, float]) -> dict[str, float]:
    return {word: float(size) for words, size in entries for word in words.split()}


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
        ("m meter meters metre metres mtr", 1),
        ("km kilometer kilometers kilometre kilometres", 1000),
        ("cm", 0.01),
        ("mm", 0.001),
        ("nm nmi nauticalmiles", 1852),
        ("ft feet foot", 0.3048),
        ("ftus usft", 1200 / 3937),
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
    "pixel": _units(("px pix pixel pixels", 1)),
    "number": {},
    "text": {},
}


@dataclass(frozen=True)
class Quantity:
    """column: its canonical header. Spellings are without separators; `loose` ones are used only
    if no other column has a usual one, and `last` ones only if there is nothing else.

    unless: columns that say the same better. Where one of them does, this one is not used.
    """

    column: str
    dimension: str
    usual: str
    loose: str = ""
    last: str = ""
    unless: str = ""

    @property
    def stem(self) -> str:
        """Its header without the unit."""
        return self.column.rpartition("_")[0] or self.column


def _sigma(column: str, dimension: str, of: str) -> Quantity:
    words = ("sigma", "std", "stddev", "sd", "noise")
    spelt = [form for name in of.split() for word in words for form in (word + name, name + word)]
    return Quantity(column, dimension, " ".join(spelt))


def _xyz(*unless: str) -> tuple[Quantity, ...]:
    return tuple(
        Quantity(f"{a}_m", "length", a, f"pos{a} position{a} {a}pos {a}coord", unless=better)
        for a, better in zip("xyz", unless, strict=True)
    )


_SENSOR = Quantity(
    "sensor",
    "text",
    "sensor sensorid sensorname",
    "radar radarid radarname camera cameraid cam station stationid site source",
    "stationname stn",
)
_NAMED = Quantity(
    "sensor", "text", _SENSOR.usual, _SENSOR.loose + " name id", _SENSOR.last + " point pointid"
)
_PLATFORM = Quantity("platform", "text", "platform platformid platformname", last="vehicle vessel")
_TIME = (
    Quantity(
        "time_s",
        "time",
        "time timestamp datetime timeofday tod epoch epochtime unixtime unixtimestamp timeepoch "
        "timeunix utctime",
        "t utc",
    ),
    Quantity("date", "text", "date utcdate dateutc"),
)
SIGHTING = (
    *_TIME,
    Quantity(
        "target",
        "text",
        "target targetid targetname",
        "track trackid tracknumber tgt object objectid point pointid callsign squawk modea",
        "pointname pointno pointnumber ptid mark marker markerid icao24 mmsi",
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
    Quantity("height_msl_m", "length", "heightmsl", unless="height_m down_m up_m"),
    *_xyz("lat_deg north_m", "lat_deg north_m", "lat_deg down_m up_m height_m height_msl_m"),
)
_ORIENTATION = (
    Quantity("yaw_deg", "angle", "yaw", "heading"),
    Quantity("pitch_deg", "angle", "pitch"),
    Quantity("roll_deg", "angle", "roll"),
)
_HEIGHTS = (
    Quantity(
        "instrument_height_m",
        "length",
        "instrumentheight instheight instrheight heightofinstrument instrumentht instrht instht",
        "hi ih",
    ),
    Quantity(
        "target_height_m",
        "length",
        "targetheight reflectorheight prismheight poleheight rodheight heightoftarget "
        "tgtheight targetht tgtht reflectorht prismht poleht rodht",
        "hr th ht",
    ),
)
_CARRIED = (
    _PLATFORM,
    *(Quantity(f"lever_{a}_m", "length", f"lever{a} leverarm{a}") for a in "xyz"),
)
_LENS = (
    *(Quantity(f"{key}_px", "pixel", key) for key in ("fx", "fy", "cx", "cy")),
    *(Quantity(key, "number", key) for key in ("k1", "k2", "p1", "p2", "k3")),
    Quantity("sigma_px", "pixel", "sigmapx sigmapixel sigmapixels sigmauv pixelsigma noisepx"),
)
QUANTITIES: dict[Role, tuple[Quantity, ...]] = {
    "sensors": (
        _NAMED,
        *_PLACE,
        *_ORIENTATION,
        _sigma("sigma_range_m", "length", "range r"),
        _sigma("sigma_az_deg", "angle", "az azimuth hz"),
        _sigma("sigma_el_deg", "angle", "el elevation zenith v"),
        _sigma("sigma_altitude_m", "length", "altitude alt"),
        _sigma("prior_sigma_deg", "angle", "prior"),
        _sigma("sigma_site_m", "length", "site"),
        Quantity("sac", "text", "sac"),
        Quantity("sic", "text", "sic"),
        *_HEIGHTS,
        *_LENS,
        *_CARRIED,
    ),
    "measurements": (
        *SIGHTING,
        _SENSOR,
        Quantity(
            "range_m",
            "length",
            "range slantrange",
            "rng distance dist slopedistance rho r",
            "sd slopedist sdist",
        ),
        Quantity(
            "az_deg",
            "angle",
            "az azimuth azi azim azimuthangle",
            "bearing hz horizontalangle",
            "hzangle ha horizontaldirection",
        ),
        Quantity("el_deg", "angle", "el elevation elev elevationangle", "altitude alt"),
        Quantity(
            "zenith_deg", "angle", "zenith zenithangle zenithdistance", "za", "v va vz vangle"
        ),
        Quantity("altitude_m", "length", "altitude alt flightlevel fl", "height"),
        Quantity("altitude_msl_m", "length", "altitudemsl", unless="altitude_m el_deg zenith_deg"),
        *_xyz("az_deg", "az_deg", "az_deg"),
        Quantity("axes", "text", "axes"),
        Quantity("u_px", "pixel", "u upixel pixelu xpixel pixelx", "x", unless="az_deg"),
        Quantity("v_px", "pixel", "v vpixel pixelv ypixel pixely", "y", unless="az_deg"),
        *_HEIGHTS,
    ),
    "reference": (*SIGHTING, *_PLACE, Quantity("sigma_m", "length", "sigma std stddev")),
    "truth": (_NAMED, *_ORIENTATION),
    "platforms": (*_TIME, _PLATFORM, *_PLACE, *_ORIENTATION),
}
USUAL_HEADERS: dict[Role, str] = {
    "sensors": "sensor, north_m, east_m, down_m",
    "measurements": "time_s, target, sensor, range_m, az_deg, el_deg",
    "reference": "time_s, target, north_m, east_m, down_m",
    "truth": "sensor, yaw_deg, pitch_deg, roll_deg",
    "platforms": "time_s, platform, north_m, east_m, down_m, yaw_deg, pitch_deg, roll_deg",
}
