"""A campaign's tables and source files, to and from rows. In bulk, on the driver's cursor."""

import hashlib
import io
from typing import Any

import polars as pl
from sqlalchemy import Connection, func, select

from .. import progress
from ..campaign.campaign import Campaign, SourceFile
from ..campaign.schema import COLUMNS, OPTIONAL, dtype, keys_of
from . import schema

_BATCH = 5_000
_PARAMETERS = 999  # in one statement, as every SQLite allows
_PACKED_ROWS = 1_000_000
_PART = 64 * 2**20  # bytes of a file in one row; SQLite takes no value above 1 GB


def insert(connection: Connection, key: int, campaign: Campaign) -> None:
    """Write the rows of `campaign`, whose id is `key`."""
    cursor = connection.connection.cursor()
    for role, table in campaign.tables.items():
        filled = [column for column in table if column.null_count() < len(table)]
        frame = pl.DataFrame(filled).with_row_index("row", 1)
        head = f"INSERT INTO {schema.RECORDED[role].name} (campaign_id, {', '.join(frame.columns)})"
        for start in range(0, len(frame), _BATCH):
            progress.report(f"storing {role}", start, len(frame))
            batch = frame.slice(start, _BATCH)
            cells: list[Any] = [None] * (len(batch) * frame.width)
            for place, column in enumerate(batch):
                cells[place :: frame.width] = column.to_list()
            step = _PARAMETERS // frame.width * frame.width
            for at in range(0, len(cells), step):  # many rows in one statement halve the time
                some = cells[at : at + step]
                values = ", ".join([f"({key:d}{', ?' * frame.width})"] * (len(some) // frame.width))
                cursor.execute(f"{head} VALUES {values}", some)
    plots = campaign.measurements.select(keys_of("measurements", campaign.measurements))
    for part, piece in enumerate(plots.iter_slices(_PACKED_ROWS), 1):
        piece.write_parquet(stream := io.BytesIO(), compression="snappy", statistics=False)
        packed = {"campaign_id": key, "part": part, "content": stream.getvalue()}
        connection.execute(schema.packed.insert(), packed)
    for number, file in enumerate(campaign.files, 1):
        row = {"campaign_id": key, "number": number, "name": file.summary["name"]}
        for part, start in enumerate(range(0, len(file.content), _PART), 1):
            content = file.content[start : start + _PART]
            row |= {"part": part, "sha256": hashlib.sha256(content).hexdigest()}
            connection.execute(schema.files.insert(), row | {"content": content})


def load(connection: Connection, key: int, summary: dict[str, Any], whole: bool) -> Campaign:
    """The campaign with the id `key`; unless `whole`, just what a problem is built from."""
    tables: dict[str, Any] = {}
    for role, keys in COLUMNS.items():
        if role == "measurements" and not whole:
            own = schema.packed.c.campaign_id == key
            query = select(schema.packed.c.content).where(own).order_by(schema.packed.c.part)
            tables[role] = pl.concat(map(pl.read_parquet, connection.scalars(query)), rechunk=True)
            continue
        keys += _filled(connection, key, role)
        types = {name: dtype(name) for name in keys + ("extra", "file", "line") * whole}
        cursor = connection.connection.cursor()
        cursor.execute(
            f"SELECT {', '.join(types)} FROM {schema.RECORDED[role].name} "
            f"WHERE campaign_id = {key:d} ORDER BY row"
        )
        parts = []
        while batch := cursor.fetchmany(_BATCH):
            parts.append(pl.DataFrame(batch, schema=types, orient="row"))
        tables[role] = pl.concat(parts, rechunk=True) if parts else None
    files = []
    for number, described in enumerate(summary["files"], 1):
        own = (schema.files.c.campaign_id == key) & (schema.files.c.number == number)
        query = select(schema.files.c.content).where(own).order_by(schema.files.c.part)
        files.append(SourceFile(described, b"".join(connection.scalars(query)) if whole else b""))
    return Campaign(
        **tables, files=tuple(files), dated=summary["dated"], options=summary["options"]
    )


def _filled(connection: Connection, key: int, role: str) -> tuple[str, ...]:
    """The optional columns in which the campaign has a value."""
    names, columns = OPTIONAL[role], schema.RECORDED[role].c
    if not names:
        return ()
    query = select(*(func.count(columns[name]) for name in names))
    counts = connection.execute(query.where(columns.campaign_id == key)).one()
    return tuple(name for name, count in zip(names, counts, strict=True) if count)
