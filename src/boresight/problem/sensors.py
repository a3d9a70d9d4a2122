"""A campaign's sensors and platforms, in world axes."""

import numpy as np
import polars as pl

from ..campaign.campaign import Campaign
from ..campaign.schema import ANGLES, FLAT, GEODETIC, HEIGHTS, LEVER, SIGMAS, TO_SI, numbers, padded
from ..campaign.sightings import Sightings, codes
from ..geometry import Array, Earth, from_euler
from .parts import AZIMUTH, ELEVATION, Sensors, stand_in
from .platforms import Platforms


def earth_of(campaign: Campaign) -> Earth:
    """A round one has its origin at the first site, or else at the southernmost position."""
    if not campaign.geodetic:
        return Earth()
    if len(sites := campaign.sensors.select(GEODETIC[:2]).drop_nulls()):
        return Earth(sites.row(0))
    others = (table for table in (campaign.reference, campaign.platforms) if table is not None)
    places = pl.concat(table.select(GEODETIC[:2]) for table in others)
    return Earth(places.bottom_k(1, by=GEODETIC[:2]).row(0))


def positions(table: pl.DataFrame, earth: Earth, raised: Array | float = 0.0) -> Array:
    """Of the rows of `table`, in world axes, each `raised` by so many metres."""
    places = numbers(table, *(FLAT if earth.origin is None else GEODETIC)).copy()
    places[:, 2] += -raised if earth.origin is None else raised
    return earth.to_world(places)


def platforms_of(campaign: Campaign, earth: Earth) -> Platforms | None:
    """Those that carry a sensor."""
    names = padded(campaign.sensors, "platform")["platform"].drop_nulls().unique().sort()
    if campaign.platforms is None or not len(names):
        return None
    log = campaign.platforms.filter(pl.col("platform").is_in(names.implode()))
    level = earth.local_axes(numbers(log, *GEODETIC))
    attitude = level @ from_euler(np.radians(numbers(log, *ANGLES)))
    time = log["time_s"].to_numpy()
    return Platforms(
        tuple(names), codes(log["platform"], names), time, positions(log, earth), attitude
    )


def sensors_of(
    campaign: Campaign, seen: Sightings, earth: Earth, platforms: Platforms | None
) -> tuple[Sensors, Array]:
    """The sensors, each at its usual instrument height; and the `Plots.lift` that is then left."""
    listing = padded(campaign.sensors, "platform")
    carriers = pl.Series(platforms.names if platforms else (), dtype=pl.String)
    platform = codes(listing["platform"], carriers) if platforms else np.full(len(listing), -1)
    siteless = np.isnan(numbers(listing, "north_m", "lat_deg")).all(axis=1)
    tripod, lift = _heights(campaign, seen.sensor, siteless)
    sites = positions(listing, earth, tripod)
    unsurveyed = siteless & (platform < 0)
    for s in np.flatnonzero(platform >= 0):
        assert platforms is not None
        sites[s] = platforms.position[platforms.platform == platform[s]].mean(axis=0)
    if unsurveyed.any():
        marks = None if campaign.reference is None else positions(campaign.reference, earth)
        sites[unsurveyed] = stand_in(sites[~unsurveyed], marks)
    sigmas, focals = numbers(listing, *SIGMAS) * TO_SI, np.full(len(listing), np.nan)
    focals[list(seen.lenses)] = [lens.focal for lens in seen.lenses.values()]
    in_pixels = numbers(listing, "sigma_px") / focals[:, None]
    angles = sigmas[:, AZIMUTH : ELEVATION + 1]
    angles[:] = np.where(np.isnan(in_pixels), angles, in_pixels)
    sensors = Sensors(
        tuple(listing["sensor"]),
        sites,
        from_euler(np.radians(np.nan_to_num(numbers(listing, *ANGLES)))),
        sigmas,
        np.radians(listing["prior_sigma_deg"].to_numpy()),
        earth,
        np.where(unsurveyed, np.nan, numbers(listing, "sigma_site_m")[:, 0]),
        unsurveyed,
        platform,
        np.nan_to_num(numbers(listing, *LEVER)),
        focals,
    )
    return sensors, lift


def _heights(campaign: Campaign, sensor: Array, siteless: Array) -> tuple[Array, Array]:
    """A row's own heights count before its sensor's. Without a site, all of them are lift."""
    usual = np.nan_to_num(numbers(campaign.sensors, *HEIGHTS))
    if not (usual.any() or set(HEIGHTS) & set(campaign.measurements.columns)):
        return usual[:, 0], np.zeros(len(sensor))
    own = numbers(campaign.measurements, *HEIGHTS)
    instrument, pole = np.where(np.isnan(own), usual[sensor], own).T
    tripod = usual[:, 0] * ~siteless
    for s in np.unique(sensor[~siteless[sensor]]):
        tripod[s] = np.quantile(instrument[sensor == s], 0.5, method="lower")
    return tripod, pole - (instrument - tripod[sensor])
