"""A recording's blocks, a batch at a time, with the count of what is damaged."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ... import progress
from . import kernel
from .framing import WIDEST_GAP, Framing, guess, is_capture
from .kernel import CUT_OFF, EMPTY, PASSED, SOUND, TORN
from .layouts import KIND, TABLE

BATCH = 2**20  # bytes
_SAMPLE = 2**17


@dataclass(frozen=True, eq=False)
class Batch:
    """The sound blocks at `starts` in `data`, which have these `numbers` in the recording.

    offset: added to a place in `data`, it gives a place that rises throughout the recording.
    """

    data: np.ndarray
    starts: np.ndarray
    numbers: np.ndarray
    offset: int


class Blocks:
    """Iterating gives the batches. After that, the attributes say what the recording was like."""

    def __init__(self, name: str, data: bytes, dropped: Counter[str]) -> None:
        self._name, self._data, self._dropped = name, data, dropped
        self.format = "ASTERIX"
        self.categories: Counter[int] = Counter()  # of the blocks that are not damaged
        self.damaged: Counter[int] = Counter()  # of those that have the right length, at least
        self.notes: list[str] = []
        self._count = self._torn_bytes = self._first_tear = 0

    def __iter__(self) -> Iterator[Batch]:
        yield from self._of_capture() if is_capture(self._data) else self._of_file()
        self._dropped["damaged blocks"] += self.damaged.total()
        if self._torn_bytes:
            self.notes.append(
                f"{self._torn_bytes:,} bytes hold no whole block, first at block {self._first_tear}"
            )

    def _of_file(self) -> Iterator[Batch]:
        data = np.frombuffer(self._data, np.uint8)
        gap = _find_gap(data[:_SAMPLE], np.array([0, min(len(data), _SAMPLE)]))
        framing = (guess(self._data) or Framing()) if gap is None else Framing(0, gap)
        self._name_framing(framing.gap)
        bounds, at = np.array([framing.start, len(data)]), framing.start
        while at < len(data):
            progress.report(f"reading {self._name}", at, len(data))
            found, at = kernel.find_blocks(data, bounds, at, at + BATCH, TABLE, framing.gap)
            if framing.gap and not self._count and len(found) and found[0, 0] == TORN:
                self.notes.append(f"a file header of {found[0, 2]:,} bytes")
                found = found[1:]
            found[found[:, 0] == EMPTY, 0] = TORN
            yield self._batch(data, found, 0)

    def _of_capture(self) -> Iterator[Batch]:
        from .capture import Capture

        capture = Capture(self._name, self._data, self._dropped)
        self.format += f" in {capture.format}"
        gap, offset = None, 0
        for data, bounds in _joined(capture):
            if gap is None:
                gap = _find_gap(data, bounds[: np.searchsorted(bounds, _SAMPLE) + 1])
                self._name_framing(gap)
            found, _ = kernel.find_blocks(data, bounds, 0, len(data), TABLE, gap or 0)
            found[found[:, 0] == CUT_OFF, 0] = TORN
            self._dropped["packets without a whole block"] += int((found[:, 0] == EMPTY).sum())
            yield self._batch(data, found[found[:, 0] != EMPTY], offset)
            offset += len(data)

    def _name_framing(self, gap: int | None) -> None:
        if gap:
            self.format += f", {gap} bytes of framing"

    def _batch(self, data: np.ndarray, found: np.ndarray, offset: int) -> Batch:
        what, starts, ends = found.T
        numbers, categories = self._count + 1 + np.arange(len(found)), data[starts]
        self._count += len(found)
        damaged = (what == PASSED) & (TABLE[categories, 1, KIND] > 0)
        self.damaged += tally(categories[damaged])
        self.categories += tally(categories[(what <= PASSED) & ~damaged])
        if (torn := what == TORN).any():
            self._dropped["damaged blocks"] += int(torn.sum())
            self._torn_bytes += int((ends - starts)[torn].sum())
            self._first_tear = self._first_tear or int(numbers[torn][0])
        for size in (ends - starts)[what == CUT_OFF]:
            self._dropped[f"cut-off last block ({size} bytes)"] += 1
        return Batch(data, starts[what == SOUND], numbers[what == SOUND], offset)


def tally(values: np.ndarray) -> Counter[int]:
    """How often each whole number occurs."""
    distinct, counts = np.unique(values, return_counts=True)
    return Counter(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))


def _joined(datagrams: Iterable[bytes]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of datagrams end to end, with their bounds."""
    parts, bounds = [], [0]
    for datagram in chain(datagrams, [b""]):
        if datagram:
            parts.append(datagram)
            bounds.append(bounds[-1] + len(datagram))
        if parts and (bounds[-1] >= BATCH or not datagram):
            yield np.frombuffer(b"".join(parts), np.uint8), np.array(bounds)
            parts, bounds = [], [0]


def _find_gap(data: np.ndarray, bounds: np.ndarray) -> int | None:
    """The gap under which most of a sample reads; None if no gap finds a block to read.

    Any one tear can be explained as a gap, so a gap must do much better than none.
    """

    def trial(gap: int) -> tuple[int, int]:
        what = kernel.find_blocks(data, bounds, 0, int(bounds[-1]), TABLE, gap)[0][:, 0]
        return int((what == SOUND).sum()), int((what == TORN).sum())

    sound, torn = trial(0)
    if sound > 2 and torn < 2:
        return 0
    trials = {gap: trial(gap) for gap in range(WIDEST_GAP + 1)}
    best = max(trials, key=lambda gap: trials[gap][0] - trials[gap][1])
    gained, left = trials[best]
    if not gained:
        return None
    return best if sound <= 2 or gained >= 2 * sound or 2 * left + 2 <= torn else 0
