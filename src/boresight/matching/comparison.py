"""The one kernel: how well a piece of one source's track agrees with a track of another.

Each plot is a point with a covariance. A bearing is a point where it passes the other's, free to
slide along its ray. So two radars agree in three dimensions, a radar and a camera in two, and two
cameras in one, by the same formulas.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ..declared.vectors import Axes, Vector, along, combined, cross, dot, plus, times
from ..geometry import Array, from_rotvec
from .compiling import UNMODELLED, channel_axes, loop, part, row
from .sources import Carriage, Source

SAMPLES = 10  # plots that stand for one piece of track
UNKNOWNS = 8  # the turn of each source about its own axes, the offset and the drift
OFFSET, DRIFT = 6, 7
LOOSEST = 9.0  # the largest misfit of a match: three times the noise
HOPELESS = 400.0  # squared sigmas of one plot that rule a piece out
AIRCRAFT_MPS = 150.0  # along each axis: the speed of a target that was not tracked
ORDERS = 4  # a track's own next plot is predicted by polynomials of up to this many terms
_UPRIGHT = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Poses:
    """Guesses at how two sources, a and b, stand.

    turn_a, turn_b: (n, 3, 3), from their axes to the world's.
    offset, drift: (n,); when a's clock reads t, b's reads t + offset + drift · (t - a.middle).
    moved: (n, UNKNOWNS), how far each has come from where it started.
    """

    turn_a: Array
    turn_b: Array
    offset: Array
    drift: Array
    moved: Array

    @classmethod
    def at(cls, turn_a: Array, turn_b: Array, offset: Array, drift: float = 0.0) -> Self:
        """Poses that start here."""
        count = len(offset)
        turns = (np.broadcast_to(turn, (count, 3, 3)) for turn in (turn_a, turn_b))
        return cls(*turns, offset, np.full(count, drift), np.zeros((count, UNKNOWNS)))  # type: ignore[call-arg]

    def __len__(self) -> int:
        return len(self.offset)

    def __getitem__(self, which: Array | slice) -> Self:
        return type(self)(*(getattr(self, item.name)[which] for item in fields(self)))

    def stepped(self, step: Array) -> Self:
        """After a change of the unknowns."""
        return type(self)(
            self.turn_a @ from_rotvec(step[:, :3]),
            self.turn_b @ from_rotvec(step[:, 3:OFFSET]),
            self.offset + step[:, OFFSET],
            self.drift + step[:, DRIFT],
            self.moved + step,
        )


class Agreement(NamedTuple):
    """For each comparison of a piece with a track.

    squares, freedom: the sum of squared residuals in sigmas, and how many there are.
    normal: [J r]ᵀ[J r], for the residuals r and their derivatives J by the unknowns.
    narrowing: if the pose may give way, the log of how much less free that leaves it.
    foretold, terms: the log of how much more sharply the track predicts the piece than the
        piece's own past does, and how many numbers that rests on. A straight flight has few,
        however many plots it has; so has a target at rest.
    """

    squares: Array
    freedom: Array
    normal: Array
    foretold: Array
    terms: Array
    narrowing: Array

    @property
    def misfit(self) -> Array:
        """The mean squared residual; infinite if there is none."""
        return np.where(self.freedom > 0, self.squares / np.maximum(self.freedom, 1), np.inf)

    def evidence(self, misfit: Array) -> Array:
        """The log odds that the two are one target, if they agree only as well as `misfit`."""
        return self.foretold - self.terms / 2 * np.log(np.clip(misfit, 1, 1e300))

    @property
    def weighted(self) -> Array:
        """`normal`, with each comparison's noise raised to its misfit, which makes fits robust."""
        return self.normal / np.maximum(self.misfit, 1)[:, None, None]


def sampled(first: Array, stop: Array) -> Array:
    """(n, SAMPLES): plots spread evenly from each `first` up to its `stop`; some may repeat."""
    steps = np.linspace(0, 1, SAMPLES) * (stop - first - 1)[:, None]
    return first[:, None] + np.rint(steps).astype(np.int64)


def compare(
    a: Source,
    b: Source,
    poses: Poses,
    pieces: Array,
    which: tuple[Array, Array, Array],
    slopes: bool = True,
    precision: Array | None = None,
    foreseen: Array | None = None,
) -> Agreement:
    """Compare `pieces` of a, from `sampled`, with tracks of b.

    which: the pose, the piece and the track of each comparison.
    slopes: without them there are only `squares`, and hopeless comparisons are cut short.
    precision: of each pose. With it the pose gives way to each comparison in turn, `squares` are
        what is left, and there is no `normal`.
    foreseen: (pieces, SAMPLES, 3), where else each sample might be expected. What that foretells
        is not in `foretold`.
    """
    count, size = len(which[0]), UNKNOWNS + 1
    yielding = np.zeros((0, size, size))
    if precision is not None:
        yielding = np.pad(precision, ((0, 0), (0, 1), (0, 1)))
        yielding[:, UNKNOWNS, UNKNOWNS] = 1
    normal = np.zeros((slopes * (count if precision is None else 1), size, size))
    sums = np.zeros((5, count))
    stand = (
        np.ascontiguousarray(poses.turn_a.mT @ poses.turn_b).reshape(-1, 3),
        (b.site - a.site) @ poses.turn_a,
        np.c_[poses.offset, poses.drift],
        yielding,
        np.hstack([poses.turn_a, poses.turn_b]).reshape(-1, 3),
    )
    scratch = np.empty(size), np.zeros((ORDERS + 1, 3)), np.zeros(SAMPLES)
    freedom = float(max(a.measured.sum() + b.measured.sum() - 3, 1))
    asked = pieces, np.zeros((0, 0, 3)) if foreseen is None else foreseen, np.column_stack(which)
    _compare(_lean(a), _lean(b), freedom, stand, asked, scratch, sums, normal)
    if precision is not None:
        sums[4] -= np.linalg.slogdet(precision)[1][which[0]] / 2
    return Agreement(sums[0], sums[1], normal, sums[2], sums[3], sums[4])


class _Lean(NamedTuple):
    """What the loop needs of a `Source`."""

    time: Array
    vector: Array
    velocity: Array
    bounds: Array
    noise: Vector
    spread: Vector
    ranged: bool
    tracked: bool
    reach: float
    middle: float
    site: Vector
    carriage: Carriage


def _lean(s: Source) -> _Lean:
    triples = tuple(s.noise.tolist()), tuple(s.spread.tolist())
    kind = bool(s.measured[0]), s.tracked
    arrays, stand = (s.time, s.vector, s.velocity, s.bounds), (tuple(s.site.tolist()), s.carriage)
    return _Lean(*arrays, *triples, *kind, s.reach, s.middle, *stand)


@loop("the search for matches")
def _compare(
    a: _Lean,
    b: _Lean,
    freedom: float,
    stand: tuple[Array, Array, Array, Array, Array],
    asked: tuple[Array, Array, Array],
    scratch: tuple[Array, Array, Array],
    sums: Array,
    normal: Array,
) -> None:
    """All is worked out in a's axes, and covariances along a's range, azimuth and elevation."""
    (turns, baselines, clocks, yielding, own_turns), (slope, past, stamps) = stand, scratch
    pieces, foreseen, which = asked
    moving = len(a.carriage.place) + len(b.carriage.place) > 0
    sway_a = sway_b = _UPRIGHT
    drive = 0.0, 0.0, 0.0
    for n in range(len(which)):
        pose, piece, track = which[n, 0], which[n, 1], which[n, 2]
        turn = _rows(turns, pose)
        baseline, seen = row(baselines, pose), 0
        first, last = b.bounds[track], b.bounds[track + 1] - 1
        own_normal = 0 if len(yielding) else n
        for i in range(UNKNOWNS + 1 if len(yielding) else 0):
            for j in range(i + 1):
                normal[0, i, j] = yielding[pose, i, j]
        for k in range(SAMPLES):
            plot = pieces[piece, k]
            since = a.time[plot] - a.middle
            time = a.time[plot] + clocks[pose, 0] + clocks[pose, 1] * since
            beyond = max(b.time[first] - time, time - b.time[last], 0.0)
            if beyond > b.reach or (k and plot == pieces[piece, k - 1]):
                continue
            theirs, velocity = _locate(b.time, b.vector, b.velocity, first, last, time)
            if moving:
                sway_a, place_a, _ = _carried(a, plot, plot, a.time[plot])
                sway_b, place_b, drive = _carried(b, first, last, time)
                axes_a = _steady_axes(sway_a, _rows(own_turns, 2 * pose))
                axes_b = _steady_axes(sway_b, _rows(own_turns, 2 * pose + 1))
                turn = along(axes_b, axes_a[0]), along(axes_b, axes_a[1]), along(axes_b, axes_a[2])
                baseline, drive = along(axes_a, plus(place_b, -1.0, place_a)), along(axes_a, drive)
            ours = row(a.vector, plot)
            axes, own_length = channel_axes(ours)
            (outward, right, up), length = channel_axes(theirs)
            others = along(turn, outward), along(turn, right), along(turn, up)
            near, far, meet = _depths(
                axes[0], others[0], baseline, own_length * a.ranged, length * b.ranged
            )
            miss = plus(plus(baseline, far, others[0]), -near, axes[0])

            wander = 0.0 if b.tracked else beyond * (AIRCRAFT_MPS if b.ranged else far)
            blur = UNMODELLED**2 * (near**2 + far**2) / 2 + wander**2
            own = _sigmas(a.noise, near, meet and not a.ranged)
            other = _sigmas(b.noise, far, meet and not b.ranged)
            c00, c11, c22 = blur + own[0] ** 2, blur + own[1] ** 2, blur + own[2] ** 2
            c10 = c20 = c21 = 0.0
            for c in range(3):
                x, y, z = times(other[c], along(axes, others[c]))
                c00, c11, c22 = c00 + x * x, c11 + y * y, c22 + z * z
                c10, c20, c21 = c10 + x * y, c20 + x * z, c21 + y * z
            # Cholesky: three directions in which the miss has independent errors of one.
            l00 = math.sqrt(c00)
            l10, l20 = c10 / l00, c20 / l00
            l11 = math.sqrt(c11 - l10**2)
            l21 = (c21 - l20 * l10) / l11
            l22 = math.sqrt(c22 - l20**2 - l21**2)
            e0 = times(1 / l00, axes[0])
            e1 = times(1 / l11, plus(axes[1], -l10, e0))
            e2 = times(1 / l22, plus(plus(axes[2], -l20, e0), -l21, e1))
            residual = along((e0, e1, e2), miss)
            sums[0, n] += dot(residual, residual)
            sums[1, n] += freedom
            if not len(normal):
                if dot(residual, residual) > HOPELESS:
                    sums[0, n] = np.inf
                    break
                continue

            motion = plus(drive, far / length, along(turn, velocity))
            for e in (e0, e1, e2):
                by_a = times(-near, cross(axes[0], e))
                by_b = times(far, combined(turn, cross(others[0], e)))
                if moving:
                    by_a, by_b = combined(sway_a, by_a), combined(sway_b, by_b)
                for c in range(3):
                    slope[c], slope[3 + c] = by_a[c], by_b[c]
                slope[OFFSET], slope[DRIFT] = dot(e, motion), dot(e, motion) * since
                slope[UNKNOWNS] = dot(e, miss)
                for i in range(UNKNOWNS + 1):
                    for j in range(i + 1):
                        normal[own_normal, i, j] += slope[i] * slope[j]

            stamps[seen] = a.time[plot]
            unforeseen = times(near / own_length, _novelty(past, stamps, seen, ours, axes))
            if not seen:
                unforeseen = a.spread[0] * a.ranged, a.spread[1] * near, a.spread[2] * near
            if len(foreseen):
                news = along(axes, plus(ours, -1.0, row(foreseen[piece], k)))
                unforeseen = _least(unforeseen, times(near / own_length, news))
            seen += 1
            # The terms of det(I + S C⁻¹), for the diagonal covariance S of what was unforeseen.
            s0, s1, s2 = unforeseen[0] ** 2, unforeseen[1] ** 2, unforeseen[2] ** 2
            volume = (l00 * l11 * l22) ** 2
            one = s0 * (c11 * c22 - c21**2) + s1 * (c00 * c22 - c20**2) + s2 * (c00 * c11 - c10**2)
            two = s0 * s1 * c22 + s0 * s2 * c11 + s1 * s2 * c00
            largest = max(volume, one, two, s0 * s1 * s2)
            if meet and largest > volume:
                sums[2, n] += math.log(largest / volume) / 2
                sums[3, n] += 1 if largest == one else 2 if largest == two else 3

        if len(yielding):
            sums[0, n], sums[4, n] = _give_way(normal)
        elif len(normal):
            for i in range(UNKNOWNS + 1):
                for j in range(i):
                    normal[n, j, i] = normal[n, i, j]


@part
def _rows(matrices: Array, k: int) -> Axes:
    return row(matrices, 3 * k), row(matrices, 3 * k + 1), row(matrices, 3 * k + 2)


@part
def _carried(s: _Lean, first: int, last: int, time: float) -> tuple[Axes, Vector, Vector]:
    """A source's sway, place and velocity at a `time` among its plots `first` to `last`."""
    if not len(s.carriage.place):
        return _UPRIGHT, s.site, (0.0, 0.0, 0.0)
    while last - first > 1:
        half = (first + last) // 2
        first, last = (half, last) if s.time[half] <= time else (first, half)
    place, velocity = _locate(s.time, s.carriage.place, s.carriage.velocity, first, last, time)
    nearest = first if time - s.time[first] < s.time[last] - time else last
    return _rows(s.carriage.sway, nearest), place, velocity


@part
def _steady_axes(sway: Axes, turn: Axes) -> Axes:
    """In the world, the axes of a source's vectors: the columns of sway · turn · swayᵀ."""
    x, y, z = along(turn, sway[0]), along(turn, sway[1]), along(turn, sway[2])
    return along(sway, x), along(sway, y), along(sway, z)


@part
def _give_way(normal: Array) -> tuple[float, float]:
    """Eliminate the unknowns from `normal[0]`: the squares that are left, and half its log det."""
    volume = 1.0
    for k in range(UNKNOWNS):
        volume *= math.sqrt(normal[0, k, k])
        for i in range(k + 1, UNKNOWNS + 1):
            factor = normal[0, i, k] / normal[0, k, k]
            for j in range(k + 1, i + 1):
                normal[0, i, j] -= factor * normal[0, j, k]
    return normal[0, UNKNOWNS, UNKNOWNS], math.log(volume)


@part
def _locate(
    stamps: Array, vector: Array, velocity: Array, first: int, last: int, time: float
) -> tuple[Vector, Vector]:
    """Where the track of the plots `first` to `last` is at `time`, and its velocity."""
    if not stamps[first] < time < stamps[last]:
        end = first if time <= stamps[first] else last
        return plus(row(vector, end), time - stamps[end], row(velocity, end)), row(velocity, end)
    while last - first > 1:
        half = (first + last) // 2
        first, last = (half, last) if stamps[half] <= time else (first, half)
    span = stamps[last] - stamps[first]
    share = (time - stamps[first]) / span
    chord = plus(row(vector, last), -1.0, row(vector, first))
    change = plus(row(velocity, last), -1.0, row(velocity, first))
    place = plus(plus(row(vector, first), share, chord), -span * share * (1 - share) / 2, change)
    return place, plus(row(velocity, first), share, change)


@part
def _depths(
    ours: Vector, theirs: Vector, baseline: Vector, near: float, far: float
) -> tuple[float, float, bool]:
    """How far along two unit rays the target lies, and whether they meet in front.

    `near` and `far` are the measured ranges, zero for none.
    """
    if near and far:
        return near, far, True
    if near:
        sight = plus(times(near, ours), -1.0, baseline)
        return near, math.sqrt(dot(sight, sight)), dot(sight, theirs) > 0
    if far:
        sight = plus(baseline, far, theirs)
        return math.sqrt(dot(sight, sight)), far, dot(sight, ours) > 0
    cosine, ahead, behind = dot(ours, theirs), dot(ours, baseline), dot(theirs, baseline)
    sine2 = 1 - cosine**2 + 1e-12
    near, far = (ahead - cosine * behind) / sine2, (cosine * ahead - behind) / sine2
    if near > 0 and far > 0:
        return near, far, True
    horizon = (math.sqrt(dot(baseline, baseline)) + 1) / UNMODELLED
    return horizon, horizon, False


@part
def _sigmas(noise: Vector, depth: float, slides: bool) -> Vector:
    return depth if slides else noise[0], noise[1] * depth, noise[2] * depth


@part
def _novelty(past: Array, stamps: Array, seen: int, vector: Vector, axes: Axes) -> Vector:
    """In each channel, the least error of extrapolating the `seen` earlier plots to `vector`.

    `past` holds their divided differences, and is brought up to date.
    """
    least, difference, lever = (np.inf, np.inf, np.inf), vector, 1.0
    for order in range(min(seen, ORDERS) + 1):
        before = row(past, order)
        past[order, 0], past[order, 1], past[order, 2] = difference
        if order < min(seen, ORDERS):
            span = stamps[seen] - stamps[seen - order - 1]
            difference, lever = times(1 / span, plus(difference, -1.0, before)), lever * span
            least = _least(least, times(lever, along(axes, difference)))
    return least


@part
def _least(sizes: Vector, v: Vector) -> Vector:
    return min(sizes[0], abs(v[0])), min(sizes[1], abs(v[1])), min(sizes[2], abs(v[2]))
