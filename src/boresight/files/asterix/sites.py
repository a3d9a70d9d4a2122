"""Where a radar says that it stands (I034/120), against where the sensors file does."""

import math

import numpy as np
from pymap3d import geodetic2enu

from .records import Records

Site = tuple[float, float, float]  # latitude and longitude in degrees, and height in metres
_AGREED_M = 10  # the item's own steps are 2.4 m, and 1 m in height
_GEOID_M = 107  # sea level is nowhere farther from the ellipsoid


def stated(records: Records) -> dict[int, Site]:
    """The site that each source of CAT034 last gave for itself. Zeros mean that none was set."""
    latitude, longitude = (records.signed("120", bit, 24) * (180 / 2**23) for bit in (16, 40))
    given = ((latitude != 0) | (longitude != 0)) & (np.abs(latitude) <= 90)
    places = np.column_stack([latitude, longitude, records.signed("120", 0, 16)])[given]
    return dict(zip(records.source[given].tolist(), map(tuple, places.tolist()), strict=True))


def compare(name: str, own: Site, listed: Site | None) -> str:
    """A note for the import summary. The `listed` site is used in any case."""
    says = f"{name} gives its site as {own[0]:.5f}, {own[1]:.5f}, {own[2]:.0f} m (I034/120)"
    if listed is None:
        return says
    aside = math.hypot(*geodetic2enu(*own[:2], 0, *listed[:2], 0))
    above = own[2] - listed[2]
    if max(aside, abs(above)) <= _AGREED_M:
        return f"{says}, which agrees with the sensors file"
    apart = [f"{aside:,.0f} m from"] * (aside > _AGREED_M)
    apart += [f"{abs(above):,.0f} m {'above' if above > 0 else 'below'}"] * (abs(above) > _AGREED_M)
    if aside <= _AGREED_M and abs(above) < _GEOID_M:
        remedy = "check whether one height is above sea level, and not the ellipsoid"
    else:
        remedy = "check its position, sac and sic there"
    return f"warning: {says}, {' and '.join(apart)} its site in the sensors file; {remedy}"
