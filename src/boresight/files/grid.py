"""Rows of cells beneath a header, from text or from a sheet, as a table."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest

import polars as pl

from ..errors import InputError
from . import limits
from .headers import is_unit, meaning, understand, with_unit
from .table import Request, Table

HEADER_SEARCH = 500  # rows
_VALUE = re.compile(r"[-+−.NSEW ]*\d(?!/\w+$)")  # but 1/s is a unit
_ERROR = r"^#([A-Z/0]+[!?]|N/A|NV)$"  # what a spreadsheet shows in place of a value
_FORM = re.compile(  # in a row of units, what says how a cell is written and is no unit
    r"(?i)yy|hh:mm|^\W*(-|–|text|string|name|id|none|n/?a|date|time|date.?time|iso.?8601|ts)\W*$"
)


def spread(name: str, blocks: Iterable[pl.DataFrame], width: int) -> pl.DataFrame:
    """Blocks of rows, each with `cells` (a list of text) and `line`, as one frame.

    Its columns are "0", "1", ..., then `line`, the `count` of cells, and `fault`.
    """
    cells, parts, rows = pl.col("cells"), [], 0
    texts = (cells.list.get(index, null_on_oob=True) for index in range(width))
    columns = {str(i): text.str.strip_chars().replace("", None) for i, text in enumerate(texts)}
    too_long = pl.format(
        f"it has {{}} cells and the header has {width}; if a cell holds the separator (a decimal "
        "comma?), put it in quotes",
        cells.list.len(),
    )
    surplus = cells.list.slice(width).list.join("").str.strip_chars() != ""
    for block in blocks:
        limits.check_shape(name, (rows := rows + len(block)) - 1, width)
        any_long = (block["cells"].list.len() > width).any()
        fault = pl.when(surplus).then(too_long) if any_long else pl.lit(None, pl.String)
        parts.append(block.select(**columns, line="line", count=cells.list.len(), fault=fault))
    return pl.concat(parts)


def under_sensors(
    header: Sequence[str | None], above: Sequence[str | None], request: Request
) -> list[str | None]:
    """`header`, with the sensors' names if the row above it has one over each group of columns.

    A name holds until the next, as in merged cells.
    """
    names = [(cell or "").strip() for cell in above]
    if sum(name in request.sensors for name in set(names)) < 2:
        return list(header)
    titles: list[str | None] = []
    owner = ""
    for title, name in zip_longest(header, names[: len(header)], fillvalue=""):
        owner = name or owner
        shared = not owner or (owner not in request.sensors and meaning(owner, request))
        titles.append(title or name if shared or not title else f"{owner} {title}")
    return titles


def _is_units(cells: Sequence[str | None]) -> bool:
    """Whether a row holds units, beside such words as `text` or `yyyy-mm-dd`, and no values."""
    words = [cell for cell in cells if cell and not _FORM.search(cell)]
    units = sum(map(is_unit, words))
    # One letter alone may be a name, or a hemisphere.
    plain = units > 1 or any(is_unit(word) and len(word) > 1 for word in words) or len(words) == 1
    return plain and units > 0 and not any(_VALUE.match(word) for word in words)


def to_table(
    name: str, header: Sequence[str | None], frame: pl.DataFrame, format: str, unit: str
) -> Table:
    """The rows that `spread` returned, under their header.

    Empty rows, comments and repeats of the header are dropped; a row of units joins the header.
    """
    titles = [(title or "").strip() for title in header]
    width = len(titles)
    at = [str(index) for index in range(width)]
    filled = pl.sum_horizontal(pl.col(at).is_not_null())
    # A name may start with #, too; but then the row has numbers in cells of their own.
    numeric = pl.sum_horizontal(pl.col(at).str.contains(r"^[-+NSEW ]*\d").fill_null(False))
    leading = understand(titles[0], "measurements")
    named = leading is None or leading.quantity.column in ("sensor", "target")
    comments = frame.filter(
        pl.col("0").str.contains(r"^(#|//|%)") & ~pl.col("0").str.contains(_ERROR)
    )
    if named:
        comments = comments.filter((numeric < 2) | pl.col("0").str.contains(r"^(#|//|%)(\s|$)"))
    repeat = pl.all_horizontal(
        pl.col(key).str.strip_chars_start("\ufeff").eq_missing(title or None)
        for key, title in zip(at, titles, strict=True)
    )
    frame = frame.filter((filled > 0) | pl.col("fault").is_not_null())
    frame = frame.filter(~pl.col("line").is_in(comments["line"].implode()))
    dropped = {"comment lines": len(comments), "repeats of the header": len(frame.filter(repeat))}
    frame = frame.filter(~repeat)
    if len(frame):
        first = frame.row(0)[:width]
        if _is_units(first):
            units = (None if not cell or _FORM.search(cell) else cell for cell in first)
            titles = [with_unit(name, *pair) for pair in zip(titles, units, strict=True)]
            frame = frame[1:]
    names: dict[str, str] = {}
    for index, (key, title) in enumerate(zip(at, titles, strict=True)):
        if title in names:
            if not frame[key].equals(frame[names[title]], check_names=False):
                raise InputError(f"{name}: two columns are headed {title!r}; rename or remove one")
        elif title or frame[key].null_count() < len(frame):
            names[title or f"column {index + 1}"] = key
    table = pl.DataFrame({title: frame[key] for title, key in names.items()})
    return Table(table, format, frame["line"], unit, dropped, faults=frame["fault"], trimmed=True)
