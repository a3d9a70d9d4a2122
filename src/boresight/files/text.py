"""A file that is no workbook and no Parquet: which kind of text it is."""

import re

from ..errors import InputError
from . import foreign, gpx, nmea
from .delimited import read_delimited
from .encoding import decode
from .json_lines import read_json
from .source import Source
from .table import Request, Table

# A comment or a title may stand above the first object. A header may start with a bracket, too.
_JSON = re.compile(r'(?m)\A(?:[^\n,;\t{]*\n|[ \t]*(?:#|//).*\n){0,20}?\s*(\[\s*)?\{\s*"')


def read_text(source: Source, request: Request) -> Table:
    """The table in delimited text, JSON Lines, a GPX file or an NMEA log."""
    name = source.name
    foreign.refuse(source)
    if gpx.is_xml(source.data):
        return gpx.read_gpx(source, request)
    if nmea.is_log(source.data):
        return nmea.read_nmea(source, request)
    text, encoding, guessed = decode(name, source.data, request.options.encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty; it needs a header and at least one row")
    if (at := text.find("\0")) >= 0:
        raise InputError(
            f"{name}, line {text.count(chr(10), 0, at) + 1}: binary data, not text; save the table "
            "as CSV, xlsx or Parquet"
        )
    read = read_json if _JSON.match(text[:10_000]) else read_delimited
    held = [text]  # the reader takes it from here, and can free it as it goes
    del text
    table = read(name, held.pop(), encoding, request)
    if guessed:
        table.notes.append(
            f"the encoding {encoding} is a guess; if names look wrong, use --encoding"
        )
    return table
