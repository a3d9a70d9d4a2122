"""Compare all tracks of a roughly aligned network, one slice of time after another.

A track may change targets where two cross, so it is cut into pieces, one in each slice, and each
piece is matched for itself.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple, Self

import numpy as np

from .. import progress
from ..geometry import Array
from .chance import AS_TIGHT, NOISELESS
from .comparison import LOOSEST, SAMPLES, compare, sampled
from .network import Matches, Network

SLICE_STRIDES = 2  # a slice is this long at least, and `SAMPLES` scans of the slowest source
BRIDGED = 0.6  # the cost of a link that only its neighbours in time bear out
AT_ONCE = 500_000  # comparisons
ROUNDS = 2  # of matching everything and fitting the network again


@dataclass(frozen=True)
class Pieces:
    """The pieces of all tied sources, sorted by source, track and slice.

    first, stop: its plots in its source. begin, end: its true times.
    """

    source: Array
    track: Array
    slice: Array
    first: Array
    stop: Array
    begin: Array
    end: Array

    @classmethod
    def of(cls, network: Network) -> Self:
        """Cut the tracks at common instants."""
        tied = {s: source for s, source in network.sources.items() if network.tied[s]}
        times = {s: network.true_time(s, source.time) for s, source in tied.items()}
        length = max(
            SLICE_STRIDES * min(source.stride for source in tied.values()),
            *(source.period * (SAMPLES if source.tracked else 1) for source in tied.values()),
        )
        start, columns = min(time.min() for time in times.values()), []
        for s, time in times.items():
            track, number = tied[s].track, ((time - start) // length).astype(int)
            first = np.flatnonzero(np.diff(track, prepend=-1) | np.diff(number, prepend=-1))
            stop = np.append(first[1:], len(time))
            own = np.full(len(first), s), track[first], number[first], first, stop
            columns.append((*own, time[first], time[stop - 1]))
        return cls(*map(np.concatenate, zip(*columns, strict=True)))

    def __len__(self) -> int:
        return len(self.source)


class Links(NamedTuple):
    """Pieces of two sources that may be one target.

    cost: from 0 for a perfect fit, here and wherever else their tracks meet, to 1 for none.
    best: neither piece has a cheaper link with the other's source.
    """

    ours: Array
    theirs: Array
    cost: Array
    best: Array


def settle(network: Network) -> tuple[Network, Pieces, Links, list[Matches]]:
    """Match every piece and fit the network to the best matches, in turns."""
    pieces = Pieces.of(network)
    tied = np.flatnonzero(network.tied).tolist()
    keys = [(a, b) for a, b in permutations(tied, 2) if network.group[a] == network.group[b]]
    for number in range(ROUNDS):
        found, matched = [], []
        for done, (a, b) in enumerate(keys):
            progress.report("matching every plot", number * len(keys) + done, ROUNDS * len(keys))
            found.append(links := _links(network, pieces, a, b))
            sure = links.best & (links.cost < 0.5)
            ours, theirs = links.ours[sure], links.theirs[sure]
            samples = sampled(pieces.first[ours], pieces.stop[ours])
            matched.append(Matches(a, b, samples, pieces.track[theirs]))
        network = network.fitted(matched)
    return network, pieces, Links(*map(np.concatenate, zip(*found, strict=True))), matched


def _links(network: Network, pieces: Pieces, a: int, b: int) -> Links:
    ours, theirs, misfit, freedom = _fitting(network, pieces, a, b)
    if not len(ours):
        return Links(ours, theirs, misfit, np.zeros(0, bool))
    # The gate follows the misfits that are found. A mean of few squares scatters more.
    typical = np.median(misfit[_cheapest(ours, misfit) & _cheapest(theirs, misfit)])
    gate = min(AS_TIGHT * max(typical, NOISELESS), LOOSEST) * (1 + SAMPLES / freedom)
    tracks = pieces.track[ours] * (pieces.track.max() + 1) + pieces.track[theirs]
    couple, number = np.unique(tracks, return_inverse=True)[1], pieces.slice[ours]
    # Two tracks that fit before and after are one in between, where a turn may strain the gate.
    inside = misfit < gate
    since, until = np.full((2, couple.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(since, couple[inside], number[inside])
    np.maximum.at(until, couple[inside], number[inside])
    kept = (since[couple] <= number) & (number <= until[couple])
    cost = np.where(inside, misfit / gate, BRIDGED)[kept]
    ours, theirs, couple = ours[kept], theirs[kept], couple[kept]

    fitting = np.bincount(couple)
    (first, last), (begin, end) = _lives(pieces, a, ours), _lives(pieces, b, theirs)
    met = np.maximum(np.minimum(last, end) - np.maximum(first, begin) + 1, fitting[couple])
    elsewhere = 1 - np.bincount(couple, 1 - cost)[couple] / met
    cost = (cost + elsewhere) / 2
    return Links(ours, theirs, cost, _cheapest(ours, cost) & _cheapest(theirs, cost))


def _fitting(network: Network, pieces: Pieces, a: int, b: int) -> tuple[Array, ...]:
    """The pieces of a and b in one slice that are not hopeless; their misfit and its freedom."""
    one, other, pose = network.sources[a], network.sources[b], network.pose(a, b)
    ours = np.flatnonzero(pieces.source == a)
    theirs = np.flatnonzero((pieces.source == b) & np.isin(pieces.track, other.usable))
    theirs = theirs[np.argsort(pieces.slice[theirs], kind="stable")]
    low, high = (
        np.searchsorted(pieces.slice[theirs], pieces.slice[ours], side=side)
        for side in ("left", "right")
    )
    samples, found = sampled(pieces.first[ours], pieces.stop[ours]), []
    for part in np.array_split(np.arange(len(ours)), (high - low).sum() // AT_ONCE + 1):
        counts = (high - low)[part]
        piece = np.repeat(part, counts)
        partner = theirs[np.arange(len(piece)) + np.repeat(high[part] - np.cumsum(counts), counts)]
        which = np.zeros(len(piece), int), piece, pieces.track[partner]
        agreement = compare(one, other, pose, samples, which, slopes=False)
        kept = agreement.misfit < LOOSEST * (1 + SAMPLES / np.maximum(agreement.freedom, 1))
        columns = ours[piece], partner, agreement.misfit, agreement.freedom
        found.append([column[kept] for column in columns])
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _lives(pieces: Pieces, s: int, which: Array) -> tuple[Array, Array]:
    """The first and last slices of the tracks of the pieces `which`, of source `s`."""
    own = pieces.source == s
    track, number, wanted = pieces.track[own], pieces.slice[own], pieces.track[which]
    return number[np.searchsorted(track, wanted)], number[
        np.searchsorted(track, wanted, "right") - 1
    ]


def _cheapest(owner: Array, cost: Array) -> Array:
    """Whether each cost is the least of its owner's."""
    least = np.full(owner.max(initial=0) + 1, np.inf)
    np.minimum.at(least, owner, cost)
    return cost == least[owner]
