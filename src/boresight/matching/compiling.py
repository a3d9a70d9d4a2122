"""How the loops of matching become machine code, and the geometry that they share."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from ..declared import vectors
from ..declared.vectors import Axes, Vector, cross, dot, times
from ..geometry import Array
from ..machine_code import kept

Function = TypeVar("Function", bound=Callable[..., Any])

UNMODELLED = 0.002  # of the range: lens, refraction, survey and range errors, left to the solver

# The loops allocate nothing, so they need none of numba's runtime, which is slow to compile.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def part(function: Function) -> Function:
    """Let the loops call `function`."""
    register_jitable(**_FLAGS, forceinline=True)(function)
    return function


def loop(what: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function at its first call, or load it from the cache."""
    sources = [vectors.__file__, __file__]
    compiler = numba.njit(nogil=True, fastmath={"contract", "arcp"}, **_FLAGS)
    return lambda function: kept(compiler(function), what, sources)


for _name in ("dot", "cross", "times", "plus", "along", "combined"):
    part(getattr(vectors, _name))


@part
def row(array: Array, k: int) -> Vector:
    """Row `k` of an (n, 3) array."""
    return array[k, 0], array[k, 1], array[k, 2]


@part
def channel_axes(v: Vector) -> tuple[Axes, float]:
    """The directions in which range, azimuth and elevation grow at `v`, and its length."""
    length = math.sqrt(dot(v, v)) + 1e-300
    level = math.sqrt(v[0] * v[0] + v[1] * v[1])
    outward = times(1 / length, v)
    right = (-v[1] / level, v[0] / level, 0.0) if level > 0 else (0.0, 1.0, 0.0)
    return (outward, right, cross(right, outward)), length
