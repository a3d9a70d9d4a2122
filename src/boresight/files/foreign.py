"""Formats that we do not read, known by their first bytes so that the refusal can name them."""

import re

from ..errors import InputError
from .source import Source

_EXPORT = "export its table as CSV or Parquet"
_TOPIC = "export the topic as CSV, or read it in Python and pass a data frame"
_UNPACK = "unpack it first; only gzip is unpacked here"
_FORMATS = (
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", "save the table with writetable, as CSV"),
    (rb"#ROSBAG V", "a ROS bag", _TOPIC),
    (rb"\x89MCAP", "an MCAP file (a ROS 2 bag)", _TOPIC),
    (rb"SQLite format 3\0", "an SQLite database (or a ROS 2 bag)", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"CDF[\1\2\5]", "a NetCDF file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", "pass its columns by name in Python, or save them as CSV"),
    (rb"\x80[\2-\5][\x95}\](c]", "a Python pickle", _EXPORT),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", _EXPORT),
    (rb"ULog\x01\x125", "a PX4 ULog", "convert it with ulog2csv"),
    (rb"LASF[\0-\xff]{20}\x01", "a LAS point cloud", "give a table of the targets' x, y and z"),
    (rb"\0\0\x27\x0a\0{20}", "a shapefile", _EXPORT),
    (rb"\xb5\x62[\1\2\5\6\x0a]", "a u-blox UBX log", "convert it to NMEA, GPX or CSV"),
    (rb'\s*\{\s*"type"\s*:\s*"FeatureCollection"', "a GeoJSON file", "convert it to GPX or CSV"),
    (rb"%PDF-\d", "a PDF document", "give the table that it was made from"),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*", "an image", "give a table of the targets' pixels"),
    (rb"[\0-\xff]{4}ftyp|RIFF[\0-\xff]{4}AVI", "a video", "give a table of the targets' pixels"),
    (rb"\*?(11|41)[\d.]{4}[-+]\w{8,16} ", "a Leica GSI file", "export it as CSV, with a header"),
    (rb"\xfd7zXZ\0", "an xz archive", _UNPACK),
    (rb"BZh\d1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"[\0-\xff]{257}ustar[\0 ]", "a tar archive", _UNPACK),
)
_BY_SUFFIX = {".mat": _FORMATS[0][1:], ".bag": _FORMATS[1][1:]}  # old .mat files have no mark
_IN_ZIP = (
    (r".*\.npy", "a NumPy .npz archive", _EXPORT),
    (r"META-INF/manifest\.xml", "an OpenDocument file", "save it as xlsx or CSV"),
    (r"xl/workbook\.bin", "a binary Excel workbook", "save it as xlsx or CSV"),
    (r".*\.kml", "a KMZ file", "convert it to GPX or CSV"),
)


def refuse(source: Source) -> None:
    """Raise if the file is of a known format that is not read."""
    start = source.data[:1024]
    for mark, what, remedy in _FORMATS:
        if re.match(mark, start):
            raise not_read(source.name, what, remedy)
    if source.suffix in _BY_SUFFIX and b"\0" in start:
        raise not_read(source.name, *_BY_SUFFIX[source.suffix])


def zip_refusal(name: str, members: list[str]) -> InputError:
    """The error for a zip archive that is no xlsx workbook."""
    for member, what, remedy in _IN_ZIP:
        if any(re.fullmatch(member, other) for other in members):
            return not_read(name, what, remedy)
    return InputError(f"{name}: a zip archive but no xlsx workbook; unpack it first")


def not_read(name: str, what: str, remedy: str) -> InputError:
    """The error for a file that is `what`."""
    return InputError(f"{name}: {what}, which boresight does not read; {remedy}")
