"""Tell a recording from other files by its block headers, whatever a recorder put around them.

A block starts with its category and its length. Recorders add a header or a trailer of a fixed
size to each block, or to each group of blocks, so all their framings are one number: the `gap`
from the end of a block to the start of the next, where it does not follow at once.
"""

import re
from dataclasses import dataclass

from ..source import Source

CATEGORIES = bytes(
    [1, 2, 3, 4, 7, 8, 9, 10, 11, 15, 16, 17, 18, 19, 20, 21, 23, 25, 30, 31, 32, 34, 48]
) + bytes([61, 62, 63, 65, 240, 247, 252, 253])
WIDEST_GAP = 64
PCAPNG = b"\n\r\r\n"
_PCAP = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d")  # in micro- and nanoseconds
_OTHER_FORMATS = (b"PK\3\4", b"PAR1", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"\xfe\xff")
_USUAL_FIRST = {1, 2, 4, 8, 11, 19, 20, 21, 23, 25, 34, 48, 62, 63, 65, 247}
# A category, a length from 6 to 2047, and a first record that names its source.
_HEADER = re.compile(b"(?s)(?=[%b](?:\0[\6-\xff]|[\1-\7].)[\x80-\xff])" % re.escape(CATEGORIES))
_SEARCHED, _CONVINCING = 2**14, 8


@dataclass(frozen=True)
class Framing:
    """start: the byte of the first block. gap: what a recorder puts between two blocks."""

    start: int = 0
    gap: int = 0


def is_recording(source: Source) -> bool:
    """Whether the file is a network capture, or holds data blocks, or is named as if it did."""
    data = source.data
    if is_capture(data) or (source.suffix in (".ast", ".asterix") and data):
        return True
    if 4 < int.from_bytes(data[1:3]) <= len(data) and data[0] in _USUAL_FIRST:
        return (min(data[1:64]) < 9 and data[1:9:2] != b"\0" * 4) or guess(data) is not None
    return guess(data) is not None


def is_capture(data: bytes) -> bool:
    """Whether this is pcap, in either order of bytes, or pcapng."""
    if data.startswith(PCAPNG):
        return data[8:12] in (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a")
    return data[:4] in _PCAP or data[:4][::-1] in _PCAP


def guess(data: bytes) -> Framing | None:
    """The first framing under which headers lead from one to the next, for long or to the end."""
    if data.startswith(_OTHER_FORMATS) or _is_wide_text(data[:1000]):
        return None
    for header in _HEADER.finditer(data, 0, _SEARCHED):
        for gap in range(WIDEST_GAP + 1):
            if _leads_on(data, header.start(), gap):
                return Framing(header.start(), gap)
    return None


def _leads_on(data: bytes, start: int, gap: int) -> bool:
    at = start
    for count in range(1, _CONVINCING):
        end = at + int.from_bytes(data[at + 1 : at + 3])
        following = [at for at in (end + gap, end) if _HEADER.match(data, at)]
        if not following:
            return 0 <= len(data) - end <= gap and (count > 2 or start <= gap)
        at = following[0]
    return True


def _is_wide_text(data: bytes) -> bool:
    """In UTF-16, every other byte is mostly zero, and the digit 0 looks like category 48."""
    few, many = sorted((data[::2].count(0), data[1::2].count(0)))
    return many > len(data) / 4 and few < many / 10
