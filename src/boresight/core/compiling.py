"""How the declarations and the kernel become machine code, which is kept for the next run."""

import gc
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import config, event
from numba.extending import overload, register_jitable

from ..declared import blocks, channels, sight, vectors
from ..machine_code import kept
from . import lanes, passing, pointers

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, but NaN keeps its meaning. With no allocation inside, there are no
# reference counts to keep.
_FLAGS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_sources: set[str] = set()


def inline(function: Function) -> Function:
    """Let compiled code call `function`. To Python it stays what it was.

    It is always inlined: left apart, it would round one way when new and another from the cache.
    """
    _sources.add(function.__code__.co_filename)
    register_jitable(**_FLAGS, forceinline=True)(function)
    return function


class _Haste(event.Listener):
    """While `compiled` is compiled, collect no garbage, and leave its short loops as they are.

    That saves a third of the time, and the kernel runs no slower.
    """

    def __init__(self, compiled: Any) -> None:
        self.compiled = compiled

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.compiled:
            self.before = gc.isenabled(), config.LOOP_VECTORIZE, config.OPT
            gc.disable()
            config.LOOP_VECTORIZE, config.OPT = 0, type(config.OPT)(min(config.OPT, 2))

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.compiled:
            collecting, config.LOOP_VECTORIZE, config.OPT = self.before
            if collecting:
                gc.enable()


def entry(function: Callable[..., Any]) -> Any:
    """Compile `function` at its first call, or load it from the cache."""
    compiled = numba.njit(nogil=True, **_FLAGS)(function)
    event.register("numba:compile", _Haste(compiled))
    return kept(
        compiled,
        "the solver",
        [*_sources, __file__, passing.__file__, pointers.__file__, lanes.__file__],
    )


def _written(arguments: str, body: Iterable[str], functions: Sequence[Any]) -> Callable[..., Any]:
    """A function from its lines, in which `functions` are f0, f1, ... Closures nested one in the
    next would do as well, but each would be compiled again as a part of all that hold it."""
    names = {f"f{n}": inline(function) for n, function in enumerate(functions)}
    exec("\n    ".join([f"def written({arguments}):", *body]), names)
    return inline(names["written"])


def switch(listed: Sequence[channels.Channel]) -> Callable[..., Any]:
    """f(index, sight): the reading and the gradient of the channel with that index."""
    cases = [f"if index == {n}: " for n in range(len(listed) - 1)] + [""]
    body = [f"{case}return f{2 * n}(seen), f{2 * n + 1}(seen)" for n, case in enumerate(cases)]
    return _written("index, seen", body, [f for own in listed for f in (own.reading, own.gradient)])


def gather(listed: Sequence[blocks.Block]) -> Callable[..., Any]:
    """f(wanted, sight, gradient, parts, slopes): list the slopes of the blocks whose bits are set
    in `wanted`, each with its index among all blocks' parts, and return their number."""
    body, first = ["count = 0"], 0
    for n, block in enumerate(listed):
        body += [f"if wanted & {2**n}:", f"  found = f{n}(seen, gradient)"]
        for k in range(block.size):
            body += [f"  parts[count], slopes[count] = {first + k}, found[{k}]", "  count += 1"]
        first += block.size
    slopes = [block.slopes for block in listed]
    return _written("wanted, seen, gradient, parts, slopes", [*body, "return count"], slopes)


_SIXTEENTHS = np.arctan(np.arange(17) / 16)


def _angle(y: float, x: float) -> float:
    """`vectors.angle` in a third of the C library's time: the nearest angle whose tangent is some
    sixteenths, and the series of the arctangent for the rest, which leaves less than 1e-17."""
    steep = abs(y) > abs(x)
    short, long = (abs(x), abs(y)) if steep else (abs(y), abs(x) + 1e-300)
    k = int(16 * (short / long) + 0.5) if short / long <= 1 else 0  # NaN makes no index
    t = (16 * short - k * long) / (16 * long + k * short)
    s = t * t
    angle = _SIXTEENTHS[k] + t * (1 - s * (1 / 3 - s * (1 / 5 - s * (1 / 7 - s / 9))))
    angle = np.pi / 2 - angle if steep else angle
    return np.copysign(np.pi - angle if x < 0 else angle, y)


overload(vectors.angle, {**_FLAGS, "forceinline": True}, strict=False)(lambda y, x: _angle)
for _helper in (vectors.dot, vectors.cross, vectors.times, vectors.plus, vectors.along):
    inline(_helper)
for _other in (vectors.combined, sight.look, sight.seeming, sight.height):
    inline(_other)
read = switch(channels.CHANNELS)
slopes_of = gather(blocks.BLOCKS)
