"""The sizes beyond which input is refused, before it can exhaust the memory."""

import re
from typing import IO

from ..errors import InputError
from .memory import available_memory

MOST_SENSORS = 1_000
MOST_ROWS = 50_000_000
MOST_BYTES = 8 * 2**30
LONGEST_LINE = 2**20
MOST_COLUMNS = 1_000
PARSED = 12  # XML, JSON and the like take this many times their size while they are read
_TRIFLE = 2**22  # less than this is not worth asking the system about
# Measured bytes on the way to a problem: for a raw cell, and then for a row and each further cell.
_RAW_CELL, _ROW, _FURTHER_CELL, _USUAL_COLUMNS = 16, 160, 40, 6
_NO_LINES = re.compile(rb"PK\x03\x04|PAR1|(\xef\xbb\xbf)?(<\?xml|<gpx|\[\{)")

SPLIT = "split the recording into several campaigns"


def check_memory(what: str, needed: float, remedy: str, *, tables: bool = False) -> None:
    """Refuse work that takes `needed` more bytes than this process holds, if it cannot have them.

    The message is `what`, the sizes, and `remedy`. tables: as for `available_memory`.
    """
    if needed > _TRIFLE and needed > (free := available_memory(tables)):
        much = f"about {_amount(needed)} of" if needed > 1.1 * free else "more"
        raise InputError(
            f"{what}: it needs {much} memory, and the limit for this process leaves "
            f"{_amount(free)}; {remedy}"
        )


def _amount(size: float) -> str:
    return f"{size / 2**30:,.1f} GB" if size >= 2**30 else f"{size / 2**20:.0f} MB"


def check_size(name: str, size: int, growth: int = 2) -> None:
    """Refuse a file that unpacks to more than the limit, or of which `growth` copies do not fit."""
    if size > MOST_BYTES:
        raise InputError(f"{name}: more than {MOST_BYTES >> 30} GB unpacked, the limit; {SPLIT}")
    check_memory(f"{name}: too large to read", size * growth, SPLIT)


def check_shape(name: str, rows: int, columns: int = 0) -> None:
    """Refuse a raw table that has been loaded, if it is too large to make a problem of."""
    _check_table(name, rows, columns, 0)


def check_unread(name: str, rows: int, columns: int = _USUAL_COLUMNS, text: int = 0) -> None:
    """As `check_shape`, for a table that is yet to be loaded, from this many bytes of `text`."""
    _check_table(name, rows, columns, _RAW_CELL * rows * columns + 2 * text)


def _check_table(name: str, rows: int, columns: int, loading: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{name}: more than {MOST_ROWS:,} rows, the limit; {SPLIT}")
    if columns > MOST_COLUMNS:
        raise InputError(f"{name}: more than {MOST_COLUMNS:,} columns, the limit; remove some")
    check_size(name, 2 * rows * columns, 0)
    needed = loading + rows * (_ROW + _FURTHER_CELL * max(columns - _USUAL_COLUMNS, 0))
    what = f"{name}: too large to read, with {rows:,} rows or more"
    check_memory(what, needed, f"allow more memory, or {SPLIT}", tables=True)


def scan(name: str, stream: IO[bytes]) -> None:
    """Pass over `stream` without keeping it, and refuse it if it is beyond a limit."""
    size = lines = unbroken = columns = 0
    text = True
    while block := stream.read(LONGEST_LINE):
        if not size:
            text = not _NO_LINES.match(block) and (b"\0" not in block or not block.strip(b"\0"))
            columns = _columns(block)
        size += len(block)
        check_size(name, size)
        if not text:
            continue
        ends = [at for at in (block.find(b"\n"), block.find(b"\r")) if at >= 0]
        if unbroken + min(ends, default=len(block)) > LONGEST_LINE:
            raise InputError(
                f"{name}, line {lines + 1}: longer than {LONGEST_LINE >> 20} MB, the limit; "
                "a table has one row on each line"
            )
        last = max(block.rfind(b"\n"), block.rfind(b"\r"))
        unbroken = len(block) - 1 - last + (0 if ends else unbroken)
        lines += block.count(b"\n") or block.count(b"\r")
        check_unread(name, lines - 1, columns, size)


def _columns(text: bytes) -> int:
    """About how many cells a line has, before the separator is known."""
    lines = max(text.count(b"\n"), text.count(b"\r"), 1)
    marks = max(text.count(mark) for mark in (b",", b";", b"\t", b"|"))
    cells = marks + lines if 2 * marks > lines else len(text.split())
    return min(round(cells / lines), MOST_COLUMNS)
