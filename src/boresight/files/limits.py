"""The sizes beyond which input is refused, before it can exhaust the memory."""

import os
from typing import IO

from ..errors import InputError

MOST_SENSORS = 1_000
MOST_ROWS = 50_000_000
MOST_BYTES = 8 * 2**30
LONGEST_LINE = 2**20
MOST_COLUMNS = 1_000
_GROWTH = 8  # a table takes at least this many times its text while it is read

SPLIT = "split the recording into several campaigns"


def check_size(name: str, size: int) -> None:
    """Refuse a file that unpacks to more than the limit, or than this machine can hold."""
    if size > MOST_BYTES:
        raise InputError(f"{name}: more than {MOST_BYTES >> 30} GB unpacked, the limit; {SPLIT}")
    if hasattr(os, "sysconf"):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if size * _GROWTH > memory:
            raise InputError(
                f"{name}: too large to read in this machine's {memory >> 30} GB of memory, whose "
                f"limit is {memory // _GROWTH >> 20} MB unpacked; {SPLIT}"
            )


def check_shape(name: str, rows: int, columns: int = 0) -> None:
    """Refuse a table with too many rows or columns."""
    if rows > MOST_ROWS:
        raise InputError(f"{name}: more than {MOST_ROWS:,} rows, the limit; {SPLIT}")
    if columns > MOST_COLUMNS:
        raise InputError(f"{name}: more than {MOST_COLUMNS:,} columns, the limit; remove some")
    check_size(name, 2 * rows * columns)


def scan(name: str, stream: IO[bytes]) -> None:
    """Pass over `stream` without keeping it, and refuse it if it is beyond a limit."""
    size = lines = unbroken = 0
    text = True
    while block := stream.read(LONGEST_LINE):
        if not size:  # binary formats have no lines
            text = not block.startswith((b"PK\3\4", b"PAR1")) and (
                b"\0" not in block or not block.strip(b"\0")
            )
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
        check_shape(name, lines - 1)
