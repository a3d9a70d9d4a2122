"""How the declarations and the kernel become machine code, which is kept for the next run."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from ..declared import blocks, channels, sight, vectors
from ..machine_code import kept
from . import passing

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


def entry(function: Callable[..., Any]) -> Any:
    """Compile `function` at its first call, or load it from the cache."""
    compiled = numba.njit(nogil=True, **_FLAGS)(function)
    return kept(compiled, "the solver", [*_sources, __file__, passing.__file__])


def switch(functions: Sequence[Callable[..., Any]], first: int = 0) -> Callable[..., Any]:
    """f(index, sight): call the function with that index."""
    own = inline(functions[0])
    if len(functions) == 1:
        return inline(lambda index, seen: own(seen))
    rest = switch(functions[1:], first + 1)
    return inline(lambda index, seen: own(seen) if index == first else rest(index, seen))


def gather(listed: Sequence[blocks.Block], bit: int = 1, first: int = 0) -> Callable[..., Any]:
    """f(wanted, sight, gradient, parts, slopes, count): append the slopes of the blocks whose bits
    are set in `wanted`, each with its index among all blocks' parts, and return the new count."""
    if not listed:
        return inline(lambda wanted, seen, gradient, parts, slopes, count: count)
    own, size = inline(listed[0].slopes), listed[0].size
    rest = gather(listed[1:], 2 * bit, first + size)

    def append(wanted: int, seen: Any, gradient: Any, parts: Any, slopes: Any, count: int) -> Any:
        if wanted & bit:
            found = own(seen, gradient)
            for k in range(size):
                parts[count + k], slopes[count + k] = first + k, found[k]
            count += size
        return rest(wanted, seen, gradient, parts, slopes, count)

    return inline(append)


for _helper in (vectors.dot, vectors.cross, vectors.times, vectors.plus, vectors.along):
    inline(_helper)
for _other in (vectors.combined, sight.look, sight.seeming, sight.height):
    inline(_other)
reading_of = switch([channel.reading for channel in channels.CHANNELS])
gradient_of = switch([channel.gradient for channel in channels.CHANNELS])
slopes_of = gather(blocks.BLOCKS)
