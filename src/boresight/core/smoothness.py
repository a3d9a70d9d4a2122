"""How smoothly the targets move, learned from the tracks as variance components.

A spline's third differences are its jerk. Its first and second, once in each piece, are its speed
and acceleration: they hold a piece that has too few plots to show its own.
"""

from dataclasses import dataclass

import numpy as np

from ..declared.vectors import Number
from ..geometry import Array
from .network import Network
from .passing import Data

_POWERS = np.array([0, 2, 4, 5])  # of the knot spacing, in the variance of each order of difference
_UNSEEN = 300.0, 10.0  # m/s and m/s², to start from if no sensor saw a target twice
_SMOOTHEST = 0.01  # of the noise; smaller differences gain nothing and cost the factor its digits
_APART = np.array([[1.0, 0], [1, 0], [0, 1]])
_NEARBY = np.hanning(9)[1:-1]  # the knots over which a turn loosens the penalty
_ODD, _TELLING = 5.0, 0.1  # times the upper quartile; the least freedom at which that counts
_PERSUASION = 2.0  # degrees of freedom that must speak against a variance to move it half way


def cubic_shares(u: Number) -> tuple[Number, ...]:
    """The four uniform cubic B-splines, a share `u` of the way from one knot to the next."""
    v = 1 - u
    return v**3 / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u**3 / 6


@dataclass(frozen=True, eq=False)
class Knots:
    """For each control point: the `order` of the difference that ends there, and its `unit`, the
    variance of that difference under a motion of strength one."""

    order: Array
    unit: Array

    @classmethod
    def of(cls, data: Data) -> "Knots":
        """Those of a problem's splines."""
        counts = np.diff(data.points)
        order = np.minimum(np.arange(data.points[-1]) - np.repeat(data.points[:-1], counts), 3)
        return cls(order, np.repeat(data.spacing, counts) ** _POWERS[order])


@dataclass(frozen=True, eq=False)
class Smoothness:
    """Strengths of motion, each for the horizontal and the vertical.

    pooling: (3, 2), the axes from which each is learned. Unless sensors read altitude, both are
        learned from all: a smoother vertical would pull the whole scene level.
    usual: (4, 2), for each order of difference.
    local: (C, 2), at each of `knots`, where a turn needs more than is usual.
    """

    pooling: Array
    usual: Array
    knots: Knots | None = None
    local: Array | None = None

    @classmethod
    def first(cls, network: Network, data: Data, blur: float) -> "Smoothness":
        """A start that leaves the tracks to the data."""
        reach, scan, _ = network.scales
        speed, acceleration = reach / scan, reach / scan**2
        if np.isnan(network.problem.timeline.periods).all():
            speed, acceleration = _UNSEEN
        jerk = min(blur**2 / np.mean(data.spacing) ** 5, acceleration**2 / np.mean(data.spacing))
        pooling = _APART if network.has("altitude").any() else np.ones((3, 2))
        return cls(pooling, np.outer([1, speed**2, acceleration**2, jerk], [1, 1]))

    def variances(self, knots: Knots, blur: float) -> Array:
        """(C, 2): of each difference, in square metres."""
        own = self.local if knots is self.knots and self.local is not None else None
        strength = self.usual[knots.order] if own is None else own
        return np.maximum(strength * knots.unit[:, None], (_SMOOTHEST * blur) ** 2)

    def updated(self, knots: Knots, roughness: Array, freedom: Array) -> "Smoothness":
        """One Fellner-Schall step: the squares of the differences over their degrees of freedom."""
        squares, freedom = roughness**2 / knots.unit[:, None] @ self.pooling, freedom @ self.pooling
        member = knots.order == np.arange(4)[:, None]
        odd = _odd(knots, squares, freedom)
        shown, worth = member @ (squares * ~odd), member @ (freedom * ~odd)
        # Differences that the data does not decide say nothing, and leave the strength as it was.
        doubt = _PERSUASION * np.exp(-worth)
        usual = (shown + doubt * self.usual) / (worth + doubt)
        own = usual[knots.order]
        excess = _nearby(member[3][:, None] * (squares - own * freedom))
        local = own + member[3][:, None] * excess.clip(0) / (_nearby(freedom) + _PERSUASION)
        local[odd] = squares[odd] / freedom[odd]
        return Smoothness(self.pooling, usual, knots, local)


def _odd(knots: Knots, squares: Array, freedom: Array) -> Array:
    """Speeds and accelerations far beyond most, as of two targets under one name. Each gets a
    strength of its own, or a single one would take the hold off all short pieces."""
    odd = np.zeros(squares.shape, bool)
    for order in (1, 2):
        at = np.flatnonzero(knots.order == order)
        shown = squares[at] / freedom[at].clip(_TELLING)
        odd[at] = (shown > _ODD**2 * np.sort(shown, axis=0)[3 * len(at) // 4]) & (
            freedom[at] > _TELLING
        )
    return odd


def _nearby(values: Array) -> Array:
    half = len(_NEARBY) // 2
    return np.column_stack([np.convolve(own, _NEARBY)[half:-half] for own in values.T])
