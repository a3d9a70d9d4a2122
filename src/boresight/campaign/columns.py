"""One file's rows in canonical columns, and the keeping of those that are bad."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError
from ..files import Request, Source, Table
from ..files.headers import ABOVE_GROUND, understand, words_of
from ..files.vocabulary import QUANTITIES
from . import times
from .schema import filled

_LISTED = 5
CODED = "coded"  # a column of `frame`: the row had a code for a missing value


@dataclass(eq=False)
class Columns:
    """frame: the understood columns and `line`. kept: all others, as text.

    faults: for each row, the first reason found that it is bad.
    understood: what each used header became. ranks: the `Column.rank` of each quantity.
    warnings: doubts that every result from this file repeats.
    """

    source: Source
    request: Request
    table: Table
    frame: pl.DataFrame
    kept: pl.DataFrame
    faults: pl.Series
    understood: dict[str, str] = field(default_factory=dict)
    clock: times.Clock = "seconds"
    open_date: str | None = None
    ranks: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def dated(self) -> bool:
        """Whether its times are seconds since 1970."""
        return self.clock in ("local", "utc")

    def has(self, *keys: str) -> bool:
        """Whether the file has all these columns."""
        return all(key in self.frame.columns for key in keys)

    def filled(self, key: str) -> bool:
        """Whether the file has a value in this column."""
        return filled(self.frame, key)

    def header_of(self, key: str) -> str:
        """What the file calls one of our columns."""
        return next((h for h, ours in self.understood.items() if ours.split()[0] == key), key)

    def leave(self, key: str) -> None:
        """Keep a column of text that was understood, and do not use it."""
        header = self.header_of(key)
        self.understood.pop(header, None)
        self.kept = pl.DataFrame([*self.kept, self.frame[key].alias(header)])
        self.frame = self.frame.with_columns(pl.lit(None, pl.String).alias(key))

    def need_columns(self, *keys: str) -> None:
        """Raise unless the file has these columns."""
        for key in keys:
            if not self.has(key):
                raise self.missing(key)

    def need(self, *keys: str, hint: str = "") -> None:
        """Raise unless the file has these columns, and flag the rows that leave one empty."""
        for key in keys:
            if not self.has(key):
                raise self.missing(key, hint)
            self.flag(self.frame[key].is_null(), f"{key} is missing{hint}")

    def missing(self, what: str, hint: str = "") -> InputError:
        """The error for a column that is not there."""
        headers = ", ".join([*self.understood, *self.kept.columns][:20])
        remedy = "Add it"
        if any(ABOVE_GROUND.search(" ".join(words_of(h))) for h in self.kept.columns):
            remedy += " (a height above the ground needs the ground's own added)" * (
                "height" in what
            )
        elif any(not any(understand(h, role) for role in QUANTITIES) for h in self.kept.columns):
            remedy += f", or if another column holds just that, map it with --column {what}=THEIRS"
        return InputError(
            f"{self.source.name}: missing column {what}{hint}; the header has {headers}. {remedy}"
        )

    def flag(self, bad: pl.Series | pl.Expr, cause: str | pl.Expr) -> None:
        """Note `cause` against the `bad` rows that have no fault yet."""
        mask = self.frame.select(bad).to_series()
        if mask.any():
            reason = pl.when(mask).then(pl.lit(cause) if isinstance(cause, str) else cause)
            self.faults = self.faults.fill_null(self.frame.select(reason).to_series())

    def drop(self, which: pl.Series, cause: str) -> None:
        """Take out some rows, and count them."""
        if which.any():
            self.table.dropped[cause] = self.table.dropped.get(cause, 0) + int(which.sum())
            self.frame, self.faults = self.frame.filter(~which), self.faults.filter(~which)
            self.kept = self.kept.filter(~which) if self.kept.width else self.kept

    def settle(self, may_skip: bool) -> None:
        """Raise for the bad rows, or skip them if that is allowed and was asked for."""
        if may_skip and self.has(CODED) and self.faults.has_nulls():
            lacking = self.faults.str.contains(" is missing").fill_null(False)
            self.drop(lacking & self.frame[CODED], "rows with a code for a missing value")
        bad = self.faults.is_not_null()
        if not bad.any():
            return
        # One line of a wide table is several rows here.
        found = pl.DataFrame({"line": self.frame["line"], "cause": self.faults}).drop_nulls("cause")
        found = found.unique(maintain_order=True)
        first = found.head(_LISTED).rows()
        cases = [f"{self.table.unit} {line}: {cause}" for line, cause in first]
        if may_skip and self.request.options.skip_bad_rows and not bad.all():
            self.table.notes.extend(f"skipped {case}" for case in cases)
            return self.drop(bad, "bad rows")
        count, name = len(found), self.source.name
        remedy = f"Correct {'it' if count == 1 else f'these {count} bad rows'}"
        if may_skip and not bad.all():
            remedy += ", or go on without with --skip-bad-rows"
        more = [f"... and {count - _LISTED} more"] * (count > _LISTED)
        raise InputError("\n".join([*(f"{name}, {case}" for case in cases), *more, f"{remedy}."]))

    def summary(self) -> dict[str, Any]:
        """What was understood, for the import summary."""
        return {
            "name": Path(self.source.name).name,
            "role": self.request.role,
            "format": self.table.format + ", gzip" * self.source.packed,
            "rows": len(self.frame),
            "columns": self.understood,
            "kept": self.kept.columns,
            "dropped": {cause: count for cause, count in self.table.dropped.items() if count},
            "notes": self.table.notes,
            "warnings": self.warnings,
        }
