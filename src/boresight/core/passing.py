"""The arrays that one pass over the data reads and writes.

N observations have W slots each, and lie in P pieces of track with C control points in all.
A piece has `order` control points in play at any moment: four for a spline, one for an instant.
"""

from typing import NamedTuple

from ..declared.sight import Globe
from ..geometry import Array


class Data(NamedTuple):
    """What was observed.

    source, target, pose: (N,) indices. elapsed: (N,), seconds from the epoch to the stamp.
    lift: (N,). values: (N, W). weight: (N, W), zero for no reading.
    aim: (N, 4), a rough direction in sensor axes and the distance along it, or zero for none.
    doubt: (sources, 2), from 0 to 1: how little `aim` says about up and down, and at all.
    channel: (sources, W). first: (P + 1,), each piece's first observation.
    begin, spacing: (P,), its first knot and the seconds between knots. block: (P,).
    points: (P + 1,), its first control point.
    """

    globe: Globe
    reach: float
    order: int
    source: Array
    target: Array
    pose: Array
    elapsed: Array
    lift: Array
    values: Array
    weight: Array
    aim: Array
    doubt: Array
    channel: Array
    first: Array
    begin: Array
    spacing: Array
    block: Array
    points: Array


class State(NamedTuple):
    """The calibration and the weights at which the tracks are fitted.

    time: (N,), true seconds from the epoch. kept: (N,), false for a gated outlier.
    poses: (·, 11, 3), the vectors of `Pose`; if a sensor moves, (·, 13, 3), with velocity and spin.
    whitening: (sources, W), one over the noise.
    blur: (sources,), roughly the noise in metres across the usual range.
    stiffness: (C, 3), the inverse variance of the difference that ends at each control point.
    velocity: (C, 3), of instants. knee: the chi-square beyond which a plot's weight falls.
    address: (sources, parts), where `values` and `unknown` hold a part; add `stride` for each
        target. unknown: its column in the normal equations, or -1.
    biased, asked: (sources, W), bits of the blocks that add to a reading, and that are unknown.
    shake: (C, 3) standard normal numbers by which to displace the tracks, or (0, 3).
    """

    time: Array
    kept: Array
    poses: Array
    whitening: Array
    blur: Array
    stiffness: Array
    velocity: Array
    knee: float
    address: Array
    stride: Array
    values: Array
    unknown: Array
    biased: Array
    asked: Array
    shake: Array


class Found(NamedTuple):
    """What a pass yields.

    tracks: (C, 3); NaN in a piece's first point asks for a fresh start. cost: (P,).
    residual: (N, W), in sigmas. variance: (N, W), what its square is expected to be.
    trust: (N,), the robust weight.
    roughness, freedom: (C, 3), each penalised difference, and the share of it that data decides.
    matrices, gradients, direct: for each block, as in `Normal`.
    """

    tracks: Array
    cost: Array
    residual: Array
    variance: Array
    trust: Array
    roughness: Array
    freedom: Array
    matrices: Array
    gradients: Array
    direct: Array


class Work(NamedTuple):
    """Room for one piece, with n observations, r = 3 · control points, and u unknowns in play.

    band, inverse: (r, 3 · order), the track's normal matrix JᵀJ and its inverse.
    step, last: (r,), Jᵀ times the residuals until it is solved for; and the step last taken.
    knot: (n,), the first control point in play. shares, rates: (n, 4), each one's share in the
        position and the velocity.
    slope: (n, W, 3), each whitened reading's gradient.
    coupling: (r, u). reduced: (u, u), the lower triangle. Here u is a multiple of four.
    gradient, direct: (u,).
    place: (unknowns,), each one's index among the u, or -1. used: (u,), the inverse.
    parts, slopes: of one reading.
    """

    band: Array
    inverse: Array
    step: Array
    last: Array
    knot: Array
    shares: Array
    rates: Array
    slope: Array
    coupling: Array
    reduced: Array
    gradient: Array
    direct: Array
    place: Array
    used: Array
    parts: Array
    slopes: Array
