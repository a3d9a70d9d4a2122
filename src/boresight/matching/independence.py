"""The evidence for a hypothesis, less what its matches foretell of each other.

Aircraft in formation or on one airway, and the pieces of one straight leg, say much the same: if
one fits by luck, all do.
"""

import numpy as np

from ..geometry import Array
from .comparison import OFFSET, compare, sampled
from .pairs import Hypothesis, Pair
from .sources import Source

JOINED = (1, 3, 9)  # probes in one piece; close samples of a smooth track foretell each other
TIGHTEST = 0.1  # of the misfits that are believed


def independent_evidence(pair: Pair, hypothesis: Hypothesis) -> float:
    """The log odds for it, against unrelated traffic that has the same habits."""
    a, matched = pair.a, np.flatnonzero(hypothesis.track >= 0)
    matched = matched[np.argsort(pair.probes[matched, 0])]
    track, pose = hypothesis.track[matched], hypothesis.pose
    # A piece must begin where its partner is, or the place at which it begins would not count.
    stamps = a.time[pair.probes[matched]]
    early = stamps + pose.offset + pose.drift * (stamps - a.middle) < pair.b.begins[track, None]
    first, last = pair.probes[matched, early.argmin(axis=1)], pair.probes[matched, -1]
    fresh = (np.diff(track, prepend=-1) != 0) | (np.diff(a.track[first], prepend=-1) != 0)
    within = np.arange(len(track)) - np.flatnonzero(fresh)[fresh.cumsum() - 1]
    # Tracks that agree better than their noise pin every term, and every unknown, more sharply.
    sharper, totals = -np.log(np.clip(hypothesis.misfit[matched].mean(), TIGHTEST, 1)) / 2, []
    for count in JOINED:
        starts = np.flatnonzero(within % count == 0)
        pieces = sampled(first[starts], np.maximum.reduceat(last, starts) + 1)
        which = np.zeros(len(pieces), int), np.arange(len(pieces)), track[starts]
        found = compare(a, pair.b, pose, pieces, which, foreseen=_foreseen(a, pieces))
        gain = found.evidence(found.misfit) + sharper * found.terms - pair.choice[matched[starts]]
        totals.append(gain.clip(0).sum())
    return float(max(totals) - hypothesis.cost - sharper * OFFSET)


def _foreseen(a: Source, pieces: Array) -> Array:
    """For each sample, the nearest guess that the earlier pieces give: a piece begins on the line
    of one of them, and goes on at a velocity that one of them had."""
    time, vector, velocity = a.time[pieces], a.vector[pieces], a.velocity[pieces]
    seconds = np.diff(time)[..., None]
    paces = np.concatenate([velocity, np.diff(vector, axis=1) / seconds.clip(1e-9)], axis=1)
    foreseen = np.full(vector.shape, 1e100)
    for k in range(1, len(pieces)):
        begins = vector[:k] + velocity[:k] * (time[k, 0] - time[:k, :, None])
        steps = vector[k, :-1, None] + seconds[k, :, None] * paces[:k].reshape(-1, 3)
        for j, guesses in enumerate([begins.reshape(-1, 3), *steps]):
            foreseen[k, j] = guesses[np.linalg.norm(guesses - vector[k, j], axis=1).argmin()]
    return foreseen
