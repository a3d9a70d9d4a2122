"""JSON Lines, or one JSON array of objects: each object is a row."""

import io
import json
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import polars as pl

from ..errors import InputError
from . import limits, opensky
from .headers import meaning
from .table import Request, Table

_Row = tuple[int, str | None, dict[tuple[str, ...], str | None]]  # line, fault, cells by their path


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs) and any(members[key] != value for key, value in pairs):
        raise json.JSONDecodeError("a key has two values", "", 0)
    return members


# Numbers stay as they were written, so that a name is not rounded, and all cells are text.
_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_members, strict=False
)


def read_json(name: str, text: str, encoding: str, request: Request) -> Table:
    """A nested object's members become columns too."""
    limits.check_size(name, len(text), limits.PARSED)
    dropped = Counter[str]()
    whole = _documents(text)
    records = enumerate(whole, 1) if whole is not None else _lines(text, dropped)
    rows = (row for number, record in records for row in _rows(number, record))
    paths: dict[tuple[str, ...], str] = {}
    parts, count = [], 0
    while batch := list(islice(rows, 20_000)):
        lines, faults, cells = zip(*batch, strict=True)
        for path in dict.fromkeys(path for row in cells for path in row):
            paths.setdefault(path, str(len(paths)))
        limits.check_shape(name, count := count + len(batch), len(paths))
        columns = {key: [row.get(path) for row in cells] for path, key in paths.items()}
        part = pl.DataFrame(columns | {"fault": faults}, dict.fromkeys([*columns, "fault"], str))
        parts.append(part.with_columns(line=pl.Series(lines)))
    if not paths:
        raise InputError(
            f"{name}: it starts as JSON, but no line is a whole object; write one object on each "
            "line, or one array of objects"
        )
    frame = pl.concat(parts, how="diagonal")
    headers = _headers(name, list(paths), request)
    table = frame.select(pl.col(key).alias(headers[path]) for path, key in paths.items())
    kind, unit = ("JSON Lines", "line") if whole is None else ("JSON", "object")
    return Table(
        table, f"{kind} {encoding}", frame["line"], unit, dict(dropped), faults=frame["fault"]
    )


def _documents(text: str) -> list[Any] | None:
    """The objects of a file that is an array, or whose objects span several lines."""
    text = text.strip()
    if not (text.startswith("[") or text.partition("\n")[0].strip() == "{"):
        return None
    found, at = [], 0
    try:
        while at < len(text):
            value, at = _DECODER.raw_decode(text, at)
            found += value if isinstance(value, list) else [value]
            while at < len(text) and text[at] in ", \t\n":
                at += 1
    except (json.JSONDecodeError, RecursionError):
        return None
    return found


def _lines(text: str, dropped: Counter[str]) -> Iterator[tuple[int, Any]]:
    """Each line's value, or the error that it gave."""
    started = False
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.strip().lstrip("\ufeff\x1e").removesuffix(",")
        started |= line.startswith("{")
        if line in ("", "[", "]"):
            continue
        if line.startswith(("#", "//")) or not started:
            dropped["comment lines"] += 1
            continue
        try:
            yield number, _DECODER.decode(line)
        except (json.JSONDecodeError, RecursionError) as error:
            yield number, error


def _rows(number: int, record: Any) -> list[_Row]:
    if isinstance(record, Exception):
        return [(number, f"it is not JSON ({getattr(record, 'msg', 'nested too deeply')})", {})]
    if not isinstance(record, dict):
        return [(number, "it is no JSON object", {})]
    states = opensky.states_in(record)
    return [
        (number, None, dict(_cells(row, ()))) for row in ([record] if states is None else states)
    ]


def _cells(record: dict[str, Any], above: tuple[str, ...]) -> Iterator[tuple[Any, str | None]]:
    for key, value in record.items():
        path = (*above, key.strip())
        if isinstance(value, dict):
            yield from _cells(value, path)
        elif value is not None:
            yield path, value if isinstance(value, str) else json.dumps(value)
        elif not above:
            yield path, None


def _headers(name: str, paths: list[tuple[str, ...]], request: Request) -> dict[Any, str]:
    """A member goes by its own key where only that means something, and else by its whole path."""
    leaves, headers = Counter(path[-1] for path in paths), {}
    for path in paths:
        whole, leaf = ".".join(path), path[-1]
        plain = leaves[leaf] == 1 and not set(path[:-1]) & set(request.sensors)
        plain = plain and bool(meaning(leaf, request)) and not meaning(whole, request)
        headers[path] = leaf if plain else whole
    for header, count in Counter(headers.values()).items():
        if count > 1:
            raise InputError(f"{name}: two members are called {header!r}; rename one")
    return headers
