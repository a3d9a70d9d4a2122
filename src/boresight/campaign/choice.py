"""Which of a table's columns is taken for each quantity."""

import math

import polars as pl

from ..errors import InputError
from ..files import Request
from ..files.headers import Column, meaning
from ..files.vocabulary import QUANTITIES
from .schema import PIXELS, XYZ

_Rivals = dict[str, list[Column]]


def choose(name: str, raw: pl.DataFrame, request: Request) -> list[Column]:
    """For each quantity its best column, with any others that spell it alike in another unit."""
    rivals: _Rivals = {}
    for header in raw.columns:
        if column := meaning(header, request):
            rivals.setdefault(column.quantity.column, []).append(column)
    if "time_s" not in rivals and "date" in rivals:  # the date column holds the whole time
        whole = meaning("time", Request(request.role))
        assert whole is not None
        rivals["time_s"] = [Column(rivals.pop("date")[0].header, whole.quantity, None, 3)]
    if (
        "el_deg" in rivals
        and rivals["el_deg"][0].unit
        and not any(c.unit for c in rivals.get("altitude_m", []))
    ):
        rivals.pop("altitude_m", None)  # it is not needed, so its unit is not asked for
    if request.role == "measurements":
        for group in (PIXELS, XYZ):  # one of a pair says nothing
            if not set(group[:2]) <= set(rivals):
                rivals = {key: columns for key, columns in rivals.items() if key not in group}
    chosen = []
    for key, columns in rivals.items():
        columns.sort(key=lambda c: (c.rank, c.unit is None))
        best, *others = columns
        if _is_spare(best, rivals, raw, request):
            continue
        filled = raw[best.header].is_not_null()
        chosen.append(best)
        for other in others:
            if (
                other.unit
                and other.rank < 3
                and not (filled & raw[other.header].is_not_null()).any()
            ):
                chosen.append(other)
            elif other.rank == best.rank < 4 and _rival(best, other):
                raise InputError(
                    f"{name}: both {best.header!r} and {other.header!r} could be {key}; leave one "
                    f"out, as in --column 'ignore={other.header}'"
                )
    if not any(column.quantity.column == "x_m" for column in chosen):
        chosen = [column for column in chosen if column.quantity.column != "axes"]
    return sorted(chosen, key=lambda column: QUANTITIES[request.role].index(column.quantity))


def _is_spare(column: Column, rivals: _Rivals, raw: pl.DataFrame, request: Request) -> bool:
    """Whether a better column says the same for each row that has it, or for each such sensor."""
    better = [c.header for key in column.quantity.unless.split() for c in rivals.get(key, [])]
    if not better or request.exported:
        return False
    said = pl.any_horizontal(map(_is_given, better))
    if request.role == "measurements":
        said = said.any().over(rivals["sensor"][0].header) if "sensor" in rivals else said.any()
    return bool(raw.select((said | ~_is_given(column.header)).all()).item())


def _is_given(header: str) -> pl.Expr:
    return pl.col(header).cast(pl.String).str.contains(r"\d").fill_null(False)


def _rival(best: Column, other: Column) -> bool:
    """Whether `other` has as good a claim: `time` beside `time_ms` may be its whole seconds."""
    if best.quantity.dimension == "time":
        return best.size < 1 and math.isnan(other.size)
    return (best.unit is None) == (other.unit is None) and (
        best.size == other.size or best.rank == 3
    )
