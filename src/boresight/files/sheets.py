"""Typed formats: xlsx workbooks, Parquet files and data frames."""

import base64
import re
from typing import Any

import polars as pl

from ..errors import InputError, unknown
from . import limits
from .grid import HEADER_SEARCH, spread, to_table, under_sensors
from .headers import header_score
from .source import Source
from .table import Request, Table
from .workbook import prepare


def to_frame(name: str, given: Any) -> pl.DataFrame:
    """A polars frame from one of polars or pandas, or from a dict of columns."""
    try:
        if isinstance(given, pl.DataFrame | pl.LazyFrame):
            return given.lazy().collect()
        if hasattr(given, "iloc"):  # by hand, because polars would need pyarrow for this
            given = given.reset_index(drop=not set(given.index.names) - {None, *given.columns})
            given = {str(key): _from_pandas(column) for key, column in given.items()}
        return pl.DataFrame(given, strict=False)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name}: not a table with columns of one length ({error})") from None


def _from_pandas(column: Any) -> Any:
    if column.dtype.kind == "f":
        return column.to_numpy(float, na_value=float("nan"))
    if column.dtype.kind == "m":
        return pl.Series(column.to_numpy("timedelta64[ns]"))
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series(
        [None if missing else cell_text(cell) for cell, missing in cells], dtype=pl.String
    )


def cell_text(cell: Any) -> str | None:
    """Any cell as text. Bytes are taken as UTF-8, and else written in hexadecimal."""
    if not isinstance(cell, bytes):
        return None if cell is None else str(cell)
    text = cell.rstrip(b"\0").decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else cell.hex().upper()


def read_parquet(source: Source) -> Table:
    """The table in a Parquet file."""
    lazy = pl.scan_parquet(_without_fixed_zones(source.data))
    limits.check_unread(
        source.name, lazy.select(pl.len()).collect().item(), len(lazy.collect_schema())
    )
    return Table(lazy.collect(), "Parquet")


def _without_fixed_zones(parquet: bytes) -> bytes:
    """polars cannot load a zone such as +05:30, so it is overwritten with +00:00.

    Parquet holds such times in UTC. The zone, in the Arrow schema, only says how to show them.
    """
    schema = pl.read_parquet_metadata(parquet).get("ARROW:schema", "").encode()
    plain = re.sub(rb"(?<=\x06\0\0\0)[-+]\d\d:\d\d(?=\0)", b"+00:00", base64.b64decode(schema))
    patched = base64.b64encode(plain)
    return parquet if patched == schema else parquet.replace(schema, patched)


def read_workbook(source: Source, request: Request) -> Table:
    """The sheet of an xlsx workbook that holds the wanted table."""
    import fastexcel

    name, wanted = source.name, request.options.sheet
    styled, unstyled = prepare(source)
    book = fastexcel.read_excel(styled)
    titles = [wanted] if wanted in book.sheet_names else book.sheet_names
    if wanted and wanted not in titles and len(titles) > 1 and request.role == "measurements":
        raise InputError(f"{name}: --sheet: {unknown('sheet', wanted, titles)}")
    found = {}
    for title in titles:
        cells = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
        scores = [header_score(row, request) for row in cells.head(HEADER_SEARCH).rows()]
        if any(scores):
            found[title] = (max(scores), scores.index(max(scores)), cells)
    if not found:
        raise InputError(
            f"{name}: no sheet has the header of a {request.role} table; name the columns as in "
            "docs/files.md, or map them with --column OURS=THEIRS"
        )
    best = max(score for score, *_ in found.values())
    fitting = [title for title in found if found[title][0] >= max(best - 1, min(best, 3))]
    named = [title for title in fitting if title.lower() in (request.role, request.role[:-1])]
    if len(fitting := named or fitting) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(fitting)} all look like {request.role}; choose one "
            "with --sheet, or put their rows on one"
        )
    _, index, cells = found[fitting[0]]
    plain = fastexcel.read_excel(unstyled)
    numbers = plain.load_sheet(fitting[0], header_row=None, skip_rows=0, dtypes="float").to_polars()
    exact = pl.DataFrame(map(_exact, cells, numbers))
    if any(column.str.contains(r"^-?\d+,\d+$").any() for column in cells):
        # Beside text with decimal commas, the number 21.186 must not look like thousands.
        exact = exact.select(pl.all().str.replace(r"^-?\d{1,3}\.\d{3}$", "${0}0"))
    rows = exact.select(cells=pl.concat_list(pl.all()), line=pl.int_range(1, pl.len() + 1))
    below = spread(name, [rows[index + 1 :]], cells.width)
    header = under_sensors(cells.row(index), cells.row(index - 1) if index else (), request)
    return to_table(name, header, below, f"xlsx, sheet {fitting[0]}", "row")


def _exact(text: pl.Series, number: pl.Series) -> pl.Series:
    """calamine's text has nine decimals, and dates to the millisecond; restore the rest."""
    shown, value = pl.col("text"), pl.col("number")
    rounded = shown.cast(pl.Float64, strict=False) != value
    date = shown.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)
    milliseconds = value % 1 * 86_400_000
    rest = ((milliseconds - milliseconds.round()) * 100).round().cast(pl.Int64, strict=False) * 10
    moment = (date + pl.duration(microseconds=rest.fill_null(0))).dt.to_string("%F %T%.6f")
    column = pl.when(rounded).then(value.cast(pl.String)).otherwise(pl.coalesce(moment, shown))
    return (
        pl.DataFrame({"text": text, "number": number}).select(column.alias(text.name)).to_series()
    )
