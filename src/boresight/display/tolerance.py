"""A tolerance's outcome, in words."""

from ..result import Result

WORDS = {"outside": "outside", "cannot_tell": "cannot tell", "within": "within", "held": "held"}
_NAMED = 6  # sensors in a sentence; the table has them all


def column(result: Result) -> dict[str, list[str]]:
    """Each sensor's outcome, for a table; no column if no tolerance was set."""
    if (tolerance := result.tolerance) is None:
        return {}
    return {f"±{tolerance.deg:g}°": [WORDS[tolerance.sensors[s.name]] for s in result.sensors]}


def sentence(result: Result) -> str | None:
    """The outcome for the network, with the sensors that decide it."""
    if (tolerance := result.tolerance) is None:
        return None

    def those(outcome: str) -> str:
        names = [name for name, own in tolerance.sensors.items() if own == outcome]
        return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (
            len(names) > _NAMED
        )

    limit = f"the tolerance of ±{tolerance.deg:g}°"
    outside, unsure, held = map(those, ("outside", "cannot_tell", "held"))
    text = f"Within {limit}: every estimated angle, with its 95% interval."
    if tolerance.outcome == "outside":
        text = f"Outside {limit}: {outside}." + f" Cannot tell for {unsure}." * bool(unsure)
    elif tolerance.outcome == "cannot_tell":
        text = f"Cannot tell whether {unsure or 'any sensor'} would meet {limit}."
    return text + f" Held, and so not judged: {held}." * bool(held)
