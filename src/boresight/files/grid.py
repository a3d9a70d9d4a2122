"""Rows of cells beneath a header, from text or from a sheet, as a table."""

from collections.abc import Sequence

import polars as pl

from ..errors import InputError
from . import limits
from .headers import is_unit
from .table import Table

HEADER_SEARCH = 500  # rows


def to_table(
    name: str, header: Sequence[str | None], rows: pl.DataFrame, format: str, unit: str
) -> Table:
    """`rows` has the columns `cells` (a list of text), `line`, and `fault` (text or null).

    Empty rows, comments and repeats of the header are dropped; a row of units joins the header.
    """
    titles = [(title or "").strip() for title in header]
    width = len(titles)
    limits.check_shape(name, len(rows), width)
    at = [str(index) for index in range(width)]
    cells = pl.col("cells")
    surplus = rows.lazy().filter(cells.list.len() > width)
    surplus = surplus.filter(cells.list.slice(width).list.join("").str.strip_chars() != "")
    too_long = pl.format(
        f"it has {{}} cells and the header has {width}; if a cell holds the separator (a decimal "
        "comma?), put it in quotes",
        cells.list.len(),
    )
    long = pl.col("line").is_in(surplus.select("line").collect().to_series().implode())
    frame = rows.select(
        *(
            cells.list.get(index, null_on_oob=True).str.strip_chars().replace("", None).alias(key)
            for index, key in enumerate(at)
        ),
        "line",
        pl.when(long).then(too_long).otherwise("fault").alias("fault"),
    )
    filled = pl.sum_horizontal(pl.col(at).is_not_null())
    # A name may start with #, too; but then the row has numbers in cells of their own.
    numeric = pl.sum_horizontal(pl.col(at).str.contains(r"^[-+]?[\d.,]+$").fill_null(False))
    marked = frame.filter(pl.col("0").str.contains(r"^(#|//|%)"))
    comments = marked.filter((numeric < 2) | pl.col("0").str.contains(r"^(#|//|%)(\s|-?\d+[.:]|$)"))
    repeat = pl.all_horizontal(
        pl.col(key).str.strip_chars_start("\ufeff").eq_missing(title or None)
        for key, title in zip(at, titles, strict=True)
    )
    frame = frame.filter((filled > 0) | pl.col("fault").is_not_null())
    frame = frame.filter(~pl.col("line").is_in(comments["line"].implode()))
    dropped = {"comment lines": len(comments), "repeats of the header": len(frame.filter(repeat))}
    frame = frame.filter(~repeat)
    if len(frame):
        first = [cell if cell != "-" else None for cell in frame.row(0)[:width]]
        if sum(map(bool, first)) > 1 and all(is_unit(cell) for cell in first if cell):
            titles = [
                f"{t} ({u.strip('[]()')})" if u else t for t, u in zip(titles, first, strict=True)
            ]
            frame = frame[1:]
    names: dict[str, str] = {}
    for index, (key, title) in enumerate(zip(at, titles, strict=True)):
        if title in names:
            if not frame[key].equals(frame[names[title]], check_names=False):
                raise InputError(f"{name}: two columns are headed {title!r}; rename or remove one")
        elif title or frame[key].null_count() < len(frame):
            names[title or f"column {index + 1}"] = key
    table = pl.DataFrame({title: frame[key] for title, key in names.items()})
    return Table(table, format, frame["line"], unit, dropped, faults=frame["fault"])
