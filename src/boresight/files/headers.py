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
_SEA_LEVEL = re.compile(
    r"\b((above )?(mean )?sea ?level|(above )?(a ?)?m ?s ?l|a ?s ?l|above (the )?geoid|orthometric|"
    r"ortho|egm ?\d+|navd ?88|nhn|odn)\b"
)
_AT_SEA_LEVEL = {"height_m": "height_msl", "up_m": "height_msl", "altitude_m": "altitude_msl"}
_FRAME = re.compile(r"\b((above (the )?)?ellipsoid(al)?|wgs ?84|ecef|utm)\b")
ABOVE_GROUND = re.compile(r"\b(agl|above (the )?(ground|take ?off))\b")


@dataclass(frozen=True)
class Column:
    """A header that was understood. `unit` is None where it states none that we know."""

    header: str
    quantity: Quantity
    unit: str | None
    rank: int  # 0 if mapped by the user, 1 if canonical; 2, 3, 4 for a usual, loose, last spelling

    @property
    def words(self) -> list[str]:
        """Of its header, in lower case."""
        return words_of(self.header) or [""]

    @property
    def size(self) -> float:
        """Of its unit, in the canonical one."""
        return UNITS[self.quantity.dimension].get(self.unit or "", math.nan)


def words_of(header: str) -> list[str]:
    """In lower case, without punctuation."""
    text = header.replace("°", " deg ").replace("º", " deg ").replace("σ", " sigma ")
    text = unicodedata.normalize("NFKC", text).replace("μ", "u")
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def unit_at_end(words: Sequence[str], dimension: str) -> tuple[str, str | None]:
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
    text = re.sub(r"\bm(?=am?sl\b)", "m ", " ".join(words_of(header)))
    if ABOVE_GROUND.search(text):
        return None
    if _SEA_LEVEL.search(text):
        rest = _SEA_LEVEL.sub("", text)
        column = understand(rest, role) or understand(f"altitude {rest}", role)
        lifted = column and _at_sea_level(replace(column, header=header, rank=2), role)
        return lifted if lifted and "msl" in lifted.quantity.column else None
    column = _spelt(header, role)
    if not (column and column.unit) and _FRAME.search(text):
        plain = _spelt(_FRAME.sub("", text), role)
        return replace(plain, header=header, rank=max(plain.rank, 2)) if plain else column
    return column


def _at_sea_level(column: Column, role: Role) -> Column:
    stem = _AT_SEA_LEVEL.get(column.quantity.column)
    return replace(
        column, quantity=next((q for q in QUANTITIES[role] if q.stem == stem), column.quantity)
    )


def _spelt(header: str, role: Role) -> Column | None:
    words, bare = words_of(header), "".join(words_of(re.sub(r"[(\[].*", "", header)))
    found = []
    for quantity in QUANTITIES[role]:
        stem, unit = unit_at_end(words, quantity.dimension)
        usual = quantity.usual.split()
        if unit and stem in usual + quantity.loose.split():
            exact = "_".join(words) == quantity.column
            found.append(Column(header, quantity, unit, 1 if exact else 2 if stem in usual else 3))
        elif bare in usual:
            unit = _IMPLIED.get(bare)
            found.append(Column(header, quantity, unit, 1 if bare == quantity.column else 2))
        elif bare in quantity.loose.split() and (len(bare) > 1 or quantity.dimension == "time"):
            found.append(Column(header, quantity, None, 3))
        elif stem in quantity.last.split() and (unit or quantity.dimension == "text"):
            found.append(Column(header, quantity, unit, 4))
    plain, bracket = re.sub(r"\s*[(\[].*", "", header), re.search(r"[(\[](.*)", header)
    if not found and bracket and (column := understand(plain, role)) and column.unit:
        said = UNITS[column.quantity.dimension].get("".join(words_of(bracket[1])))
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


def is_mapped(header: str, request: Request) -> bool:
    """Whether the user has said what this column is, or that it is to be left out."""
    ignored = ("ignore", f"ignore {request.role}")
    return any(
        same_header(theirs, header) and (ours in ignored or understand(ours, request.role))
        for ours, theirs in request.options.columns
    )


def split_sensor(header: str, sensors: Sequence[str]) -> tuple[str, str] | None:
    """The sensor that a header names, as in `north_az_deg` or `Az 2 [°]`, and the rest of it."""
    folded = header.casefold()
    held = [name for name in sensors if name.casefold() in folded]
    for name in sorted(held, key=lambda name: (-len(name), name not in header)):
        before = r"(?<![^\W_])" + r"|(?<=[^\W\d_])" * name.isdigit()  # as in az2
        after = r"(?![^\W_])|(?-i:(?=[A-Z][a-z]))"
        rest = re.sub(rf"(?i)({before}){re.escape(name)}({after})[_. ]?", " ", header, count=1)
        if rest != header and (rest := re.sub(r"\(\s*\)|\[\s*\]", "", rest).strip(" _.:-/")):
            return name, rest
    return None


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
        stem, unit = unit_at_end(words_of(header), dimension)
        own = Column(header, mapped.quantity, unit or _IMPLIED.get(stem), 0)
        if mapped.rank == 1 and mapped.unit and abs(own.size / mapped.size - 1) > 1e-9:
            stem = mapped.quantity.column.rpartition("_")[0]
            raise InputError(
                f"--column {ours}={theirs}: the one is in {mapped.unit} and the other says "
                f"{own.unit}; write --column {stem}_{own.unit}=..., or correct the header"
            )
        column = Column(header, mapped.quantity, mapped.unit or own.unit, 0)
        labelled = _SEA_LEVEL.search(" ".join(column.words))
        return _at_sea_level(column, request.role) if labelled else column
    return understand(header, request.role)


def header_score(cells: Sequence[str | None], request: Request) -> int:
    """How many different quantities a row names."""
    headers = [cell.strip() for cell in cells[:200] if cell and cell.strip(_DIGITS)]
    if request.role == "measurements":  # of a wide table, too
        owned = (split_sensor(h, request.sensors) for h in headers if h not in request.sensors)
        headers = headers + [owner[1] for owner in owned if owner]
    columns = (meaning(header, request) for header in headers)
    return len({column.quantity for column in columns if column})


def is_unit(cell: str) -> bool:
    """Whether a cell is just a unit, as in a row of units beneath the header."""
    return any("".join(words_of(cell)) in units for units in UNITS.values())


def with_unit(name: str, header: str, unit: str | None) -> str:
    """`header` with the unit from a row of units, which must not contradict its own."""
    word = "".join(words_of(unit or ""))
    for dimension, units in UNITS.items():
        if unit and (own := unit_at_end(words_of(header), dimension)[1]):
            zone = dimension == "time" and math.isnan(units.get(word, 0) + units[own])
            if zone and word != own:  # it says whose time this is, and contradicts no unit
                return f"{unit.strip('[]()')} {header}" if word == "utc" else header
            if word != own and units.get(word) != units[own]:
                raise InputError(
                    f"{name}: the header {header!r} and the unit {unit!r} beneath it disagree; "
                    "correct one of them"
                )
            return header
    return f"{header} ({unit.strip('[]()')})" if unit else header
