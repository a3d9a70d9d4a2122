"""Repeat a map on rotations until it stands still, with Anderson acceleration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .rotations import Array, angle_between, from_rotvec, to_rotvec

_MEMORY = 24  # past steps that one extrapolation combines
_LONGEST_LEAP = 0.1  # radians


@dataclass(frozen=True)
class FixedPoint:
    """`history` holds the cost and the rotations after each application of the map."""

    rotations: Array
    converged: bool
    history: list[tuple[float, Array]]


def iterate(
    update: Callable[[Array], tuple[Array, float]],
    start: Array,
    *,
    limit: int,
    tolerance: float,
    plain: int,
) -> FixedPoint:
    """Apply `update` (rotations to new rotations and a cost) until none moves by `tolerance`.

    The first `plain` steps are taken as they come. Later ones are extrapolated from their
    predecessors, which reaches the same fixed point sooner.
    """
    current = base = start
    history: list[tuple[float, Array]] = []
    inputs: list[Array] = []
    outputs: list[Array] = []
    for count in range(1, limit + 1):
        updated, cost = update(current)
        history.append((cost, updated))
        moved, recent = angle_between(current, updated).max(), [c for c, _ in history[-10:]]
        # Along a free rotation, rounding alone keeps it moving; then the cost stands still.
        adrift = count > plain + 10 and moved < 1e3 * tolerance and np.ptp(recent) < 1e-11 * cost
        if moved < tolerance or adrift:
            return FixedPoint(updated, True, history)
        if count <= plain or len(inputs) == _MEMORY:
            current = base = updated
            inputs, outputs = [], []
            continue
        inputs.append(to_rotvec(base.mT @ current).ravel())
        outputs.append(to_rotvec(base.mT @ updated).ravel())
        current = base @ from_rotvec(_extrapolate(np.array(inputs), np.array(outputs)))
    return FixedPoint(history[-1][1], False, history)


def _extrapolate(inputs: Array, outputs: Array) -> Array:
    moves = outputs - inputs
    mix = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
    leap = -np.diff(outputs, axis=0).T @ mix
    if (leap + moves[-1]) @ moves[-1] < 0:  # it would head for a fixed point that repels
        leap = 0 * leap
    leap /= max(1, np.abs(leap).max() / _LONGEST_LEAP)
    return (outputs[-1] + leap).reshape(-1, 3)
