"""The two ways in. Neither loads the compiled search until it is needed."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..problem import Problem
from . import words
from .matched import Matched
from .obstacles import left_out, obstacle

# Measured: what each plot takes throughout, and in the widest search, up to that search's bound.
_PLOT_BYTES, _SEED_BYTES, _SEARCH_BYTES = 700, 16_000, 2**27
_NEAR_S = 60.0  # a reference that only just misses the plots is warned of, not refused


def match(problem: Problem, how: str | None = None) -> Matched:
    """Give the sensors common target names and a common clock, or raise `InputError`.

    how: `names` if a name means the same target in every sensor, `tracks` if it means something
    only within its sensor, `plots` to ignore names. By default that of the problem's settings,
    and if they have none, it is chosen.

    Where every source shares a name with another, at about the same time, names and times are
    believed, at almost no cost. If the solution then fits badly, call `search`.
    """
    how = _mode(problem, how)
    problem.check_matchable(how)
    if _believed(problem, how):
        return Matched.stated(problem)
    matched = search(problem, how)
    try:
        matched.problem.check_overlap()
    except InputError as error:
        causes = [f"{error}."] * (problem.has_names and how in (None, "names"))
        raise InputError(
            " ".join([*causes, matched.failure or "", *matched.warnings]).strip()
        ) from None
    found = matched.problem
    if problem.reference is not None and not _reference_is_near(found):
        raise InputError(
            "the reference shares no target with the measurements, by name or by position, at any "
            "offset of its clock; check its times and places, or leave it out"
        )
    return matched


def search(problem: Problem, how: str | None = None) -> Matched:
    """As `match`, but shared names and stated times are put to the test, and failure is no error.

    If they fit, or nothing else does, `Matched.problem` is `problem` itself.
    """
    how = _mode(problem, how)
    if why := obstacle(problem):
        if how not in (None, "names") or not problem.has_names:
            raise InputError(words.unmatchable(why))
        failure = None if problem.still.any() else words.unmatchable(why)
        return replace(Matched.stated(problem, searched=True), failure=failure)
    try:
        _check_memory(problem)
    except InputError as error:
        if not _believed(problem, how):
            raise
        return replace(Matched.stated(problem, searched=True), warnings=(words.untested(error),))
    from .outcome import searched

    matched = searched(problem, how)
    dropped = len(problem.reference or ()) - len(matched.named.reference or ())
    matched = replace(matched, searched=True, dropped=dropped)
    if not (reasons := list(left_out(problem).values())):
        return matched
    sentence = words.left_out(reasons, renamed=matched.shares is not None)
    if matched.problem is problem:  # it matters only if nothing fits
        return replace(matched, failure=f"{matched.failure or ''} {sentence}".strip())
    return replace(matched, warnings=(sentence, *matched.warnings))


def _believed(problem: Problem, how: str | None) -> bool:
    """Whether the problem can be solved as it is stated."""
    return how in (None, "names") and problem.has_names and not _alone(problem).any()


def _check_memory(problem: Problem) -> None:
    from ..files.limits import SPLIT, check_memory

    count = len(problem.plots) + len(problem.reference or ())
    needed = _PLOT_BYTES * count + min(_SEED_BYTES * count, _SEARCH_BYTES)
    check_memory(f"too much to match, with {count:,} plots", needed, f"allow more, or {SPLIT}")


def _mode(problem: Problem, how: str | None) -> str | None:
    return replace(problem.settings, match=how).match if how else problem.settings.match


def _reference_is_near(problem: Problem) -> bool:
    """Whether it names a target of the plots, at about their time."""
    plots, reference = problem.plots, problem.reference
    if reference is None or not _alone(problem)[-1]:
        return reference is not None
    apart = max(reference.time.min() - plots.time.max(), plots.time.min() - reference.time.max())
    return bool(apart <= _NEAR_S and np.isin(reference.target, plots.target).any())


def _alone(problem: Problem) -> Array:
    """For each source, whether it saw no target together with another, by names and times."""
    tracks, plots, reference = problem.blind.tracks, problem.plots, problem.reference
    source, count = tracks.timeline.source, tracks.timeline.sources
    present, joined = (np.bincount(own, minlength=count) for own in (source, source[tracks.member]))
    alone = (present > 0) & (joined == 0)
    if reference is None or problem.used_reference is not None:
        return alone
    shared = np.isin(plots.target, reference.target)
    stamps = plots.time[shared]
    covered = (reference.time.min() <= stamps) & (stamps <= reference.time.max())
    return np.append(alone, not (covered | problem.still[plots.target[shared]]).any())
