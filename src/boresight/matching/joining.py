"""Tie sources together pair by pair, searching ever more widely for those that are left."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .. import progress
from .chance import AS_TIGHT, NOISELESS, Finding, judge
from .network import Matches, Network
from .pairs import Hypothesis, Pair
from .seeds import SCOPES
from .sources import Source

NEIGHBOURS = 4  # the nearest sources, with which each is searched beyond the first scope


@dataclass
class Joining:
    """A network, and the matches that tie it together.

    seniority: all sensors and the reference, by whose clock is trusted first.
    misfits: the typical misfit of each of `ties`, when its pair was fitted alone.
    ambiguous: for pairs whose tracks fit at several offsets of the second's clock, those.
    """

    network: Network
    seniority: list[int]
    ties: list[Matches] = field(default_factory=list)
    misfits: list[float] = field(default_factory=list)
    ambiguous: dict[tuple[int, int], tuple[float, ...]] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether all the sources are tied together."""
        return len(self.ties) == len(self.network.sources) - 1

    def apart(self, a: int, b: int) -> bool:
        """Whether no chain of matches leads from one source to the other."""
        return bool(self.network.group[a] != self.network.group[b])

    def tie(self, a: int, b: int, pair: Pair, finding: Finding) -> None:
        """Take a pair's finding in, unless it cannot hold together with those taken before."""
        if finding.offsets:
            self.ambiguous[a, b] = finding.offsets
        if (winner := finding.winner) is None:
            return
        matched = winner.track >= 0
        ties = [*self.ties, Matches(a, b, pair.probes[matched], winner.track[matched])]
        misfits = [*self.misfits, max(float(np.median(winner.misfit[matched])), NOISELESS)]
        network = self.network.joined(a, b, winner.pose, self.seniority).fitted(ties)
        together = [np.median(network.agreement(tie).misfit) for tie in ties]
        if (np.array(together) <= np.maximum(AS_TIGHT * np.array(misfits), 1)).all():
            self.network, self.ties, self.misfits = network, ties, misfits


def join(sources: dict[int, Source], seniority: list[int], named: bool) -> Iterator[Joining]:
    """How the sources stand, after each of the `SCOPES` and once more at the end.

    If `named`, only tracks of the same name can be one target.
    """
    joining = Joining(Network.nominal(sources, len(seniority)), seniority)
    pairs, near = _pairs(sources, named)
    found: dict[tuple[int, int], list[Hypothesis]] = {key: [] for key in pairs}
    for number, scope in enumerate(SCOPES):
        activity = "searching for clocks" if scope.any_clock else "matching targets"
        for done, (key, pair) in enumerate(pairs.items()):
            if joining.apart(*key) and (key in near or not number):
                progress.report(activity, number * len(pairs) + done, len(SCOPES) * len(pairs))
                found[key] += pair.search(scope)
                finding = judge(pair, found[key])
                if finding.thorough or finding.offsets:
                    joining.tie(*key, pair, finding)
        yield joining
    # A match of a part of the traffic counts only now that every rival has been heard.
    findings = {key: judge(pairs[key], found[key]) for key in sorted(near)}
    for key in sorted(findings, key=lambda key: -getattr(findings[key].winner, "evidence", 0)):
        if joining.apart(*key):
            joining.tie(*key, pairs[key], findings[key])
    odds = {key: max((h.evidence for h in found[key]), default=0) for key in findings}
    _attach(joining, sorted((key for key in odds if odds[key] > 0), key=lambda k: -odds[k]), named)
    yield joining


def _attach(joining: Joining, promising: list[tuple[int, int]], named: bool) -> None:
    """Search again for the sources that are left, against ones whose orientation is now known.

    Fewer unknowns leave luck less room. promising: pairs, the best first. Until one of them is
    tied, any two groups get one try.
    """
    network, tried = joining.network, []
    for done, key in enumerate(promising):
        groups = set(network.group[[*key]])
        if len(groups) == 1 or groups in tried or not network.tied[[*key]].any():
            continue
        tried.append(groups)
        pair = Pair(network.known(key[0]), network.known(key[1]), named)
        hypotheses: list[Hypothesis] = []
        for scope in SCOPES:
            progress.report("matching the sensors that are left", done, len(promising))
            hypotheses += pair.search(scope)
            if (finding := judge(pair, hypotheses)).thorough:
                break
        joining.tie(*key, pair, finding)
        if not joining.apart(*key):
            return _attach(joining, promising, named)


def _pairs(
    sources: dict[int, Source], named: bool
) -> tuple[dict[tuple[int, int], Pair], set[tuple[int, int]]]:
    """All pairs, the most telling first, and those of neighbours."""

    def distance(key: tuple[int, ...]) -> tuple[int, float]:
        a, b = (sources[s] for s in key)
        return -int(a.measured.sum() + b.measured.sum()), float(np.linalg.norm(a.site - b.site))

    def richness(s: int) -> tuple[bool, int]:
        return sources[s].tracked, round(np.log2(np.ptp(sources[s].time) + 1))

    keys = [
        (a, b) if richness(a) <= richness(b) else (b, a)
        for a, b in sorted(combinations(sources, 2), key=distance)
    ]
    near = {key for s in sources for key in [k for k in keys if s in k][:NEIGHBOURS]}
    return {(a, b): Pair(sources[a], sources[b], named) for a, b in keys}, near
