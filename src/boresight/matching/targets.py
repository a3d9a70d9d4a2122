"""Gather linked pieces into targets: across sources in each slice, then from slice to slice."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..geometry import Array
from .network import Network
from .slices import Links, Pieces

QUICKEST_SCAN_S = 1.0  # plots that stand alone, and are closer in time, are of two targets


def targets_of(network: Network, pieces: Pieces, links: Links) -> Array:
    """The target of each piece, numbered from 0 in order of time; -1 if it is matched with none."""
    cluster = _clusters(network, pieces, links)
    kept = np.flatnonzero(np.bincount(cluster)[cluster] > 1)
    # Each track votes for the cluster of its next piece; a majority on both sides joins the two.
    same = (np.diff(pieces.source[kept]) == 0) & (np.diff(pieces.track[kept]) == 0)
    same &= np.diff(pieces.slice[kept]) == 1
    before, after = cluster[kept[:-1][same]].tolist(), cluster[kept[1:][same]].tolist()
    leaving, arriving = Counter(before), Counter(after)
    joins = [
        (one, other)
        for (one, other), votes in Counter(zip(before, after, strict=True)).items()
        if 2 * votes > max(leaving[one], arriving[other])
    ]
    ends = np.array(joins, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(joins)), tuple(ends)), (len(pieces), len(pieces)))
    chain = connected_components(graph, directed=False)[1][cluster]
    kept = kept[np.argsort(pieces.begin[kept], kind="stable")]
    _, first, number = np.unique(chain[kept], return_index=True, return_inverse=True)
    target = np.full(len(pieces), -1)
    target[kept] = np.argsort(np.argsort(first))[number]
    return target


def _clusters(network: Network, pieces: Pieces, links: Links) -> Array:
    """For each piece, one piece that stands for all those of its target in its slice.

    Links are taken cheapest first, but those that a third source bears out go before the rest.
    """
    linked, chosen = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
    rows = list(zip(*(column.tolist() for column in links), strict=True))
    for ours, theirs, _, best in rows:
        for neighbours in (linked, chosen)[: 1 + best]:
            neighbours[ours].add(theirs)
            neighbours[theirs].add(ours)
    source, begin, end = pieces.source.tolist(), pieces.begin.tolist(), pieces.end.tolist()
    single = (pieces.stop - pieces.first == 1).tolist()
    scan = {s: v.period / 2 if v.tracked else QUICKEST_SCAN_S for s, v in network.sources.items()}

    def agree(one: list[int], other: list[int]) -> bool:
        """No source sees both at once, and most of the pieces that could be linked are."""
        balance = 0
        for p, q in product(one, other):
            gap = max(begin[p], begin[q]) - min(end[p], end[q])
            if source[p] == source[q]:
                if gap < scan[source[p]]:
                    return False
            elif q in linked[p]:
                balance += 1
            elif gap <= 0 and not (single[p] and single[q]):
                balance -= 1
        return balance > 0

    cluster = list(range(len(pieces)))
    members = {p: [p] for p in linked}
    ranked = sorted((not chosen[p] & chosen[q], cost, p, q) for p, q, cost, _ in rows)
    for alone, cost, p, q in ranked:
        one, other = cluster[p], cluster[q]
        if one != other and not (alone and cost > 0.5) and agree(members[one], members[other]):
            for piece in members[other]:
                cluster[piece] = one
            members[one] += members.pop(other)
    return np.array(cluster)
