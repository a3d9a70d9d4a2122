"""An xlsx file's parts, checked and made ready for calamine, which reads only their values."""

import io
import re
import zipfile

from . import limits
from .foreign import zip_refusal
from .source import Source

_STYLES = "xl/styles.xml"


def prepare(source: Source) -> tuple[bytes, bytes]:
    """Apply the limits. Returns the workbook, and a twin without styles, whose dates are numbers.

    In both, a number that is shown with leading zeros has become that text.
    """
    with zipfile.ZipFile(io.BytesIO(source.data)) as book:
        if "xl/workbook.xml" not in book.namelist():
            raise zip_refusal(source.name, book.namelist())
        limits.check_size(source.name, sum(part.file_size for part in book.infolist()), 8)
        parts = {name: book.read(name) for name in book.namelist()}
    widths = _padded_styles(parts.get(_STYLES, b""))

    def pad(cell: re.Match[bytes]) -> bytes:
        if (width := widths.get(int(cell[2]))) is None:
            return cell[0]
        return b'<c r="%s" t="inlineStr"><is><t>%s</t></is></c>' % (cell[1], cell[3].zfill(width))

    for name, content in parts.items():
        if name.startswith("xl/worksheets/"):
            _check_extent(source.name, content)
            if widths:
                parts[name] = re.sub(
                    rb'<c r="(\w+)" s="(\d+)"(?: t="n")?><v>(\d+)</v></c>', pad, content
                )
    return _zipped(parts), _zipped({name: part for name, part in parts.items() if name != _STYLES})


def _padded_styles(styles: bytes) -> dict[int, int]:
    """For each cell style with a format such as 0000, the number of digits."""
    formats = dict(re.findall(rb'<numFmt numFmtId="(\d+)" formatCode="(00+)"', styles))
    used = re.findall(rb'<xf [^>]*?numFmtId="(\d+)"', styles.partition(b"<cellXfs")[2])
    return {style: len(formats[number]) for style, number in enumerate(used) if number in formats}


def _check_extent(name: str, sheet: bytes) -> None:
    """A sheet is read out to its farthest cell, however empty it is."""
    rows, letters = 0, b"A"
    for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', sheet):
        rows = max(rows, int(cell[2]))
        if (len(cell[1]), cell[1]) > (len(letters), letters):
            letters = cell[1]
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    limits.check_unread(name, rows, columns)


def _zipped(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    return stream.getvalue()
