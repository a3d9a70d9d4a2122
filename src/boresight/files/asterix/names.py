"""What a row's target is called: its Mode S address, or else a Mode A code of its own."""

import polars as pl

from .rows import CONSPICUITY, GARBLED, MISSING

_ADDRESS, _CODE = pl.col("address"), pl.col("code")


def spelt(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The columns of names; and the code as a second name, where there is an address too."""

    def words(key: str, form: str, least: int) -> pl.Expr:
        known = {value: format(value, form) for value in rows[key].unique() if value >= least}
        return pl.col(key).replace_strict(known, default=None, return_dtype=pl.String)

    cells = rows.select("code", icao24=words("address", "06X", 1), mode_a=words("code", "04o", 0))
    own = pl.when(~_CODE.is_in(CONSPICUITY)).then("mode_a")
    aliases = cells.select(pl.when(pl.col("icao24").is_not_null()).then(own)).to_series()
    return cells.select(pl.coalesce("icao24", own).alias("target"), "icao24", "mode_a"), aliases


def lacking(plots: pl.DataFrame) -> list[str]:
    """A note on the plots that are kept without a name, if there are any."""
    causes = {"missing": [MISSING], "garbled": [GARBLED], "conspicuity": list(CONSPICUITY)}
    codes = plots.select(_CODE.filter(_ADDRESS == 0)).to_series()
    counts = {cause: int(codes.is_in(which).sum()) for cause, which in causes.items()}
    listed = ", ".join(f"{count} with {cause} codes" for cause, count in counts.items() if count)
    return [f"{sum(counts.values())} plots are kept without a name: {listed}"] if listed else []
