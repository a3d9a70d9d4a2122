"""Verify a store: the database, its keys, and each campaign against its hashes."""

import hashlib
from typing import Any

import polars as pl
from sqlalchemy import select

from .. import progress
from ..campaign.campaign import Campaign
from ..campaign.reading import read_campaign
from ..campaign.schema import COLUMNS
from ..errors import BoresightError
from ..files import Source
from ..store.schema import campaigns, files
from ..store.store import Entry, Store


def check(store: Store) -> list[str]:
    """What is wrong with the store; nothing, if it is sound."""
    with store.database.reading() as connection:
        verdicts = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        faults = [f"the database is damaged: {line}" for line in verdicts if line != "ok"]
        orphans = {row[0] for row in connection.exec_driver_sql("PRAGMA foreign_key_check")}
        faults += [f"rows of {table} belong to no campaign" for table in sorted(orphans)]
        query = select(campaigns.c.name, *files.c["name", "sha256", "content"]).join(files)
        for campaign, file, sha256, content in connection.execute(query):
            if not isinstance(content, bytes) or hashlib.sha256(content).hexdigest() != sha256:
                faults.append(f"{campaign}: its source file {file} was altered")
    entries = store.entries()
    for done, entry in enumerate(entries):
        progress.report("checking", done, len(entries))
        try:
            store.runs(entry.name)
            if (campaign := store.campaign(entry.name)).sha256 != entry.sha256:
                where = _altered_rows(campaign, entry)
                faults.append(f"{entry.name}: altered since its import, by its hash{where}")
                continue
            packed = store.campaign(entry.name, whole=False).measurements
            if not packed.equals(campaign.measurements.select(packed.columns)):
                faults.append(f"{entry.name}: the packed copy of its measurements was altered")
        except BoresightError as error:
            faults.append(f"{entry.name}: {error}")
    return faults


def _altered_rows(campaign: Campaign, entry: Entry) -> str:
    """Read the source files again, and name the rows that differ from them."""
    sources: dict[str, Any] = {role: [] for role in COLUMNS}
    for file in campaign.files:
        sources[file.summary["role"]].append(Source(file.summary["name"], file.content))
    try:
        (sensors,), plots = sources.pop("sensors"), sources.pop("measurements")
        original = read_campaign(sensors, plots, **sources, **campaign.options)
    except (BoresightError, ValueError):
        return ""
    if original.sha256 != entry.sha256:
        return ""
    places = []
    for role, table in original.tables.items():
        keys, now = [*COLUMNS[role], "extra"], campaign.tables.get(role, pl.DataFrame())
        if len(now) != len(table):
            places.append(f"{role} has {len(now)} rows in place of {len(table)}")
        elif len(
            rows := table.select(keys)
            .to_struct()
            .ne_missing(now.select(keys).to_struct())
            .arg_true()
        ):
            places.append(f"{role} row {', '.join(map(str, rows.head(10) + 1))}")
    return f" ({'; '.join(places)}); export it, and import its sources again"
