"""A table of text, and the formatting of its numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Listing:
    """The first `words` columns are text, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1

    @classmethod
    def of(cls, title: str, columns: Mapping[str, Iterable[object]], words: int = 1) -> "Listing":
        """From columns by header. A column that holds nothing is left out."""
        cells = {
            header: [printable("" if cell is None else str(cell)) for cell in column]
            for header, column in columns.items()
        }
        kept = {header: column for header, column in cells.items() if any(column)}
        words = sum(header in kept for header in list(cells)[:words])
        return cls(title, list(kept), list(zip(*kept.values(), strict=True)), words)


def printable(text: str) -> str:
    """Users' text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "?" for c in text)


def figure(value: float | None, digits: int = 3) -> str:
    """To `digits` significant figures, without an exponent where that is short."""
    if value is None:
        return ""
    if not value or abs(value) < 1e-4:
        return f"{value:.{digits - 1}g}"
    return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def with_sigmas(
    values: Sequence[float | None], sigmas: Sequence[float | None], blank: Sequence[str]
) -> list[str]:
    """A column of `value ± sigma`, to two figures of the smallest sigma.

    blank: for each row, what stands in place of an unknown sigma.
    """
    least = min((sigma for sigma in sigmas if sigma), default=0.01)
    places = min(max(1 - math.floor(math.log10(least)), 0), 6)
    tails = [
        f"± {sigma:.{places}f}" if sigma else "held" if sigma == 0 else word
        for sigma, word in zip(sigmas, blank, strict=True)
    ]
    width = max(map(len, tails))
    return [
        "" if value is None else f"{value:z.{places}f} {tail:>{width}}"
        for value, tail in zip(values, tails, strict=True)
    ]
