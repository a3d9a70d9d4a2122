"""Choose the mode, run the search, and turn what it found into a `Matched`."""

from dataclasses import replace

import numpy as np

from ..geometry import Array
from ..problem import UNNAMED, Problem
from . import words
from .clocks import simplest
from .joining import Joining, join
from .matched import Clocks, Matched
from .network import Network
from .obstacles import taking_part
from .slices import Pieces, settle
from .sources import NAMELESS, Source, sources_of
from .targets import targets_of

NAMES_HOLD = 0.9  # of each source's matches join equal names, if the names are common ones


def searched(problem: Problem, how: str | None) -> Matched:
    """See `search`."""
    mode = how or ("tracks" if problem.has_names else "plots")
    sources = sources_of(problem, mode != "plots")
    noise = np.full(len(problem.sensors) + 1, np.nan)
    for s, source in sources.items():
        noise[s] = source.noise[1:].max() if source.tracked else np.nan
    return replace(_chosen(problem, sources, how, mode), noise=noise[:-1])


def _chosen(problem: Problem, sources: dict[int, Source], how: str | None, mode: str) -> Matched:
    """Given the choice, the searches with and without names widen in step."""
    seniority = [
        len(problem.sensors),
        *np.lexsort((~problem.fixed, ~problem.sensors.moving)).tolist(),
    ]
    by_name, by_place = (join(sources, seniority, named) for named in (True, False))
    names, shared = _names(sources)
    if how == "names" or (how is None and len(names) == 1 and shared.all()):
        return _with_names(problem, [*by_name][-1])[0]
    if how or not shared.any():
        matched = _renamed(problem, [*by_place][-1], mode)
    else:
        tried = None
        for named in by_name:
            if named.complete and (tried := tried or _with_names(problem, named))[1]:
                return tried[0]
            if (placed := next(by_place)).complete:
                break
        kept, holds = tried or _with_names(problem, named)
        if len(placed.ties) <= len(named.ties) * holds:
            return kept
        matched = _renamed(problem, placed, mode)
        if matched.failure:
            return kept
    return matched if how else replace(matched, notes=(words.choice(mode, bool(shared.all())),))


def _names(sources: dict[int, Source]) -> tuple[Array, Array]:
    """All names, and for each source whether it shares one with another."""
    listed = [np.unique(source.name) for source in sources.values()]
    names, counts = np.unique(np.concatenate(listed), return_counts=True)
    shared = names[(counts > 1) & (names != NAMELESS)]
    return names, np.array([np.isin(own, shared).any() for own in listed])


def _with_names(problem: Problem, joining: Joining) -> tuple[Matched, bool]:
    """The problem with its names as they are, and whether they are common ones."""
    if not joining.ties:
        clocks, warnings = Clocks.stated(len(problem.sensors)), _ambiguities(problem, joining)
        return Matched(problem, clocks, warnings=warnings, failure=words.unmatched()), False
    network, _, _, best = settle(joining.network)
    same, total = np.zeros((2, len(network.group)))
    for a, b, pieces, track in best:
        ours, theirs = network.sources[a], network.sources[b]
        pairs = np.array([ours.name[ours.track[pieces[:, 0]]], theirs.name[track]])
        pairs = pairs[:, (pairs != NAMELESS).all(axis=0)]
        same[[a, b]] += np.count_nonzero(pairs[0] == pairs[1])
        total[[a, b]] += pairs.shape[1]
    clocks = _clocks(simplest(network, best))
    names = (*problem.sensors.names, "the reference")
    main = np.bincount(network.group).argmax()
    lost = [names[s] for s in network.sources if network.group[s] != main]
    failure = words.unmatched(lost) if lost else None
    warnings = (*_islands(problem, joining) * clocks.differ, *_ambiguities(problem, joining))
    matched = Matched(problem, clocks, warnings=warnings, failure=failure)
    return matched, bool((same >= NAMES_HOLD * total).all())


def _clocks(network: Network) -> Clocks:
    """The sensors' clocks, at one epoch."""
    sensors = range(len(network.group) - 1)
    middle = np.array([network.sources[s].middle if s in network.sources else 0 for s in sensors])
    offset, drift = network.offset[:-1], network.drift[:-1]
    epoch = float(np.median((middle - offset)[network.tied[:-1]]))
    offset = (offset + drift * (epoch - middle)) / (1 - drift)
    return Clocks(offset, drift, epoch, network.sigma[:-1, 3:])


def _renamed(problem: Problem, joining: Joining, mode: str) -> Matched:
    """The problem with the targets that were found."""
    count, plots, reference = len(problem.sensors), problem.plots, problem.reference
    of_plot, of_point = np.full(len(plots), -1), np.full(len(reference or ()), -1)
    clocks, found = Clocks.stated(count), 0
    if joining.ties:
        network, pieces, links, best = settle(joining.network)
        target = targets_of(network, pieces, links)
        for s in np.flatnonzero(network.tied).tolist():
            own = of_point if s == count else of_plot
            own[network.sources[s].index] = _spread(pieces, s, target)
        clocks, found = _clocks(simplest(network, best)), target.max() + 1

    read, lone = np.bincount(plots.sensor, minlength=count), of_plot < 0
    shares = np.bincount(plots.sensor, ~lone, count) / np.maximum(read, 1)
    lost = [problem.sensors.names[s] for s in np.flatnonzero((shares == 0) & taking_part(problem))]
    of_plot[lone] = found + np.arange(lone.sum())
    names = (*(f"T{k + 1}" for k in range(found)), *(UNNAMED,) * lone.sum())
    settings = problem.settings
    if reference is not None:
        reference = replace(reference, target=of_point).take(of_point >= 0)
        if not len(reference):
            lost, settings = [*lost, "the reference"], replace(settings, holdout_reference=False)
    plots = replace(plots, target=of_plot)
    named = replace(problem, plots=plots, targets=names, reference=reference, settings=settings)
    warnings = (words.unmatched(lost),) * bool(found and lost) + _islands(problem, joining)
    warnings += _ambiguities(problem, joining)
    failure = None if found else words.unmatched()
    return Matched(named, clocks, mode, shares=shares, warnings=warnings, failure=failure)


def _spread(pieces: Pieces, s: int, target: Array) -> Array:
    """The target of each plot of source `s`, from that of each piece."""
    own = pieces.source == s
    return np.repeat(target[own], (pieces.stop - pieces.first)[own])


def _islands(problem: Problem, joining: Joining) -> tuple[str, ...]:
    """A sentence for each group of tied sources but the senior one."""
    names, group = np.array([*problem.sensors.names, "the reference"]), joining.network.group
    seniors = sorted(set(group[joining.network.tied]), key=joining.seniority.index)
    return tuple(words.island(names[group == senior].tolist()) for senior in seniors[1:])


def _ambiguities(problem: Problem, joining: Joining) -> tuple[str, ...]:
    """A sentence for each source whose clock the tracks leave open."""
    names, warnings, told = (*problem.sensors.names, "the reference"), [], set[int]()
    tied = {(tie.a, tie.b) for tie in joining.ties}
    for (a, b), offsets in joining.ambiguous.items():
        if ((a, b) in tied or joining.apart(a, b)) and not {a, b} <= told:
            told |= {a, b}
            warnings.append(words.ambiguity(names[a], names[b], offsets, (a, b) in tied))
    return tuple(warnings)
