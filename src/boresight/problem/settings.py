"""What is asked of a campaign, as opposed to what was recorded in it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from ..declared.blocks import AUTO
from ..declared.blocks import WORDS as WORDS
from ..errors import InputError, unknown

# The first release's words. Plugins declare them all by this name, so it never grows.
ESTIMABLE = (
    "rotation",
    "yaw",
    "pitch",
    "roll",
    "range_offset",
    "range_gain",
    "time_offset",
    "position",
)
_FIRST_RELEASED = 5  # fields of `Settings`
MODES = ("names", "tracks", "plots")


@dataclass(frozen=True)
class Settings:
    """Choices that are part of the problem, and so the same for every solver.

    fix: sensors held at their nominal values.
    estimate: what to estimate, from `WORDS`; a comma list is accepted too. `auto` is the rotation,
        and as much of every other block as the data shows.
    window_s: the span of one B-spline of a track, four knots; None chooses it from the data.
    max_gap_s: the longest gap within one track; None is 2.5 of each sensor's scans.
    holdout_reference: use the reference only to score the result.
    static: every target is a mark that stands still, whatever the times say.
    surface: the height at which all targets move, as the sites' heights are counted.
    match: what target names mean, from `MODES`; None chooses. See `boresight.matching.match`.
    """

    fix: tuple[str, ...] = ()
    estimate: tuple[str, ...] = (AUTO,)
    window_s: float | None = None
    max_gap_s: float | None = None
    holdout_reference: bool = False
    static: bool = False
    surface: float | None = None
    match: str | None = None

    def __post_init__(self) -> None:
        asked = {
            word.strip().lower().replace("-", "_")
            for item in _items(self.estimate)
            for word in item.split(",")
        } - {""}
        for word in sorted(asked - set(WORDS)):
            raise InputError(f"--estimate: {unknown('parameter', word, WORDS)}")
        if not asked:
            raise InputError(f"--estimate is empty; choose from {', '.join(WORDS)}")
        object.__setattr__(self, "estimate", tuple(word for word in WORDS if word in asked))
        object.__setattr__(self, "fix", tuple(sorted(set(_items(self.fix)))))
        if self.surface is not None:
            if not abs(self.surface) < 1e8:
                raise InputError(f"--surface must be a height in metres, not {self.surface}")
            object.__setattr__(self, "surface", float(self.surface) + 0.0)
        if self.match is not None and self.match not in MODES:
            raise InputError(f"--match: {unknown('mode', str(self.match), MODES)}")
        for name, flag in (("window_s", "--window"), ("max_gap_s", "--max-gap")):
            if (seconds := getattr(self, name)) is None:
                continue
            if not 0 < seconds < math.inf:
                raise InputError(f"{flag} must be a positive number of seconds, not {seconds}")
            object.__setattr__(self, name, float(seconds))

    @property
    def named(self) -> tuple[str, ...]:
        """What is estimated outright: `estimate`, with the rotation in place of `auto`."""
        return tuple(dict.fromkeys("rotation" if word == AUTO else word for word in self.estimate))

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Remove the entries that are settings from `options`, and return them."""
        return {f.name: options.pop(f.name) for f in fields(cls) if f.name in options}

    def to_dict(self) -> dict[str, Any]:
        """As JSON; `Settings(**that)` is the inverse."""
        listed = vars(self) | {"fix": list(self.fix), "estimate": list(self.estimate)}
        for later in fields(self)[_FIRST_RELEASED:]:  # so that older problems keep their hashes
            if listed[later.name] is later.default:
                del listed[later.name]
        return listed


def _items(value: str | Iterable[str]) -> Iterable[str]:
    return [value] if isinstance(value, str) else value
