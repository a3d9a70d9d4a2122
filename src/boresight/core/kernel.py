"""One pass over the data: fit every piece of track, then eliminate it from the normal equations.

For one piece, r is the whitened residuals, J their derivative by its control points and B by the
unknowns. With JᵀJ + penalty = LLᵀ and Y = L⁻¹JᵀB, the piece adds BᵀB - YᵀY to the reduced matrix
and Bᵀr - YᵀL⁻¹Jᵀr to the gradient.
"""

import numpy as np

from ..declared.channels import IS_ANGLE
from ..declared.sight import Pose, Sight, look, seeming
from ..declared.vectors import Axes, Vector, combined, dot, plus, times
from ..geometry import Array
from ..problem import ALTITUDE
from . import banded
from .compiling import entry, inline, read, slopes_of
from .lanes import put, take
from .passing import Data, Found, State, Work
from .pointers import overlay, pointer_to
from .smoothness import cubic_shares

_SETTLED = 0.01  # of chi-square for each coordinate: a step of a tenth of a sigma
_STRAIGHT = 0.01  # of a sigma: what a step may leave out of a reading by being taken as linear
_MOST_STEPS = 20  # for one piece in one pass; the next pass goes on from there
_MOST_GUESSES = 6
_FARTHEST = 1e4  # times the usual range: from farther off, steps overshoot too far to come back
_UNSEEN = 0.01  # the weight, in a first guess, of a direction that a plot says nothing about
_RUN = 2  # the bearings that such a guess counts, of any number in a row from one sensor
# The penalised difference that ends at a piece's second, third, and any later control point.
_DIFFERENCES = np.array([[0.0, 0, 0, 0], [1, -1, 0, 0], [1, -2, 1, 0], [1, -3, 3, -1]])

_VECTOR = (0.0, 0.0, 0.0)
_pose = overlay(Pose(_VECTOR, (_VECTOR,) * 3, (_VECTOR,) * 3, (_VECTOR,) * 3, _VECTOR))
inline(cubic_shares)


@inline
def _row(array: Array, i: int) -> Vector:
    return array[i, 0], array[i, 1], array[i, 2]


@inline
def _locate(data: Data, state: State, work: Work, p: int) -> None:
    """At each of a spline's observations, the first control point in play, and each one's share in
    the position and the velocity. Beyond its ends, it goes on as the cubic that it ends with."""
    rate, first = 1 / data.spacing[p], data.first[p]
    for n in range(data.first[p + 1] - first):
        phase = (state.time[first + n] - data.begin[p]) * rate
        k = work.knot[n] = int(min(max(phase, 0.0), data.points[p + 1] - data.points[p] - 4.0))
        u, v, shares, rates = phase - k, 1 + k - phase, work.shares[n], work.rates[n]
        shares[0], shares[1], shares[2], shares[3] = cubic_shares(u)
        rates[0], rates[1] = rate * -v * v / 2, rate * u * (1.5 * u - 2)
        rates[2], rates[3] = rate * v * (2 - 1.5 * v), rate * u * u / 2


@inline
def _sight(data: Data, state: State, found: Found, work: Work, p: int, i: int) -> Sight:
    """What observation i should see."""
    n, at = i - data.first[p], data.points[p]
    if data.order == 1:
        velocity = _row(state.velocity, at)
        position = plus(_row(found.tracks, at), state.time[i] - data.begin[p], velocity)
    else:
        position = velocity = (0.0, 0.0, 0.0)
        for a in range(4):
            point = _row(found.tracks, at + work.knot[n] + a)
            position = plus(position, work.shares[n, a], point)
            velocity = plus(velocity, work.rates[n, a], point)
    pose = _pose(state.poses[data.pose[i]])
    return look(data.globe, pose, position, velocity, data.elapsed[i], data.lift[i])


@inline
def _outer(total: Axes, weight: float, a: Vector) -> Axes:
    """total + weight · a aᵀ."""
    w = times(weight, a)
    return plus(total[0], w[0], a), plus(total[1], w[1], a), plus(total[2], w[2], a)


@inline
def _observe(work: Work, order: int, n: int, trust: float, information: Axes, pull: Vector) -> None:
    """Add what observation n says about the position to the equations of the control points."""
    band, step, k, shares = work.band, work.step, work.knot[n], work.shares[n]
    for a in range(4):
        if a == order:
            return
        row, weight = 3 * (k + a), trust * shares[a]
        for x in range(3):
            step[row + x] += weight * pull[x]
        north, east, down = band[row], band[row + 1], band[row + 2]
        for b in range(a + 1):
            d, both = 3 * (a - b), weight * shares[b]
            _add(north, d, both, information[0], 0)
            _add(east, d, both, information[1], 1)
            _add(down, d, both, information[2], 2)


@inline
def _add(row: Array, d: int, weight: float, entries: Vector, x: int) -> None:
    """Add to row x of the 3 by 3 block that lies d left of the diagonal, as far as the diagonal."""
    row[d + x] += weight * entries[0]
    if d + x >= 1:
        row[d + x - 1] += weight * entries[1]
    if d + x >= 2:
        row[d + x - 2] += weight * entries[2]


@inline
def _difference(tracks: Array, first: int, k: int, x: int) -> float:
    """The penalised difference that ends at a piece's control point k."""
    stencil, total = _DIFFERENCES[min(k, 3)], 0.0
    for a in range(min(k + 1, 4)):
        total += stencil[a] * tracks[first + k - a, x]
    return total


@inline
def _penalise(data: Data, state: State, found: Found, work: Work, p: int) -> float:
    """Start a piece's equations with its smoothness penalty, and return that."""
    band, step, first, cost = work.band, work.step, data.points[p], 0.0
    for row in range(3 * (data.points[p + 1] - first)):
        step[row] = 0.0
        for d in range(band.shape[1]):
            band[row, d] = 0.0
    for k in range(1, data.points[p + 1] - first):
        stencil = _DIFFERENCES[min(k, 3)]
        for x in range(3):
            stiffness = state.stiffness[first + k, x]
            difference = _difference(found.tracks, first, k, x)
            cost += stiffness * difference**2
            for a in range(min(k + 1, 4)):
                row, weight = 3 * (k - a) + x, stiffness * stencil[a]
                step[row] -= weight * difference
                for b in range(a, min(k + 1, 4)):
                    band[row, 3 * (b - a)] += weight * stencil[b]
    return cost


@inline
def _move(data: Data, found: Found, p: int, step: Array, share: float) -> None:
    for k in range(data.points[p + 1] - data.points[p]):
        for x in range(3):
            found.tracks[data.points[p] + k, x] += share * step[3 * k + x]


@inline
def _is_lost(data: Data, state: State, found: Found, p: int) -> bool:
    """Whether a piece has no track, or one that ran off along rays that did not meet."""
    site = _pose(state.poses[data.pose[data.first[p]]]).origin
    offset = plus(_row(found.tracks, data.points[p]), -1.0, site)
    return not dot(offset, offset) < (_FARTHEST * data.reach) ** 2


@inline
def _guess(data: Data, state: State, found: Found, work: Work, p: int) -> None:
    """A start that needs none: the track nearest, in metres, to the measured points and rays.

    That is linear. While some lie far off, it is repeated toward the least sum of distances.
    Wrong rays draw it toward their sensor, so a long run of one sensor's counts only as a few.
    """
    rows = 3 * (data.points[p + 1] - data.points[p])
    for k in range(data.points[p], data.points[p + 1]):
        for x in range(3):
            found.tracks[k, x] = 0.0
    for attempt in range(_MOST_GUESSES):
        cost, change = _penalise(data, state, found, work, p), 0.0
        end, say = data.first[p], 1.0
        for i in range(data.first[p], data.first[p + 1]):
            if i == end:
                while end < data.first[p + 1] and data.source[end] == data.source[i]:
                    end += 1
                say = min(_RUN / (end - i), 1.0)
            seen = _sight(data, state, found, work, p, i)
            ray, distance = combined(seen.pose.axes, _row(data.aim, i)), data.aim[i, 3]
            # A bearing holds its target loosely at the usual range, and firmly in front of it.
            loose = distance == 0 and (attempt == 0 or dot(seen.offset, ray) > 0)
            miss = plus(times(distance or data.reach, ray), -1.0, seen.offset)
            slack = 1 - _UNSEEN**2 if loose else 0.0
            information = _outer(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), -slack, ray)
            pull = plus(miss, -slack * dot(miss, ray), ray)
            upright, unaimed = data.doubt[data.source[i], 0], data.doubt[data.source[i], 1]
            if upright:
                across = plus(seen.pose.up, -dot(seen.pose.up, ray), ray)
                slack = upright * (1 - _UNSEEN**2) / (dot(across, across) + 1e-9)
                information = _outer(information, -slack, across)
                pull = plus(pull, -slack * dot(miss, across), across)
            blur = state.blur[data.source[i]] + unaimed * data.reach
            far = dot(pull, pull) / (state.knee * blur**2) if attempt else 0.0
            trust = 1 / max(far, 1.0) ** 0.5
            change = max(change, abs(trust / found.trust[i] - 1) if attempt else 1.0)
            found.trust[i] = trust
            weight = trust * state.kept[i] * (1.0 if distance else say) / blur**2
            cost += weight * dot(miss, pull) if distance else np.inf
            _observe(work, data.order, i - data.first[p], weight, information, pull)
        if change < 0.1:
            return
        banded.factor(work.band, rows)
        gain = banded.forward(work.band, work.step, rows)
        banded.backward(work.band, work.step, rows)
        _move(data, found, p, work.step, 1.0)
        if cost - gain * (1 - 1e-12) < 2 * (data.first[p + 1] - data.first[p] + state.knee):
            return  # all are points, and their scatter leaves no room for one far off


@inline
def _linearise(data: Data, state: State, found: Found, work: Work, p: int) -> tuple[float, float]:
    """A piece's cost, residuals and normal equations at its present track.

    A plot costs its chi-square up to the knee, and grows with its logarithm from there.
    Also returns the `bend`: a step of d metres is linear to within bend · d² sigmas.
    """
    cost, bend = _penalise(data, state, found, work, p), 0.0
    for i in range(data.first[p], data.first[p + 1]):
        seen = pointer_to(_sight(data, state, found, work, p, i))
        n, source, square, nothing = i - data.first[p], data.source[i], 0.0, (0.0, 0.0, 0.0)
        information, pull = (nothing, nothing, nothing), nothing
        for slot in range(data.values.shape[1]):
            whitening = data.weight[i, slot] * state.whitening[source, slot]
            error, slope = 0.0, nothing
            if whitening > 0:
                channel = data.channel[source, slot]
                reading, slope = read(channel, seen)
                error = data.values[i, slot] - reading
                wanted = state.biased[source, slot]
                if wanted:
                    for m in range(slopes_of(wanted, seen, slope, work.parts, work.slopes)):
                        part = work.parts[m]
                        at = state.address[source, part] + state.stride[part] * data.target[i]
                        error -= work.slopes[m] * state.values[at]
                if IS_ANGLE[channel]:
                    error -= 2 * np.pi * np.floor(error / (2 * np.pi) + 0.5)
            error, slope = whitening * error, times(whitening, slope)
            found.residual[i, slot] = error
            work.slope[n, slot, 0], work.slope[n, slot, 1], work.slope[n, slot, 2] = slope
            square += error**2
            information, pull = _outer(information, 1.0, slope), plus(pull, error, slope)
        trust = 1.0
        if not state.kept[i]:
            trust = square = 0.0
        elif square > state.knee:
            trust, square = state.knee / square, state.knee * (1 + np.log(square / state.knee))
            bend = np.inf  # its weight changes with any step
        sharpness = information[0][0] + information[1][1] + information[2][2]
        bend = max(bend, sharpness / seen.level**2)
        cost += square
        found.trust[i] = trust
        _observe(work, data.order, n, trust, information, pull)
    return cost, bend**0.5


@inline
def _settle(
    data: Data, state: State, found: Found, work: Work, p: int, tries: int, guessed: bool
) -> tuple[float, bool]:
    """Gauss-Newton on a piece's track, halving any step that raises the cost.

    Returns the least cost, and whether the track is within a small step of it. That step is still
    to take: `band` is left with the factor L, and `step` with L⁻¹Jᵀr. From a track that was only
    `guessed`, a step is small if it is linear, and that saves a pass over the piece.
    """
    rows, before, share = 3 * (data.points[p + 1] - data.points[p]), np.inf, 1.0
    for left in range(tries, -1, -1):
        cost, bend = _linearise(data, state, found, work, p)
        if cost > before and left:
            share = share / 2 if left > 1 else share  # the last try goes all the way back
            _move(data, found, p, work.last, -share)
            continue
        banded.factor(work.band, rows)
        gain = banded.forward(work.band, work.step, rows)
        if gain < _SETTLED * rows:
            return cost - gain, True
        if left <= 1:
            break
        for row in range(rows):
            work.last[row] = work.step[row]
        banded.backward(work.band, work.last, rows)
        longest = 0.0
        for k in range(0, rows, 3):
            longest = max(
                longest, work.last[k] ** 2 + work.last[k + 1] ** 2 + work.last[k + 2] ** 2
            )
        if guessed and bend * longest < _STRAIGHT:
            return cost - gain, True
        before, share = cost, 1.0
        _move(data, found, p, work.last, 1.0)
    return cost, False


@inline
def _flush(found: Found, work: Work, block: int, count: int) -> None:
    """Move the sums over the `count` unknowns in play to their places in the whole equations."""
    for a in range(count):
        own = work.used[a]
        found.gradients[block, own] += work.gradient[a]
        found.direct[block, own] += work.direct[a]
        work.gradient[a] = work.direct[a] = 0.0
        work.place[own] = -1
        for b in range(a + 1):
            other = work.used[b]
            found.matrices[block, own, other] += work.reduced[a, b]
            found.matrices[block, other, own] = found.matrices[block, own, other]
            work.reduced[a, b] = 0.0


@inline
def _couple(data: Data, state: State, found: Found, work: Work, p: int, count: int) -> int:
    """Add a settled piece's BᵀB and Bᵀr to the reduced equations, and form its JᵀB.

    Returns how many unknowns are then in play.
    """
    parts, slopes, reduced, coupling = work.parts, work.slopes, work.reduced, work.coupling
    place, gradient, direct = work.place, work.gradient, work.direct
    unknown, stride = state.unknown, state.stride
    for i in range(data.first[p], data.first[p + 1]):
        still = _sight(data, state, found, work, p, i)
        seen = aboard = pointer_to(still)
        if state.poses.shape[1] > 11:  # the sensor moves
            moving = state.poses[data.pose[i]]
            aboard = pointer_to(seeming(still, _row(moving, 11), _row(moving, 12)))
        n, source, trust = i - data.first[p], data.source[i], found.trust[i]
        address, target = state.address[source], data.target[i]
        for slot in range(data.values.shape[1]):
            whitening = data.weight[i, slot] * state.whitening[source, slot]
            wanted = state.asked[source, slot]
            if trust * whitening == 0 or not wanted:
                continue
            slope, residual, free = _row(work.slope[n], slot), found.residual[i, slot], 0
            sight = aboard if data.channel[source, slot] < ALTITUDE else seen
            for m in range(slopes_of(wanted, sight, times(1 / whitening, slope), parts, slopes)):
                own = unknown[address[parts[m]] + stride[parts[m]] * target]
                if own < 0:
                    continue
                if place[own] < 0:
                    place[own], work.used[count] = count, own
                    count += 1
                a, b = place[own], whitening * slopes[m]
                gradient[a] += trust * b * residual
                direct[a] += trust * b * b
                parts[free], slopes[free] = a, b
                free += 1
                for other in range(free):
                    reduced[max(a, parts[other]), min(a, parts[other])] += trust * b * slopes[other]
            for point in range(data.order):
                row, j = 3 * (work.knot[n] + point), times(trust * work.shares[n, point], slope)
                for m in range(free):
                    a, b = parts[m], slopes[m]
                    coupling[row, a] += j[0] * b
                    coupling[row + 1, a] += j[1] * b
                    coupling[row + 2, a] += j[2] * b
    return count


@inline
def _eliminate(work: Work, rows: int, count: int) -> None:
    """Take YᵀY and YᵀL⁻¹Jᵀr from the reduced equations, and leave `coupling` clear."""
    coupling, reduced, gradient = work.coupling, work.reduced, work.gradient
    banded.forward_all(work.band, coupling, rows, count)
    for row in range(0, rows, 3):
        north, east, down = coupling[row], coupling[row + 1], coupling[row + 2]
        step = work.step[row], work.step[row + 1], work.step[row + 2]
        for a in range(count):
            y, sums = (north[a], east[a], down[a]), reduced[a]
            gradient[a] -= dot(y, step)
            for b in range(0, a + 1, 4):
                left = take(sums, b) - y[0] * take(north, b) - y[1] * take(east, b)
                put(sums, b, left - y[2] * take(down, b))
        for a in range(count):
            north[a] = east[a] = down[a] = 0.0


@inline
def _conclude(data: Data, state: State, found: Found, work: Work, p: int, share: float) -> None:
    """Take `share` of the last step, and see how much of each reading and difference is fitted."""
    first, rows = data.points[p], 3 * (data.points[p + 1] - data.points[p])
    banded.backward(work.band, work.step, rows)
    _move(data, found, p, work.step, share)
    banded.invert(work.band, work.inverse, rows)
    for i in range(data.first[p], data.first[p + 1]):
        n = i - data.first[p]
        k, shares = work.knot[n], work.shares[n]
        moved = xs = ys = zs = (0.0, 0.0, 0.0)  # the step there, and the position's covariance
        for a in range(data.order):
            row = 3 * (k + a)
            moved = plus(moved, shares[a], (work.step[row], work.step[row + 1], work.step[row + 2]))
            x, y, z = work.inverse[row], work.inverse[row + 1], work.inverse[row + 2]
            both = shares[a] ** 2
            xs = plus(xs, both, (x[0], y[1], z[2]))
            ys = plus(ys, both, (y[1], y[0], z[1]))
            zs = plus(zs, both, (z[2], z[1], z[0]))
            for b in range(a):
                d, both = 3 * (a - b), 2 * shares[a] * shares[b]
                xs = plus(xs, both, (x[d], x[d - 1], x[d - 2]))
                ys = plus(ys, both, (y[d + 1], y[d], y[d - 1]))
                zs = plus(zs, both, (z[d + 2], z[d + 1], z[d]))
        for slot in range(data.values.shape[1]):
            slope = _row(work.slope[n], slot)
            found.residual[i, slot] -= share * dot(slope, moved)
            spread = dot(slope, combined((xs, ys, zs), slope))
            left = max(1 - found.trust[i] * spread, 0.0)
            found.variance[i, slot] = left * (left + spread)
    for k in range(1, rows // 3):
        stencil = _DIFFERENCES[min(k, 3)]
        for x in range(3):
            spread = 0.0
            for a in range(min(k + 1, 4)):
                spread -= stencil[a] ** 2 * work.inverse[3 * (k - a) + x, 0]
                for b in range(a, min(k + 1, 4)):
                    spread += (
                        2 * stencil[a] * stencil[b] * work.inverse[3 * (k - a) + x, 3 * (b - a)]
                    )
            found.roughness[first + k, x] = _difference(found.tracks, first, k, x)
            found.freedom[first + k, x] = max(1 - state.stiffness[first + k, x] * spread, 0.0)


@inline
def _shake(data: Data, state: State, found: Found, work: Work, p: int) -> None:
    """Displace a settled track as its own uncertainty would."""
    rows = 3 * (data.points[p + 1] - data.points[p])
    for row in range(rows):
        work.last[row] = state.shake[data.points[p] + row // 3, row % 3]
    banded.backward(work.band, work.last, rows)
    _move(data, found, p, work.last, 1.0)


@entry
def sweep(observed: Data, given: State, sought: Found, room: Work, pieces: Array) -> None:
    """Fit and eliminate `pieces`, which come in order of block."""
    data, state = pointer_to(observed), pointer_to(given)
    found, work = pointer_to(sought), pointer_to(room)
    count = 0
    for n in range(len(pieces)):
        p = pieces[n]
        if data.order > 1:
            _locate(data, state, work, p)
        guessed = _is_lost(data, state, found, p)
        if guessed:
            _guess(data, state, found, work, p)
        for shaken in range(2 if len(state.shake) else 1):
            if shaken:
                _shake(data, state, found, work, p)
            found.cost[p], settled = _settle(
                data, state, found, work, p, 0 if shaken else _MOST_STEPS, guessed
            )
        if found.gradients.shape[1]:
            before, count = count, _couple(data, state, found, work, p, count)
            _eliminate(work, 3 * (data.points[p + 1] - data.points[p]), count)
            # Sums go on across pieces for as long as they bring in no further unknowns.
            last = n + 1 == len(pieces) or data.block[pieces[n + 1]] != data.block[p]
            if last or 0 < before < count:
                _flush(found, work, data.block[p], count)
                count = 0
        _conclude(data, state, found, work, p, 1.0 if settled else 0.0)
