"""The OpenSky Network's state vectors, in whatever format they were saved, as a reference."""

from dataclasses import replace
from typing import Any

import polars as pl

from .headers import is_mapped
from .table import Request, Table

_SPELLINGS = {  # in the historical database, and in the REST interface
    "address": ("icao24",),
    "time_s": ("lastposupdate", "time_position"),
    "lat_deg": ("lat", "latitude"),
    "lon_deg": ("lon", "longitude"),
    "height_m": ("geoaltitude", "geo_altitude"),
}
_IN_A_RESPONSE = (
    "icao24 callsign origin_country time_position last_contact longitude latitude baro_altitude "
    "on_ground velocity true_track vertical_rate sensors geo_altitude squawk"
)


def states_in(record: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The rows of a response of the REST interface, whose vectors are lists; else None."""
    if set(record) != {"time", "states"}:
        return None
    states = record["states"] or []
    if not (isinstance(states, list) and all(isinstance(state, list) for state in states)):
        return None
    return [dict(zip(_IN_A_RESPONSE.split(), state, strict=False)) for state in states]


def as_reference(table: Table, request: Request) -> Table:
    """State vectors as fixes: each once, at the time of its position, at its geometric height.

    Any other table is returned as it is, and so is one whose columns the user has mapped.
    """
    frame = table.frame
    headers = {header.lower(): header for header in frame.columns}
    theirs = {
        ours: headers[spelling]
        for ours, spellings in _SPELLINGS.items()
        for spelling in spellings
        if spelling in headers
    }
    if len(theirs) < len(_SPELLINGS) or any(is_mapped(h, request) for h in theirs.values()):
        return table

    def text(*spellings: str) -> pl.Expr:
        header = next((headers[word] for word in spellings if word in headers), None)
        cell = (
            pl.col(header).cast(pl.String).str.to_uppercase() if header else pl.lit(None, pl.String)
        )
        return pl.when(~cell.is_in(["NULL", "NAN", "NA", "N/A", "NONE", "-"])).then(cell)

    address, fix = text("icao24"), [text(*words) for words in _SPELLINGS.values()]
    causes = {
        "state vectors on the ground": text("onground", "on_ground").is_in(["TRUE", "1"]),
        "state vectors without a position or a geometric height": pl.any_horizontal(
            cell.is_null() for cell in fix
        ),
        "state vectors that repeat a position": ~pl.struct(a=address, t=fix[1]).is_first_distinct(),
    }
    for cause, which in causes.items():
        table = table.without(table.frame.with_columns(which.alias("?"))["?"], cause)

    measured = {name.upper(): name for name in request.targets}
    # A call sign or a code stands for an aircraft only if no other aircraft has it.
    others = (text("callsign"), text("squawk").str.strip_suffix(".0").str.zfill(4))
    names = [address, *(pl.when(address.n_unique().over(name) == 1).then(name) for name in others)]
    known = (name.replace_strict(measured, default=None, return_dtype=pl.String) for name in names)
    columns = {key: pl.col(header) for key, header in theirs.items() if key != "address"}
    columns["time"] = columns.pop("time_s")  # an epoch time shows its own unit
    return replace(
        table,
        frame=table.frame.select(target=pl.coalesce(*known, address), **columns),
        format=f"{table.format}, OpenSky state vectors",
        from_receiver=True,
    )
