"""A sensor's kind, from what its plots hold."""

# The first release's kinds. Plugins declare them all by this name, so it never grows.
KINDS = {
    "3d": "range, azimuth and elevation",
    "2d": "azimuth and elevation",
    "altitude": "range, azimuth and altitude",
}
ALL_KINDS = KINDS | {
    "range-azimuth": "range and azimuth",
    "azimuth": "azimuth alone",
    "range": "range alone",
}


def kind_of(ranges: int, azimuths: int, elevations: int, altitudes: int) -> str:
    """A key of `ALL_KINDS`, from how often each was read. Without any plot, it is `2d`."""
    if elevations or not (ranges or azimuths):
        return "3d" if ranges else "2d"
    if ranges and azimuths:
        return "altitude" if altitudes else "range-azimuth"
    return "range" if ranges else "azimuth"
