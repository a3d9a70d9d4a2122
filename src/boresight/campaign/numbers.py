"""Cells as numbers, however they were written."""

from collections.abc import Iterable

import polars as pl

from ..errors import InputError
from ..files import ReadOptions
from ..files.vocabulary import UNITS

MISSING = ["", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "–", "—"]
# A number that can be read only one way: 1,5 or 0,123 or 1234,567 or 1.234,567.
_SETTLES = r"^[-+]?(\d*{0}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}|[\d{1}]+{1}\d{{3}}){0}\d+)([eE].*)?$"
# Thousands are never grouped before an exponent: 8.455e-05 is small, even among decimal commas.
_WELL_FORMED = r"^[-+]?(\d*({0}\d*)?([eE][-+]?\d+)?|[1-9]\d{{0,2}}({1}\d{{3}})+({0}\d*)?)$"
_MARKS = {"point": (r"\.", ","), "comma": (",", r"\.")}
_WITH_UNIT = r"^(?<number>[-+−–]?[\d.,'’\s]*\d\.?(?:[eE][-+]?\d+)?)\s*(?<unit>[A-Za-z]+)\.?$"
_PART = r"\d+(?:[.,]\d+)?"
_DMS = (
    rf"(?i)^(?<before>[NSEW])?\s*(?<sign>[-+])?(?<d>{_PART})\s*(?:[°º:d\s]|deg)?"
    rf"(?:\s*\b(?<m>{_PART})\s*['′’:m]?(?:\s*\b(?<s>{_PART})\s*(?:[\"″”]|''|′′)?)?)?"
    r"\s*(?<after>[NSEW])?$"
)


def blank_missing(text: pl.Series) -> pl.Series:
    """Null in place of NA, NaN, a dash and the like."""
    return text.set(text.str.to_lowercase().is_in(MISSING).fill_null(False), None)


def split_units(cells: pl.Series, dimension: str) -> tuple[pl.Series, pl.Series | None]:
    """Cells such as `99.5 m` without their units, and the size of each one's; None if none has."""
    if cells.dtype != pl.String or not (cells.str.tail(1) >= "A").any():
        return cells, None
    sizes = {word: size for word, size in UNITS[dimension].items() if size > 0 and word != "dms"}
    parts = cells.str.replace("[°º]$", "deg").str.extract_groups(_WITH_UNIT).struct.unnest()
    size = parts["unit"].str.to_lowercase().replace_strict(sizes, default=None)
    if (size.is_null() | cells.str.contains("[°º]$")).all():  # `read_degrees` takes those
        return cells, None
    return parts["number"].zip_with(size.is_not_null(), cells).alias(cells.name), size.cast(float)


def _tidy(text: pl.Series) -> pl.Series:
    text = text.str.replace_all("[−–]", "-")
    for _ in range(2):  # matches cannot overlap, so one pass takes every other group of a million
        text = text.str.replace_all(r"(\d)[ \u00a0\u202f\u2009'’](\d{3})\b", "$1$2")
    return text


class Numbers:
    """Reads the numeric columns of one table, which share one decimal mark."""

    def __init__(
        self, name: str, columns: Iterable[pl.Series], options: ReadOptions, semicolons: bool
    ) -> None:
        texts = [column.drop_nulls() for column in columns if column.dtype == pl.String]
        self.mark = "point"
        if not semicolons and not any(text.str.contains(",", literal=True).any() for text in texts):
            return
        cells = _tidy(pl.concat([pl.Series([], dtype=pl.String), *texts]))
        votes = {mark: cells.str.contains(_SETTLES.format(*_MARKS[mark])).sum() for mark in _MARKS}
        open_cells = cells.filter(cells.str.contains(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"))
        used = {mark for mark in _MARKS if open_cells.str.contains(_MARKS[mark][0]).any()}
        self.mark = max(votes, key=lambda mark: votes[mark])
        grouped = cells.str.contains(r"\d[.,]\d{3}[.,]\d").any()  # shows how thousands are written
        if options.decimal in used:
            self.mark = str(options.decimal)
        elif not used or (votes[self.mark] and (used == {self.mark} or grouped or options.decimal)):
            pass
        elif options.decimal:
            self.mark = options.decimal
        elif semicolons and used == {"comma"} and not any(votes.values()):
            self.mark = "comma"
        else:
            raise InputError(
                f"{name}: {open_cells[0]!r} may hold a decimal mark or a thousands separator; "
                "say which the decimal mark is with --decimal point or --decimal comma"
            )

    def read(self, cells: pl.Series) -> pl.Series:
        """Floats; null where a cell is missing, NaN where it is no number."""
        if cells.dtype.is_numeric():
            return cells.cast(pl.Float64).fill_nan(None)
        if self.mark == "point":
            plain = cells.cast(pl.Float64, strict=False)
            if plain.null_count() == cells.null_count():
                return plain.fill_nan(None)
        text = _tidy(blank_missing(cells))
        decimal, group = _MARKS[self.mark]
        good = text.str.contains(_WELL_FORMED.format(decimal, group))
        regular = (
            text.str.replace_all(group, "").str.replace(",", ".").cast(pl.Float64, strict=False)
        )
        other = text.str.replace(",", ".").cast(pl.Float64, strict=False)  # 1.5 among 2,5; or inf
        if self.mark == "point":  # there, 1,5 is more likely a slip than a number
            other = text.cast(pl.Float64, strict=False)
        values = regular.zip_with(good.fill_null(False), other)
        return values.set(values.is_null() & text.is_not_null(), float("nan"))

    def read_degrees(self, cells: pl.Series, letters: str) -> tuple[pl.Series, pl.Series]:
        """As `read`, but also degrees, minutes and seconds; and which cells say they are degrees.

        letters: those of the two hemispheres that may stand by a value, the negative one last.
        """
        values = self.read(cells)
        unread = values.is_nan().fill_null(False)
        if not unread.any():
            return values, unread
        part = pl.col("d", "m", "s").str.replace(",", ".").cast(pl.Float64, strict=False)
        text = cells.str.replace("−", "-").str.replace_all(r"(\d)([dm])(\d)", "$1$2 $3")
        text = text.str.replace(r"(\d)-(\d+)-(\d)", "$1:$2:$3")
        parts = text.str.replace(r"(m ?[\d.,]+)s", "$1").str.extract_groups(_DMS).struct.unnest()
        minutes, seconds = pl.col("m").fill_null(0), pl.col("s").fill_null(0)
        letter = pl.coalesce("before", "after").str.to_uppercase()
        negative = pl.col("sign").eq_missing("-")
        sound = (minutes < 60) & (seconds <= 60) & (pl.col("m").is_null() | (pl.col("d") % 1 == 0))
        sound &= letter.is_null() | letter.is_in(list(letters)) & ~negative
        size = pl.col("d") + minutes / 60 + seconds / 3600
        signed = pl.when(negative | letter.eq_missing(letters[1:])).then(-size).otherwise(size)
        degrees = parts.with_columns(part).select(pl.when(sound).then(signed)).to_series()
        spelt = unread & degrees.is_not_null()
        return degrees.zip_with(spelt, values), spelt
