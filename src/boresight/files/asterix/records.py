"""The records of a batch, item by item."""

import numpy as np

from . import kernel
from .blocks import Batch
from .layouts import COLUMNS, NUMBERS, TABLE

NO_SOURCE = -1


class Records:
    """Those of one category, or of an `edition` of it. Every array has an entry for each record.

    source: 256 SAC + SIC. block: its block's number. place: rises throughout the recording.
    """

    def __init__(self, batch: Batch, category: int, edition: str | None = None) -> None:
        chosen = batch.data[batch.starts] == category
        self.category, layout = category, NUMBERS[edition or category]
        starts = batch.starts[chosen]
        self._rows = kernel.read_records(batch.data, starts, TABLE, layout, len(COLUMNS))
        self.block = batch.numbers[chosen][self._rows[:, kernel.BLOCK]]
        self.place = self._rows[:, kernel.PLACE] + batch.offset
        self.first = np.diff(self.block, prepend=0) > 0  # of its block
        # Only a block's first record need name the source.
        named = np.maximum.accumulate(np.arange(len(self)) * (self.has("010") | self.first))
        self.source = np.where(self.has("010"), self.bits("010", 0, 16), NO_SOURCE)[named]

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, item: str) -> np.ndarray:
        """Whether the item is present."""
        return self._rows[:, kernel.PRESENT] & 1 << COLUMNS[item] != 0

    def bits(self, item: str, first: int, count: int) -> np.ndarray:
        """The number in `count` bits of the item, of which the first is 0. Absent bits are 0."""
        return self._rows[:, COLUMNS[item]] >> 64 - first - count & (1 << count) - 1

    def signed(self, item: str, first: int, count: int) -> np.ndarray:
        """As `bits`, in two's complement."""
        return self._rows[:, COLUMNS[item]] << first >> 64 - count

    def flag(self, item: str, *bits: int) -> np.ndarray:
        """Whether any of these bits is set."""
        return self._rows[:, COLUMNS[item]] >> 32 & sum(1 << 31 - bit for bit in bits) != 0

    def lists(self, item: str, codes: tuple[int, ...]) -> np.ndarray:
        """Whether any of these codes, of seven bits in a byte each, is among the first eight."""
        found, present = np.zeros(len(self), bool), self.has(item)
        listed = [self.bits(item, 8 * place, 7)[present] for place in range(8)]
        found[present] = np.isin(listed, codes).any(axis=0)
        return found
