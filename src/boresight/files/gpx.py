"""GPX: tracks, or else waypoints, as a table of positions."""

import re
from xml.etree import ElementTree

import polars as pl

from ..errors import InputError
from . import limits
from .encoding import decode
from .foreign import not_read
from .source import Source
from .table import Request, Table

_XML = re.compile(rb"(?i)[\xef\xbb\xbf\xfe\xff\s]*<(\?xml|!--|!doctype|(\w+:)?gpx|kml|html)")
_NAMED_BY = {"reference": "target", "sensors": "sensor", "platforms": "platform"}


def is_xml(data: bytes) -> bool:
    """Whether the file starts as XML does, in any Unicode encoding."""
    return bool(_XML.match(data[:400].replace(b"\0", b"")))


def read_gpx(source: Source, request: Request) -> Table:
    """Each track is a target. Waypoints, if there is no track, are still marks or sites.

    `ele` is above sea level. Where a point has `geoidheight`, the two give the ellipsoid's height.
    """
    limits.check_size(source.name, len(source.data), limits.PARSED)
    root = _parse(source, request)
    tracks = [(track, track.findall("{*}trkseg/{*}trkpt")) for track in root.findall("{*}trk")]
    tracks = [track for track in tracks if track[1] and request.role != "sensors"]
    marks = [(point, [point]) for point in root.findall("{*}wpt")]
    rows = [
        (
            _child(owner, "name"),
            _child(point, "time") if tracks else None,
            *(point.get(key, "").strip() or None for key in ("lat", "lon")),
            *(_child(point, key) for key in ("ele", "geoidheight", "fix")),
        )
        for owner, points in tracks or marks
        for point in points
    ]
    if not rows:
        raise InputError(f"{source.name}: a GPX file without track points or waypoints")
    limits.check_shape(source.name, len(rows))
    keys = ("name", "time_utc", "lat_deg", "lon_deg", "ele", "geoid", "fix")
    frame = pl.DataFrame(rows, dict.fromkeys(keys, pl.String), orient="row")
    frame = frame.with_row_index("line", 1).filter(pl.col("fix").ne_missing("none"))
    if frame["ele"].is_null().all():
        raise InputError(
            f"{source.name}: its points have no height (<ele>), and zero is not assumed; record "
            "heights, or give the positions as CSV with height_m"
        )
    height = pl.col("ele").cast(pl.Float64, strict=False)
    height += pl.col("geoid").cast(pl.Float64, strict=False)
    columns = frame.select(
        pl.col("name").alias(_NAMED_BY[request.role]),
        "time_utc",
        "lat_deg",
        "lon_deg",
        height_m=height,
        height_msl_m=pl.when(height.is_null()).then("ele"),
    )
    # One track's name is mostly a title, such as "Morning flight", and names no target.
    names = frame["name"].unique()
    if tracks and len(names) == 1 and names[0] not in request.targets:
        columns = columns.drop(_NAMED_BY[request.role])
    dropped = {"points without a fix": len(rows) - len(frame), "waypoints": len(tracks and marks)}
    given = pl.DataFrame([column for column in columns if column.null_count() < len(column)])
    return Table(given, "GPX", frame["line"], "point", dropped, from_receiver=True)


def _parse(source: Source, request: Request) -> ElementTree.Element:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?i:iso|win)[\w-]+)""", source.data[:200])
    encoding = request.options.encoding or (declared[1].decode() if declared else None)
    text = decode(source.name, source.data, encoding)[0].strip("\ufeff\x1a\0 \t\r\n")
    first = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"(?s)<!--.*?-->", "", text[:100_000]))
    kind = first[1].lower() if first else "xml"
    if kind != "gpx":
        what = {"kml": "a KML file", "html": "a web page"}.get(kind, "XML that is not GPX")
        raise not_read(source.name, what, "convert it to CSV, or a track to GPX")
    if request.role not in _NAMED_BY:
        raise InputError(f"{source.name}: a GPX file holds positions; give it with --reference")
    if "<!ENTITY" in text:
        raise InputError(f"{source.name}: it declares XML entities, which GPX has no use for")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{source.name}: damaged GPX ({error}); export it again") from None


def _child(element: ElementTree.Element, tag: str) -> str | None:
    return element.findtext("{*}" + tag, "").strip() or None
