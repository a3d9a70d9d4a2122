"""Where the search between two sources starts: one piece of track laid on one track."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..geometry import Array, from_rotvec
from .comparison import SAMPLES, Poses, sampled
from .sources import HELD, Source
from .words import ZONE_S

PROBES = 48  # pieces of one source's tracks that are looked for in the other's
PROBE_STRIDES = 16  # the length of one, unless that leaves fewer than `FEWEST_PROBES`
FEWEST_PROBES = 6
SEEDS = 30_000  # the most that one search tries


class Scope(NamedTuple):
    """How far a search looks: at any offset between the clocks, and at any yaw."""

    any_clock: bool
    any_yaw: bool


SCOPES = (Scope(False, False), Scope(False, True), Scope(True, False), Scope(True, True))


def probes_of(a: Source, b: Source, named: bool) -> Array:
    """Long pieces of a's tracks, as from `sampled`, spread over the time that matters."""
    track = a.track
    life = (a.ends - a.begins)[track] * (1 + 1e-9) + 1e-9
    length = min(PROBE_STRIDES * a.stride, (a.ends - a.begins).sum() / FEWEST_PROBES)
    parts = np.ceil(life / max(length, SAMPLES * a.period))
    part = np.floor((a.time - a.begins[track]) / life * parts)
    first = np.flatnonzero(np.diff(track, prepend=-1) | (np.diff(part, prepend=-1) != 0))
    pieces = sampled(first, np.append(first[1:], len(track)))
    owner = track[first]
    wanted = np.isin(owner, a.usable) & (np.isin(a.name[owner], b.name[b.usable]) | (not named))
    pieces = pieces[wanted]
    if not len(pieces):
        return pieces
    sizes = pieces[:, -1] - pieces[:, 0] + 1
    typical = np.median(np.repeat(sizes, sizes))
    pieces = pieces[sizes >= min(typical / 2, np.sort(sizes)[-PROBES:][0])]
    pieces = pieces[np.argsort(a.time[pieces[:, 0]], kind="stable")]
    # If the logs overlap for long as they are stamped, that stretch gets half of the probes.
    together = (a.time[pieces[:, -1]] >= b.time.min()) & (a.time[pieces[:, 0]] <= b.time.max())
    chosen = _spaced(np.flatnonzero(together), PROBES // 2)
    others = np.setdiff1d(np.arange(len(pieces)), chosen)
    return pieces[np.sort(np.r_[chosen, _spaced(others, PROBES - len(chosen))])]


def _spaced(items: Array, count: int) -> Array:
    return items[np.linspace(0, len(items) - 1, min(count, len(items))).astype(int)]


def seeds(
    a: Source, b: Source, probes: Array, allowed: Array, scope: Scope
) -> tuple[Poses, Array, Array]:
    """The pose, the probe and the track of each seed.

    allowed: (probes, usable tracks of b), which may be one target.
    Where there are too many, lively probes go first, and offsets near a whole time zone.
    """
    vectors = a.vector[probes] / np.linalg.norm(a.vector[probes], axis=-1).mean(1)[:, None, None]
    path = np.linalg.norm(np.diff(vectors, axis=1), axis=-1).sum(axis=1)
    starts = _triangles(a, b) if scope.any_yaw else []
    stride, most = min(a.stride, b.stride), SEEDS // max(len(starts), 1)
    kept = np.zeros((4, 0))
    for rank, k in enumerate(np.argsort(-path, kind="stable"), 1):
        track, offset = _overlaps(a.time[probes[k]], b, b.usable[allowed[k]], scope, stride)
        odd = np.abs(offset - ZONE_S * np.rint(offset / ZONE_S))
        turn = rank * (odd + PROBE_STRIDES * stride)
        kept = np.c_[kept, [turn, np.full(len(track), k), track, offset]]
        kept = kept[:, np.argsort(kept[0], kind="stable")[:most]]
    (probe, track), offset = kept[1:3].astype(int), kept[3]
    if not scope.any_yaw:
        return Poses.at(a.nominal, b.nominal, offset), probe, track

    # The plots of the two that are nearest in time to the middle of their overlap.
    begin = np.maximum(a.time[probes[probe, 0]] + offset, b.begins[track])
    end = np.minimum(a.time[probes[probe, -1]] + offset, b.ends[track])
    lag = np.abs(a.time[probes[probe]] + (offset - (begin + end) / 2)[:, None])
    ours = probes[probe, lag.argmin(axis=1)]
    length, earliest = np.ptp(b.time) + 1, b.time.min()
    when = np.clip(a.time[ours] + offset, b.begins[track], b.ends[track])
    theirs = np.searchsorted(
        b.track * length + (b.time - earliest), track * length + (when - earliest)
    )
    turns = np.concatenate([_facing(a, b, ours, theirs, *start) for start in starts], axis=1)
    probe, track, offset = (np.tile(column, len(starts)) for column in (probe, track, offset))
    return Poses.at(turns[0], turns[1], offset), probe, track


def _overlaps(
    stamps: Array, b: Source, track: Array, scope: Scope, stride: float
) -> tuple[Array, Array]:
    """Each of b's tracks and offset at which it overlaps a probe by half of the shorter."""
    overlap = np.minimum(stamps[-1] - stamps[0], (b.ends - b.begins)[track]) / 2
    least = b.begins[track] - b.reach + overlap - stamps[-1]
    most = b.ends[track] + b.reach - overlap - stamps[0]
    low, high = np.ceil(least / stride), np.floor(most / stride)
    if not scope.any_clock:
        low, high = np.maximum(low, 0), np.minimum(high, 0)
    counts = np.maximum(high - low + 1, 0).astype(int)
    steps = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
    return np.repeat(track, counts), stride * steps


def _triangles(a: Source, b: Source) -> list[tuple[float, float, int]]:
    """Shapes to try for the triangle of two sites and a target: see `_facing`."""
    ranged = int(a.measured[0]) + int(b.measured[0])
    return list(product((0.6, 1.5)[: 1 + (ranged == 0)], (0.25, 0.75)[: 1 + (ranged < 2)], (-1, 1)))


def _facing(
    a: Source, b: Source, ours: Array, theirs: Array, reach: float, part: float, side: int
) -> Array:
    """(2, n, 3, 3): the two sources, turned about the vertical so that two plots meet.

    They meet on one `side` of the baseline. If neither has a range, a's is `reach` baselines;
    a range that is still missing lies at a `part` of those that close the triangle.
    """
    level = [s.vector[k] @ s.nominal[:2].T @ [1, 1j] for s, k in ((a, ours), (b, theirs))]
    baseline = (b.places(theirs) - a.places(ours))[..., :2] @ [1, 1j] + 1e-9
    length, near, far = abs(baseline), np.abs(level[0]), np.abs(level[1])
    if not a.measured[0]:
        closing = np.abs(far - length) + 2 * part * np.minimum(far, length)
        near = closing if b.measured[0] else np.full(len(ours), reach * length)
    if not b.measured[0]:
        far = np.abs(near - length) + 2 * part * np.minimum(near, length)
    cosine = (near**2 + length**2 - far**2) / (2 * near * length + 1e-300)
    target = near * baseline / length * np.exp(1j * side * np.arccos(np.clip(cosine, -1, 1)))
    for source, place in ((a, level[0]), (b, baseline + level[1])):
        if source.freedom[2] <= HELD and source.measured[0]:
            target = place
    turns = []
    for source, wanted, seen in ((a, target, level[0]), (b, target - baseline, level[1])):
        yaw = np.angle(wanted * seen.conj()) * (source.freedom[2] > HELD)
        turns.append(from_rotvec(np.outer(yaw, [0, 0, 1])) @ source.nominal)
    return np.array(turns)
