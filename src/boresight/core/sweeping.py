"""Run the kernel over a model: allot its arrays, and share the work between two threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from ..geometry import Array
from .model import Model
from .passing import Found, State, Work
from .unknowns import Unknowns

_WORTH_A_THREAD = 5000  # observations
_TRIFLE = 2**26  # bytes that are not worth asking the system about
_COPIES = 6  # of the normal equations, that a solution holds at once


@cache
def _kernel() -> Callable[..., None]:
    from . import kernel

    return kernel.sweep


def sweep(model: Model, state: State, tracks: Array, unknowns: Unknowns | None) -> Found:
    """One pass. The sums are the same with one thread as with two, which share no block."""
    data, size = model.data, len(unknowns or ())
    blocks, longest, points = model.sizes
    in_play = (min(size, 2 * longest * state.address.shape[1]) + 3) // 4 * 4
    needed = 8 * (_COPIES * blocks * size**2 + 2 * in_play * (in_play + 3 * points))
    if needed > _TRIFLE:
        from ..files.limits import check_memory

        check_memory(f"{size} unknowns", needed, "estimate less (--estimate), or split the network")
    found = Found(
        tracks=tracks,
        cost=np.empty(len(data.block)),
        residual=np.empty(data.values.shape),
        variance=np.empty(data.values.shape),
        trust=np.empty(len(model)),
        roughness=np.zeros(tracks.shape),
        freedom=np.zeros(tracks.shape),
        matrices=np.zeros((blocks, size, size)),
        gradients=np.zeros((blocks, size)),
        direct=np.zeros((blocks, size)),
    )

    kernel = _kernel()

    def run(pieces: Array) -> None:
        work = Work(
            band=np.empty((3 * points, 3 * data.order)),
            inverse=np.empty((3 * points, 3 * data.order)),
            step=np.empty(3 * points),
            last=np.empty(3 * points),
            knot=np.zeros(longest, int),
            shares=np.ones((longest, 4)),
            rates=np.empty((longest, 4)),
            slope=np.empty((longest, data.values.shape[1], 3)),
            coupling=np.zeros((3 * points, in_play)),
            reduced=np.zeros((in_play, in_play)),
            gradient=np.zeros(in_play),
            direct=np.zeros(in_play),
            place=np.full(size, -1),
            used=np.empty(in_play, int),
            parts=np.empty(state.address.shape[1], int),
            slopes=np.empty(state.address.shape[1]),
        )
        kernel(data, state, found, work, pieces)

    if len(model) < _WORTH_A_THREAD or os.environ.get("OMP_NUM_THREADS") == "1":
        run(model.order)
        return found
    first, second = np.split(model.order, [np.count_nonzero(2 * data.block < blocks)])
    with ThreadPoolExecutor(1) as helper:
        other = helper.submit(run, second)
        run(first)
        other.result()
    return found
