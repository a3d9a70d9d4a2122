"""What matching has to say, in sentences."""

from collections.abc import Sequence

LISTED = 4  # offsets, of those that fit equally well
ZONE_S = 1800.0  # time zones differ by multiples of this
LEAPS = {18: "GPS time", 37: "TAI", 19: "TAI against GPS time"}  # seconds, against UTC
ABOUT_S = 0.3  # how near an offset must come to a familiar one
RIVALLED = (
    "The stated times fit too, if a site or the reference is misplaced along the flight, and the "
    "angles then differ. Check the clocks and the sites, or record targets that go other ways."
)
UNFIT = (
    "No targets could be matched that fit: the best match of names and clocks leaves residuals far "
    "above the sensors' own noise. Check that they saw the same traffic, and their sites."
)


def choice(mode: str, shared: bool) -> str:
    """Why the mode was chosen."""
    if mode == "plots":
        return "The plots have no target names, so they were matched by position (--match plots)."
    reason = "The shared target names do not fit" if shared else "Not all share target names"
    return f"{reason}, so each was taken for one sensor's own track number (--match tracks)."


def unnamed(count: int) -> str:
    """On plots that were left out for want of a name."""
    return f"Plots without a target name were not used: {count}. To match them, use --match tracks."


def untested(why: Exception) -> str:
    """On names and times that fit badly, and that could not be searched."""
    return f"The target names or the clocks may be wrong, but were not tested. There is {why}."


def unmatchable(why: str) -> str:
    """On a scene that cannot be searched."""
    return (
        f"Targets cannot be matched by position, since {why}. Give each target one name in all "
        "files, and put the sensors on one clock."
    )


def left_out(reasons: Sequence[str], renamed: bool) -> str:
    """On sensors that took no part in the search."""
    outcome = "Such plots were not used" if renamed else "Their names and clock were not tested"
    return (
        f"Some plots cannot be matched by position, since {' and '.join(reasons)}. {outcome}: "
        "they need target names that all share, and true times."
    )


def clock(name: str, offset: float, drift_ppm: float) -> str:
    """On a clock that is far from the others."""
    note = f"The clock of {name} is {abs(offset):.1f} s {'ahead' if offset > 0 else 'behind'}"
    note += f" ({cause})" if (cause := familiar(offset)) else ""
    if drift_ppm:
        note += f" and {'gains' if drift_ppm > 0 else 'loses'} {abs(drift_ppm):.0f} ppm"
    return f"{note}."


def familiar(offset: float) -> str | None:
    """A guess at the cause of an offset, as in "18 s: GPS time?"."""
    zones = round(offset / ZONE_S)
    rest = abs(offset - zones * ZONE_S)
    causes = [(f"{abs(zones) * ZONE_S / 3600:g} h", "a time zone")] if zones else []
    if rest > ABOUT_S:
        if round(rest) not in LEAPS:
            return None
        causes.append((f"{round(rest)} s", LEAPS[round(rest)]))
    sizes, names = (" and ".join(cause[k] for cause in causes) for k in (0, 1))
    return f"{sizes}: {names}?" if causes else None


def ambiguity(ours: str, theirs: str, offsets: Sequence[float], taken: bool) -> str:
    """On two clocks that the tracks leave open."""
    listed = ", ".join(f"{offset:z.1f} s" for offset in offsets[:LISTED])
    outcome = "None was taken; put the two on one clock."
    if taken:
        outcome = "The angles are the same for all; the first was taken, and may be wrong."
    return (
        f"The clock of {theirs} against that of {ours} is ambiguous: the path repeats, and fits "
        f"at offsets of {listed}. {outcome}"
    )


def island(names: Sequence[str]) -> str:
    """On sources that were matched with each other alone."""
    return (
        f"No targets could be matched between {', '.join(names)} and the rest. These were matched "
        "with each other, and their clocks say nothing about those of the rest."
    )


def unmatched(names: Sequence[str] = ()) -> str:
    """On the sources that nothing was matched with; by default all."""
    who = f"{', '.join(names)} and the rest" if names else "the sensors"
    return (
        f"No targets could be matched between {who}, at any offset of the clocks, better than by "
        "chance. Check that they saw the same traffic, and their sites and nominal mountings."
    )
