"""Whether the best hypothesis of a search is more than luck.

A search always finds something. What it finds by luck, it finds many times over, at other offsets
and with other tracks; so its own runners-up measure chance, in this very traffic, with its
airways, formations and repeated paths.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry import angle_between
from .independence import independent_evidence
from .pairs import NEARLY_RIGHT, Hypothesis, Pair

CONVINCING = 15.0  # log odds, against traffic that has no such structure
AS_STATED = 10.0  # log odds for logs that agree throughout, at the very times that they state
FEWEST = 4  # probes, of which more than half are needed
LEAD = 3.0  # times the support of its best rival, which the winner needs
MOST = 0.6  # the share of probes that needs no wider search, and no such lead
CLEARLY_FEWER = 0.8  # of the winner's share: a rival that matches less is no equal
AS_TIGHT = 4.0  # times the winner's typical misfit, up to which a match supports a hypothesis
NOISELESS = 0.05  # a misfit below which none is told from another
SAME_TURN = 0.02  # radians between two relative orientations that are taken for one


@dataclass(frozen=True)
class Finding:
    """What a search between two sources comes to.

    winner: the hypothesis to believe, if there is one.
    thorough: it matches most of what could be compared.
    offsets: the offsets at which the tracks fit equally well, if there are several.
    """

    winner: Hypothesis | None = None
    thorough: bool = False
    offsets: tuple[float, ...] = ()


def judge(pair: Pair, hypotheses: list[Hypothesis]) -> Finding:
    """Pick the winner, unless it is weak or has an equal."""
    best = max(hypotheses, key=lambda h: h.evidence, default=None)
    if best is None:
        return Finding()
    matched = np.count_nonzero(best.track >= 0)
    thorough = bool(matched >= MOST * best.comparable)
    whole = thorough and 2 * matched > max(len(best.track), FEWEST)
    # Names that hold for half of a log need no further proof; only the clock is in question.
    if not (whole and pair.named):
        on_time = abs(best.pose.offset[0]) < NEARLY_RIGHT * pair.stride
        needed = -AS_STATED if whole and on_time else 0
        if best.evidence < CONVINCING or independent_evidence(pair, best) < needed:
            return Finding()
    limit = AS_TIGHT * max(float(np.median(best.misfit[best.track >= 0])), NOISELESS)

    def support(h: Hypothesis) -> float:
        return float(h.gain[h.misfit <= limit].sum())

    def share(h: Hypothesis) -> float:
        return np.count_nonzero(h.misfit <= limit) / max(h.comparable, 1)

    def alike(one: Hypothesis, other: Hypothesis) -> bool:
        return bool(pair.alike(one.pose.offset, one.track, other.pose.offset, other.track).all())

    equals = [best]
    for rival in sorted(hypotheses, key=lambda h: -h.evidence):
        if LEAD * support(rival) < support(best) or any(alike(h, rival) for h in equals):
            continue
        if not thorough or share(rival) > CLEARLY_FEWER * share(best):
            equals.append(rival)
    if len(equals) == 1:
        return Finding(best, thorough)
    if not thorough:
        return Finding()
    offsets = np.array([h.pose.offset[0] for h in equals])
    if np.ptp(offsets) < pair.stride:
        return Finding()
    # A path that repeats leaves the clock open, but need not leave the angles so.
    turns = np.concatenate([h.pose.turn_a.mT @ h.pose.turn_b for h in equals])
    harmless = bool(angle_between(turns, turns[0]).max() < SAME_TURN)
    winner = equals[np.abs(offsets).argmin()] if harmless else None
    return Finding(winner, harmless, tuple(offsets[np.argsort(np.abs(offsets))].tolist()))
