"""Columns that were not understood but matter: misspelt ones, and ones about the geometry."""

import re

import polars as pl

from ..errors import InputError
from ..files.headers import is_mapped, understand, unit_at_end, words_of
from ..files.vocabulary import QUANTITIES, UNITS, Quantity
from .columns import Columns

_STANDS_FOR = {  # a file that has one of these does not miss the quantity
    "time_s": "date",
    "date": "time_s",
    "range_m": "x_m",
    "az_deg": "x_m u_px",
    "el_deg": "zenith_deg z_m u_px",
    "zenith_deg": "el_deg z_m u_px",
    "altitude_m": "el_deg zenith_deg altitude_msl_m z_m u_px",
    "north_m": "lat_deg x_m",
    "east_m": "lat_deg x_m",
    "lat_deg": "north_m x_m",
    "lon_deg": "north_m x_m",
    "down_m": "up_m height_m height_msl_m z_m",
    "height_m": "up_m down_m height_msl_m z_m",
}
_OTHER_WORDS = {
    "time_s": r"time|stamp|epoch|clock|\b(frame|zeit|uhrzeit|temps|heure|tiempo|hora|tempo|tow)\b|"
    r"^(n?secs?|(milli|micro|nano)?seconds?|millis|micros|[mun]s)$",
    "target": r"^(u*id|name|label|tag|aircraft|flight|ziel|cible|punkt|pt|p ?nr|target|tgt|track|"
    r"trk|obj|object|mark|marker|point)( (u*id|no|nr|num|number|name|label))?$",
}
_NO_READING = re.compile(r"\b(sigma|std|err(or)?|noise|acc(uracy)?|rate|width|res|true|truth)\b")
_OF_A_SITE = (
    r"\b(antenna|mast|tower|tripod|pole|prism|reflector|ant) (height|length|const)|"
    r"\b(offset|bias|lever|eccentric|declination|convergence|undulation|geoid)|"
    r"\b(agl|above (the )?ground|quat\w*|q ?[wxyz])\b"
)
_A_HEIGHT = r"\b(ins?t\w*|sta\w*|t(ar)?ge?t|refl\w*|prism|rod|pole|signal) ?(ht?|hgt|height)\b"
_GEOMETRIC = {
    "sensors": _OF_A_SITE + r"|\b(azimuth|az|bearing|tilt|pan|orientation|skew|k[l4-6]|fisheye|"
    r"dist\w*|d ?[0-7]|arm|[hv]?fov|focal|epsg|crs|datum|utm|zone)\b",
    "measurements": _OF_A_SITE + r"|\b(yaw|pitch|roll|pan|tilt|gimbal|zoom|focal)\b|"
    r"\b(sensor|platform|own|ship|station|camera|vehicle) (lat|lon|north|east|heading|[xyz]\b)",
    "reference": r"\b(antenna|pole|prism|target|reflector) (height|offset)|\b(lever|epsg|crs)\b",
    "platforms": r"\b(antenna|lever|declination|magnetic|epsg|crs)\b",
    "truth": r"\b(quat\w*|q ?[wxyz])\b",
}


def review(file: Columns) -> None:
    """Refuse an unused column that looks like a missing one; warn of one about the geometry."""
    request = file.request
    if request.exported:
        return
    lacking = [q for q in QUANTITIES[request.role] if _lacks(file, q)]
    for cells in file.kept:
        header = cells.name.removesuffix(" as read")
        if cells.null_count() == len(cells) or is_mapped(header, request):
            continue
        for quantity in lacking:
            if _is_misspelt(header, cells, quantity) or _could_be(file, header, cells, quantity):
                raise _refusal(file, header, quantity)
        for quantity in _lacking_beside(file, cells):
            if _is_misspelt(header, cells, quantity):
                raise _refusal(file, header, quantity)
        if _bears_on_geometry(file, header, cells):
            file.warnings.append(
                f"the column {header!r} seems to bear on the geometry, and was not used; work it "
                f"into the other columns, map it with --column, or silence this with --column "
                f"'ignore={header}'"
            )


def _lacks(file: Columns, quantity: Quantity) -> bool:
    key = quantity.column
    if key == "target" and file.request.options.target:
        return False
    return not any(map(file.has, (key, *_STANDS_FOR.get(key, quantity.unless).split())))


def _lacking_beside(file: Columns, cells: pl.Series) -> list[Quantity]:
    """What just those rows lack that fill `cells`: one sensor's, in a wide table or in JSON."""
    if not cells.has_nulls():
        return []
    return [
        quantity
        for quantity in QUANTITIES[file.request.role]
        if file.has(quantity.column)
        and not (file.frame[quantity.column].is_not_null() & cells.is_not_null()).any()
    ]


def _is_misspelt(header: str, cells: pl.Series, quantity: Quantity) -> bool:
    """One slip of the hand in the name, or in the unit after a right name."""
    words, units = words_of(header), UNITS[quantity.dimension]
    if not words or any(understand(header, role) for role in QUANTITIES):
        return False
    if quantity.dimension != "text" and not cells.head(1000).str.contains(r"\d").any():
        return False
    stem, unit = unit_at_end(words, quantity.dimension)
    spellings = quantity.usual.split()
    if not unit and units:
        glued = [name + word for name in spellings for word in units if len(name + word) > 3]
        long = (name + word for name in spellings for word in units if len(word) > 2)
        if stem in glued or any(_slip(stem, name) for name in long):
            return True
    shortest = 2 if unit else 4 if quantity.dimension == "time" else 6
    return any(_slip(stem, name) for name in spellings if len(name) >= shortest)


def _slip(word: str, right: str) -> bool:
    """Whether one letter is swapped or doubled; in a longer word, also lost, added or wrong."""
    if word == right or abs(len(word) - len(right)) > 1:
        return False
    if len(right) < 5 or word[0] != right[0]:
        lost = len(right) > 3 and word in _shorter(right)
        if not lost and set(word) != set(right):
            return False
    return bool({word, *_shorter(word)} & {right, *_shorter(right)})


def _shorter(word: str) -> list[str]:
    return [word[:at] + word[at + 1 :] for at in range(len(word))]


def _could_be(file: Columns, header: str, cells: pl.Series, quantity: Quantity) -> bool:
    """By another word or by its unit, where doing without it would change what is solved."""
    key, words = quantity.column, words_of(header)
    text, role = " ".join(words), file.request.role
    if role not in ("measurements", "reference") or _NO_READING.search(text):
        return False
    stem, unit = unit_at_end(words, quantity.dimension)
    if key == "time_s":
        per_second = len(words) > 1 and any(words[-2] in UNITS[d] for d in ("length", "angle"))
        clocks = cells.drop_nulls().head(20).str.contains(r"\d:\d\d").all()
        return bool((unit and not per_second) or clocks or re.search(_OTHER_WORDS[key], text))
    if key == "target":
        return bool(re.search(_OTHER_WORDS[key], text))
    if key == "z_m":
        return role == "measurements" and file.has("x_m") and bool(unit) and len(stem) < 5
    if role == "reference" or key not in ("range_m", "az_deg", "el_deg", "zenith_deg"):
        return False
    whole = file.has("az_deg") and any(map(file.has, _STANDS_FOR["altitude_m"].split()))
    if whole or file.has("range_m", "az_deg", "altitude_m") or file.has("u_px"):
        return False
    if stem in (*quantity.loose.split(), *quantity.last.split()):
        return True
    elsewhere = any(understand(header, other) for other in QUANTITIES)
    return bool(unit) and key != "zenith_deg" and not elsewhere and "course" not in words


def _bears_on_geometry(file: Columns, header: str, cells: pl.Series) -> bool:
    text, role = " ".join(words_of(header)), file.request.role
    if not cells.head(1000).str.contains(r"[1-9]").any() or _NO_READING.search(text):
        return False
    if role == "measurements" and not (file.has("range_m") or file.has("x_m")):
        stem, unit = unit_at_end(text.split(), "length")
        if re.search(r"dist|range|slant|depth|^[hs]d$" if unit else r"^(slant)?range\w{,2}$", stem):
            return True
    if role in ("sensors", "measurements") and re.search(_A_HEIGHT, text):
        return True
    return bool(re.search(_GEOMETRIC[role], text))


def _refusal(file: Columns, header: str, quantity: Quantity) -> InputError:
    alike = [h for h in file.kept.columns if re.sub(r"\d", "", h) == re.sub(r"\d", "", header)]
    if len(alike) > 1 and file.request.sensors and not file.has("sensor"):
        return InputError(
            f"{file.source.name}: missing column {quantity.column}. If {alike[0]!r} and "
            f"{alike[1]!r} are two sensors', put each one's name from the sensors file in its "
            f"headers, as in {file.request.sensors[0]}_{quantity.column}"
        )
    unit = unit_at_end(words_of(header), quantity.dimension)[1]
    ours = f"{quantity.stem}_{unit}" if unit else quantity.column
    if not unit and UNITS[quantity.dimension]:
        ours = f"{quantity.stem}_UNIT"
    return InputError(
        f"{file.source.name}: missing column {quantity.column}, and the unused column {header!r} "
        f"looks like it. If it is, correct its header or map it with --column '{ours}={header}'; "
        f"if not, leave it out with --column 'ignore={header}'"
    )
