"""Delimited text: find the separator and the header, and split the rows."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import polars as pl

from ..errors import InputError
from . import limits
from .grid import HEADER_SEARCH, spread, to_table, under_sensors
from .headers import header_score
from .table import Request, Table
from .vocabulary import USUAL_HEADERS

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_COMMENT = re.compile(r"\s*(#+|//|%)\s*")
_BLOCK = 2**21  # characters split at a time


def read_delimited(name: str, text: str, encoding: str, request: Request) -> Table:
    """The table in a CSV, TSV or space-separated file, whose lines end in a line feed."""
    *top, rest = text.split("\n", HEADER_SEARCH)
    top += [rest] if len(top) < HEADER_SEARCH else []
    del rest
    header: Sequence[str | None]
    index, separator, header = _find_header(name, top, request)
    if index:
        header = under_sensors(header, _header_cells(top[index - 1], separator), request)
    body = text[sum(map(len, top[: index + 1])) + index + 1 :]
    del text
    if (
        separator == " "
        and not any(str(cell).lower() == "date" for cell in header)
        and '"' not in body
    ):
        body = re.sub(r"(\d{4}-\d\d-\d\d) (?=\d\d:\d\d)", r"\1T", body)  # one cell, not two
    rows = spread(name, _split(name, body, separator, index + 2), len(header))

    short = (pl.col("count") < len(header)) & pl.col("0").is_not_null()
    if separator == " ":
        cause = "it has too few cells; between spaces, write NA for a missing value"
    else:  # some programs leave out empty cells at the end of a row, but not of just one
        cause = "the file is cut off in the middle of this row"
        short &= (short.sum() == 1) & (pl.col("line") == pl.col("line").max())
        short &= not body.endswith("\n")
    del body
    rows = rows.with_columns(pl.col("fault").fill_null(pl.when(short).then(pl.lit(cause))))
    table = to_table(name, header, rows, f"{SEPARATORS[separator]}-separated {encoding}", "line")
    table.dropped["lines above the header"] = sum(bool(line.strip()) for line in top[:index])
    return table


def _find_header(name: str, lines: list[str], request: Request) -> tuple[int, str, list[str]]:
    """The first line that names most quantities. A comment counts only if no other line does."""
    best, found = (0, False, 0), None
    for index, line in enumerate(lines):
        comment = _COMMENT.match(line) if not line.startswith(("#,", "#;", "#\t")) else None
        line = line[comment.end() :] if comment else line
        for separator in SEPARATORS:
            # Prose in a title is no header, and a header's own spaces are no separators.
            if separator not in line or (separator == " " and re.search("[,;|]", line)):
                continue
            cells = _header_cells(line, separator)
            score = header_score(cells, request)
            prose = separator == " " and 2 * score < len(cells) and score < 4
            merit = (min(score, 3), not comment and separator != " ", score - 0.5 * bool(comment))
            if score and not prose and merit > best:
                best, found = merit, (index, separator, cells)  # type: ignore[assignment]
    if found is None:
        wanted = USUAL_HEADERS[request.role]
        first = next((line for line in lines if line.strip()), "")
        raise InputError(
            f"{name}: found no header of a {request.role} table (the file starts {first[:60]!r}); "
            f"name the columns ({wanted}, ...) or map them with --column OURS=THEIRS"
        )
    return found


def _header_cells(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the word before it
        cells = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))


def _split(name: str, body: str, separator: str, line: int) -> Iterator[pl.DataFrame]:
    """Blocks for `spread`, at least one. The csv module is needed only where there are quotes."""
    if '"' in body:
        records = _quoted(name, body, separator, line)
        for batch in chain([[("", line)]], iter(lambda: list(islice(records, 20_000)), [])):
            block = pl.DataFrame(batch, ["cells", "line"], orient="row")
            yield block.with_columns(pl.col("cells").str.split("\0"))
        return
    start = 0
    while start <= len(body):
        end = body.find("\n", start + _BLOCK) % (len(body) + 1)
        lines = pl.Series("cells", [body[start:end]]).str.split("\n").explode()
        cells = lines.str.extract_all(r"\S+") if separator == " " else lines.str.split(separator)
        yield cells.to_frame().with_columns(line=pl.int_range(line, line + len(lines)))
        start, line = end + 1, line + len(lines)


def _quoted(name: str, body: str, separator: str, first_line: int) -> Iterator[tuple[str, int]]:
    """Each record's cells joined by NUL, and its line. Quoted cells may span lines."""
    # Quotes in a comment open nothing, and spaces after a closing quote mean nothing.
    if "# " in body or "// " in body:
        body = re.sub(r'(?m)^[ \t]*(#|//) [^\n]*"[^\n]*$', "#", body)
    if separator == " ":
        body = re.sub(r"(?m) +$", "", body.replace("\t", " "))
    elif '" ' in body:
        body = re.sub(
            rf'(?m)(?<=[^ {re.escape(separator)}\n])" +(?=[{re.escape(separator)}]|$)', '"', body
        )
    stream = io.TextIOWrapper(io.BytesIO(body.encode()), "utf-8", newline="\n")
    del body
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LONGEST_LINE))
    line = first_line
    try:
        for cells in reader:
            yield "\0".join(cells), line
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: a quotation mark is out of place ({error}); close or remove it"
        ) from None
