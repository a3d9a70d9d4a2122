"""The sizes beyond which input is refused, before it can exhaust the memory."""

from typing import IO

from ..errors import InputError
from .memory import available_memory

MOST_SENSORS = 1_000
MOST_ROWS = 50_000_000
MOST_BYTES = 8 * 2**30
LONGEST_LINE = 2**20
MOST_COLUMNS = 1_000
_GROWTH = 8  # a table takes at least this many times its text while it is read
_TRIFLE = 2**22  # less than this is not worth asking the system about

SPLIT = "split the recording into several campaigns"


def check_memory(what: str, needed: float, remedy: str) -> None:
    """Refuse work that takes `needed` more bytes than this process holds, if it cannot have them.

    The message is `what`, the two sizes, and `remedy`.
    """
    if needed > _TRIFLE and needed > (free := available_memory()):
        raise InputError(
            f"{what}: it needs about {_amount(needed)} of memory, and the limit for this process "
            f"leaves {_amount(free)}; {remedy}"
        )


def _amount(size: float) -> str:
    return f"{size / 2**30:,.1f} GB" if size >= 2**30 else f"{size / 2**20:.0f} MB"


def check_size(name: str, size: int) -> None:
    """Refuse a file that unpacks to more than the limit, or than this machine can hold."""
    if size > MOST_BYTES:
        raise InputError(f"{name}: more than {MOST_BYTES >> 30} GB unpacked, the limit; {SPLIT}")
    check_memory(f"{name}: too large to read", size * _GROWTH, SPLIT)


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
