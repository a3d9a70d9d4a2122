"""Numbers such as -999, which loggers write for a missing value."""

import polars as pl

from ..files.table import Role

_NINES = [10.0**digits - 1 for digits in range(3, 10)]
_CODES = [sign * (n + rest) for n in _NINES for rest in (0, 0.9, 0.99, 0.999) for sign in (1, -1)]
_CODES = [round(code, 3) for code in (*_CODES, -999.25, -32767.0, -32768.0)]
_ENOUGH = 5  # other values, to know what is usual for a column


def codes_in(values: pl.Series, key: str, size: float, role: Role) -> list[float]:
    """The codes among a column's `values`, which are still in their own unit, of this `size`.

    A code is believed as a value if the quantity can be that, and it does not stand out.
    """
    if not (values.abs() >= _NINES[0]).any() or not (coded := values.is_in(_CODES)).any():
        return []
    others = values.filter(~coded & values.is_finite())
    return [
        code
        for code, count in values.filter(coded).value_counts().sort(values.name).rows()
        if _is_impossible(key, code * size, role)
        or (role not in ("sensors", "truth") and _stands_out(key, code, count, others))
    ]


def _is_impossible(key: str, value: float, role: Role) -> bool:
    if key.endswith("_deg") and "sigma" not in key:
        return abs(value) > 720
    if key.endswith("_height_m"):
        return abs(value) > 900
    if key == "range_m" or "sigma" in key or key.endswith("_px"):
        return value < 0
    return key.startswith(("height", "altitude")) and value < (-990 if role == "sensors" else -9000)


def _stands_out(key: str, code: float, count: int, others: pl.Series) -> bool:
    if others.n_unique() < _ENOUGH or 0 < code < _NINES[1]:
        return False
    low, high = others.sort()[[0, -1]]
    if key == "time_s":
        return code < 0 <= low
    if not low - 0.1 * (high - low) <= code <= high + 0.1 * (high - low):
        return True
    as_round = (others % 1 == 0) if code % 1 == 0 else (others * 100 == (others * 100).round())
    return count > 3 * others.unique_counts().sort()[-1] or (
        code < 0 and as_round.sum() < 0.05 * len(others)
    )
