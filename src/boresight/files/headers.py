"""What a column's header means: which quantity, in which unit."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..errors import InputError, unknown
from .table import Request, Role
from .vocabulary import QUANTITIES, UNITS, Quantity

_DIGITS = " 0123456789+-.,:"
_COMPASS = ("n", "s", "e", "w", "north", "south", "east", "west")
_IMPLIED = {"flightlevel": "fl", "fl": "fl", "unixtime": "s", "unixtimestamp": "s"}


@dataclass(frozen=True)
class Column:
    """A header that was understood. `unit` is None where it states none that we know."""

    header: str
    quantity: Quantity
    unit: str | None
    rank: int  # 0 if mapped by the user, 1 for the canonical header, 2 for usual, 3 for loose

    @property
    def words(self) -> list[str]:
        """Of its header, in lower case."""
        return _words(self.header) or [""]

    @property
    def size(self) -> float:
        """Of its unit, in the canonical one."""
        return UNITS[self.quantity.dimension].get(self.unit or "", math.nan)


def _words(header: str) -> list[str]:
    text = header.replace("°", " deg ").replace("º", " deg ").replace("σ", " sigma ")
    text = unicodedata.normalize("NFKC", text).replace("μ", "u")
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _unit_at_end(words: Sequence[str], dimension: str) -> tuple[str, str | None]:
    """The words before a closing unit, joined, and that unit."""
    for count in (3, 2, 1):
        unit = "".join(words[-count:])  # several words spell only a long unit: m, m is not mm
        if len(words) > count and unit in UNITS[dimension] and (count == 1 or len(unit) > 5):
            rest = list(words[:-count])
            return "".join(rest[:-1] if rest[-1] in ("in", "decimal") else rest), unit
    return "".join(words), None


@lru_cache(maxsize=4096)
def understand(header: str, role: Role) -> Column | None:
    """The meaning of `header` in a table of this role, if it has one."""
    if len(header) > 80:
        return None
    words, bare = _words(header), "".join(_words(re.sub(r"[(\[].*", "", header)))
    found = []
    for quantity in QUANTITIES[role]:
        stem, unit = _unit_at_end(words, quantity.dimension)
        usual = quantity.usual.split()
        if unit and stem in usual + quantity.loose.split():
            exact = "_".join(words) == quantity.column
            found.append(Column(header, quantity, unit, 1 if exact else 2 if stem in usual else 3))
        elif bare in usual:
            unit = _IMPLIED.get(bare)
            found.append(Column(header, quantity, unit, 1 if bare == quantity.column else 2))
        elif bare in quantity.loose.split() and (len(bare) > 1 or quantity.dimension == "time"):
            found.append(Column(header, quantity, None, 3))
    plain, bracket = re.sub(r"\s*[(\[].*", "", header), re.search(r"[(\[](.*)", header)
    if not found and bracket and (column := understand(plain, role)) and column.unit:
        said = UNITS[column.quantity.dimension].get("".join(_words(bracket[1])))
        return Column(header, column.quantity, column.unit if said == column.size else None, 2)
    if not found and words[1:] and words[-1] in _COMPASS:  # as in lon_deg_w
        column = understand("_".join(words[:-1]), role)
        if column and column.quantity.column in ("lat_deg", "lon_deg"):
            return replace(column, header=header, rank=2)
    return min(found, key=lambda column: (column.unit is None, column.rank), default=None)


def same_header(first: str, second: str) -> bool:
    """Whether two headers differ only in case and surrounding space."""
    forms = {unicodedata.normalize("NFC", text).strip().casefold() for text in (first, second)}
    return len(forms) == 1


def check_mapping(ours: str) -> None:
    """Raise unless `ours` can stand on the left of `--column OURS=THEIRS`."""
    if ours.split(" ")[0] != "ignore" and not any(understand(ours, role) for role in QUANTITIES):
        known = [q.column for q in (*QUANTITIES["measurements"], *QUANTITIES["sensors"][1:])]
        raise InputError(f"--column: {unknown('column', ours, known)}")


def meaning(header: str, request: Request) -> Column | None:
    """As `understand`, after the user's `--column` mappings."""
    for ours, theirs in request.options.columns:
        if not same_header(theirs, header):
            continue
        if ours in ("ignore", f"ignore {request.role}"):
            return None
        if (mapped := understand(ours, request.role)) is None:
            continue
        dimension = mapped.quantity.dimension
        stem, unit = _unit_at_end(_words(header), dimension)
        own = Column(header, mapped.quantity, unit or _IMPLIED.get(stem), 0)
        if mapped.rank == 1 and mapped.unit and abs(own.size / mapped.size - 1) > 1e-9:
            stem = mapped.quantity.column.rpartition("_")[0]
            raise InputError(
                f"--column {ours}={theirs}: the one is in {mapped.unit} and the other says "
                f"{own.unit}; write --column {stem}_{own.unit}=..., or correct the header"
            )
        return Column(header, mapped.quantity, mapped.unit or own.unit, 0)
    return understand(header, request.role)


def header_score(cells: Sequence[str | None], request: Request) -> int:
    """How many different quantities a row names."""
    columns = (
        meaning(cell.strip(), request) for cell in cells[:200] if cell and cell.strip(_DIGITS)
    )
    return len({column.quantity for column in columns if column})


def is_unit(cell: str) -> bool:
    """Whether a cell is just a unit, as in a row of units beneath the header."""
    return any("".join(_words(cell)) in units for units in UNITS.values())


def with_unit(name: str, header: str, unit: str | None) -> str:
    """`header` with the unit from a row of units, which must not contradict its own."""
    word = "".join(_words(unit or ""))
    for dimension, units in UNITS.items():
        if unit and (own := _unit_at_end(_words(header), dimension)[1]):
            if word != own and units.get(word) != units[own]:
                raise InputError(
                    f"{name}: the header {header!r} and the unit {unit!r} beneath it disagree; "
                    "correct one of them"
                )
            return header
    return f"{header} ({unit.strip('[]()')})" if unit else header
