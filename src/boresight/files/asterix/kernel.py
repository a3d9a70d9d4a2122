"""The compiled loops: find the blocks among the bytes, and copy the items out of their records.

`data` is the bytes, `table` is `layouts.TABLE`, and nothing at or after `stop` is looked at.
A function that returns where something ends returns `BAD` if it does not end by `stop`.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy import ndarray as Array

from ...machine_code import kept
from . import layouts
from .layouts import (
    ANY_ORDER,
    COLUMN,
    COMPOUND,
    EXPLICIT,
    EXTENDED,
    FIXED,
    KIND,
    KNOWN,
    OF_TRACKS,
    OLDER,
    REPEATED,
    SIZE,
)

BAD = -1
# What a stretch of bytes is: a block whose records fit it, any other block, what lies between a
# tear and the next good block, an unfinished last block, or a whole datagram without a block.
SOUND, PASSED, TORN, CUT_OFF, EMPTY = range(5)
PRESENT, PLACE, BLOCK = -3, -2, -1  # the last columns of a record's row
_USUAL_LENGTH = 2048  # most blocks fit in one Ethernet frame
_HOPS = 8
int64: Any = np.int64  # widens a byte, and gives each function one signature


def _compiled(what: str = "") -> Callable[[Callable[..., Any]], Any]:
    compiler = numba.njit(boundscheck=True, nogil=True)
    return lambda function: kept(compiler(function), what, [layouts.__file__])


_inner: Any = numba.njit(
    boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)


# Records


@_inner
def _extended_end(data: Array, at: int, stop: int) -> int:
    while at < stop and data[at] & 1:
        at += 1
    return at + 1 if at < stop else BAD


@_inner
def _simple_end(data: Array, at: int, stop: int, kind: int, size: int) -> int:
    if at >= stop:
        return BAD
    if kind == FIXED:
        end = at + size
    elif kind == EXTENDED:
        end = at + 1 + (int64(data[at]) & 1) if size == 2 else _extended_end(data, at, stop)
    elif kind == REPEATED:
        end = at + 1 + size * int64(data[at])
    elif kind == EXPLICIT and data[at]:
        end = at + int64(data[at])
    else:
        return BAD
    return end if end <= stop else BAD


@_inner
def _item_end(data: Array, at: int, stop: int, table: Array, layout: int, number: int) -> int:
    if not 0 < number < table.shape[1]:
        return BAD
    kind, size = table[layout, number, KIND], table[layout, number, SIZE]
    if kind != COMPOUND:
        return _simple_end(data, at, stop, kind, size)
    end = listed = _extended_end(data, at, stop)
    if listed == BAD or 7 * (listed - at) >= table.shape[1]:
        return BAD
    for part in range(7 * (listed - at)):
        if end != BAD and data[at + part // 7] & 0x80 >> part % 7:
            end = _simple_end(
                data, end, stop, table[size, part + 1, KIND], table[size, part + 1, SIZE]
            )
    return end


@_inner
def _copy(data: Array, at: int, end: int, row: Array, column: int) -> None:
    """An item's first eight bytes, from the highest bit of its column down."""
    value = 0
    for place in range(at, at + 8):
        value = value << 8 | (int64(data[place]) if place < end else 0)
    row[column] = value
    row[PRESENT] |= 1 << column


@_inner
def _copy_expansion(data: Array, at: int, stop: int, table: Array, layout: int, row: Array) -> None:
    """After its length comes one byte that lists its items."""
    place = at + 2
    for number in range(1, 9):
        if place != BAD and place < stop and data[at + 1] & 0x100 >> number:
            end = _item_end(data, place, stop, table, layout, number)
            if end != BAD and table[layout, number, COLUMN] >= 0:
                _copy(data, place, end, row, table[layout, number, COLUMN])
            place = end


@_inner
def _take(
    data: Array, at: int, stop: int, table: Array, layout: int, number: int, row: Array
) -> int:
    """Where an item ends. One that is read is copied into `row`, unless that is empty."""
    end = _item_end(data, at, stop, table, layout, number)
    if end != BAD and len(row) and table[layout, number, COLUMN] >= 0:
        if table[layout, number, KIND] == EXPLICIT:
            _copy_expansion(data, at, end, table, int64(table[layout, number, SIZE]), row)
        else:
            _copy(data, at, end, row, table[layout, number, COLUMN])
    return end


@_inner
def _record_end(data: Array, at: int, stop: int, table: Array, layout: int, row: Array) -> int:
    place = listed = _extended_end(data, at, stop)
    if listed == BAD or 7 * (listed - at) >= table.shape[1]:
        return BAD
    if table[layout, 0, OF_TRACKS]:  # the second item's first bit says whether this is a track
        descriptor = listed + 2 * (data[at] > 127)
        if descriptor >= stop or not data[at] & 0x40:
            return BAD
        if data[descriptor] & 0x80:
            layout = table[layout, 0, OF_TRACKS]
    for number in range(1, 7 * (listed - at) + 1):
        if not data[at + (number - 1) // 7] & 0x80 >> (number - 1) % 7:
            continue
        if table[layout, number, KIND] == ANY_ORDER and place < stop:
            count, place = int64(data[place]), place + 1
            for _ in range(count):
                if place == BAD or place >= stop:
                    return BAD
                place = _take(data, place + 1, stop, table, layout, int64(data[place]), row)
        else:
            place = _take(data, place, stop, table, layout, number, row)
        if place == BAD:
            return BAD
    return place if place > listed else BAD


@_inner
def _after_zeros(data: Array, at: int, stop: int) -> int:
    while at < stop and not data[at]:
        at += 1
    return at


@_inner
def _length(data: Array, at: int, stop: int) -> int:
    """What the header of a block at `at` says; 0 if there is no room for a header."""
    return int64(data[at + 1]) << 8 | int64(data[at + 2]) if at + 3 <= stop else 0


@_inner
def _count(data: Array, at: int, stop: int, table: Array, layout: int, no_row: Array) -> int:
    """How many records fill the block, but for zeros at its end; 0 if they do not."""
    end, place, count = at + _length(data, at, stop), at + 3, 0
    if end > stop:
        return 0
    while _after_zeros(data, place, end) < end:
        place, count = _record_end(data, place, end, table, layout, no_row), count + 1
        if place == BAD:
            return 0
    return count


@_compiled()
def read_records(data: Array, starts: Array, table: Array, layout: int, width: int) -> Array:
    """A row for each record of those blocks at `starts` that fit the layout.

    It holds `width` items, a bit for each that is present, its place, and its block's index.
    """
    no_row, counts = np.zeros(0, int64), np.zeros(len(starts), int64)
    total = 0
    for block in range(len(starts)):
        counts[block] = _count(data, starts[block], len(data), table, layout, no_row)
        total += counts[block]
    rows, filled = np.zeros((total, width + 3), int64), 0
    for block in range(len(starts)):
        place, end = starts[block] + 3, starts[block] + _length(data, starts[block], len(data))
        for _ in range(counts[block]):
            row, filled = rows[filled], filled + 1
            row[PLACE], row[BLOCK] = place, block
            place = _record_end(data, place, end, table, layout, row)
    return rows


# Blocks. `tape` is (data, table, an empty row, the framing's gap).


@_inner
def _is_sound(tape: Any, at: int, stop: int) -> bool:
    """Whether a block starts here whose records fit it, in any edition."""
    data, table, no_row, _ = tape
    layout = int64(data[at]) if at < stop else 0
    while table[layout, 1, KIND]:
        if _count(data, at, stop, table, layout, no_row):
            return True
        layout = int64(table[layout, 0, OLDER])
    return False


@_inner
def _is_likely(tape: Any, at: int, stop: int, longest: int) -> bool:
    """Whether this looks like a header, followed by a record that names its source."""
    data, table, _, _ = tape
    if at + 3 >= stop or not table[data[at], 0, KNOWN]:
        return False
    return bool(3 < _length(data, at, stop) < longest and data[at + 3] & 0x80)


@_inner
def _following(tape: Any, end: int, stop: int) -> int:
    """Where the next block should start: at once, after the recorder's gap, or after padding."""
    data, _, _, gap = tape
    padded = _after_zeros(data, end, stop)
    if padded == end and not gap:
        return end
    for at in (end, end + gap, padded):
        if _is_sound(tape, at, stop):
            return at
    if padded == stop or end + gap == stop:
        return stop
    best, likeliest = min(end + gap, stop) if gap else padded, 0
    for at in (end + gap, end, padded):
        if _is_likely(tape, at, stop, stop):
            after, likelihood = at + _length(data, at, stop), 1
            for then in (after, after + gap):
                likelihood += 2 * _is_likely(tape, then, stop, stop) + (0 <= stop - then <= gap)
            if likelihood > likeliest:
                best, likeliest = at, likelihood
    return best


@_inner
def _hop(tape: Any, at: int, stop: int, known_only: Any) -> int:
    """Where the lengths of a few other blocks lead: to a sound or unfinished one, or to the end."""
    data, table, _, _ = tape
    for hops in range(_HOPS):
        if at == stop or _is_sound(tape, at, stop):
            break
        length, known = _length(data, at, stop), table[data[at], 0, KNOWN]
        if hops and not known_only and known and (at + length > stop or at + 3 > stop):
            break
        if length < 3 or at + length > stop or (known_only and not known):
            return BAD
        at = _following(tape, at + length, stop)
    return at


@_inner
def _opening(tape: Any, start: int, stop: int) -> int:
    """Where the first block should start: only part of the gap comes before it."""
    for at in range(start, start + tape[3] + 1):
        if _is_likely(tape, at, stop, stop) and _is_sound(tape, at, stop):
            return at
    for at in range(start, start + tape[3] + 1):
        if _is_likely(tape, at, stop, stop) and _hop(tape, at, stop, np.True_) != BAD:
            return at
    return start if tape[3] else _after_zeros(tape[0], start, stop)


@_inner
def _search(tape: Any, start: int, before: int, stop: int, longest: int) -> int:
    """The first sound block from `start` that leads to another before `before`; else `before`."""
    data = tape[0]
    for at in range(start, before):
        if _is_likely(tape, at, before, longest) and _is_sound(tape, at, before):
            reached = _hop(
                tape, _following(tape, at + _length(data, at, stop), stop), stop, np.True_
            )
            if reached != BAD and (reached < before or before == stop):
                return at
    return before


@_inner
def _pass_over(tape: Any, at: int, stop: int, longest: int) -> int:
    """As `_hop`, unless it would jump over sound blocks: stray bytes can lead on by chance."""
    reached = _hop(tape, at, stop, np.False_)
    if reached <= at:
        return reached
    return reached if _search(tape, at + 1, reached, stop, longest) == reached else BAD


@_inner
def _judge(tape: Any, at: int, stop: int, longest: int) -> tuple[int, int]:
    """What starts at `at`, and where it ends."""
    data, table, _, _ = tape
    end = at + _length(data, at, stop)
    if not _is_sound(tape, at, stop):
        reached = _pass_over(tape, at, stop, longest)
        if reached != BAD:
            return PASSED, reached
        resumed = _search(tape, at + 1, stop, stop, longest)
        return CUT_OFF if resumed == stop and (end > stop or at + 3 > stop) else TORN, resumed
    # Records of a fixed size fit a torn block too, so it is believed only if what follows is.
    following = _following(tape, end, stop)
    if _pass_over(tape, following, stop, longest) == BAD:
        resumed = _search(tape, at + 1, stop, stop, longest)
        ours = _is_likely(tape, following, stop, longest) and table[data[following], 1, KIND]
        if resumed < end or (resumed < stop and not ours):
            return TORN, resumed
    return SOUND, end


@_compiled("the ASTERIX reader")
def find_blocks(
    data: Array, bounds: Array, at: int, until: int, table: Array, gap: int
) -> tuple[Array, int]:
    """Rows of (what, start, end) from `at` to about `until`, and where to go on.

    bounds: where each datagram starts, and where the last ends. A file is one datagram.
    """
    tape, longest = (data, table, np.zeros(0, int64), gap), int64(_USUAL_LENGTH)
    found, count = np.empty(((until - at) // 3 + len(bounds) + _HOPS, 3), int64), 0
    for datagram in range(len(bounds) - 1):
        start, stop = bounds[datagram], bounds[datagram + 1]
        opening = BAD
        if at == start:
            at = opening = _opening(tape, start, stop)
        while at < min(stop, until):
            what, reached = _judge(tape, at, stop, longest)
            while at < reached:
                end = at + _length(data, at, stop) if what == PASSED else reached
                if what == SOUND:
                    longest = max(longest, 2 * (end - at))
                elif what > PASSED and at == opening and end == stop:
                    what = EMPTY
                found[count, 0], found[count, 1], found[count, 2] = what, at, end
                count += 1
                at = _following(tape, end, stop) if what <= PASSED else end
    return found[:count], at
