"""Keep what numba compiles for the next run, also where the installation is read-only."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.runtime import rtsys

from . import progress


def kept(compiled: Any, what: str = "", sources: Iterable[str] = ()) -> Any:
    """Give a plain numba loop a cache: in numba's own places, or else in a temporary folder.

    Where nothing at all can be written, it is compiled in each process.
    what: such as "the solver"; if given, the user is told when it has to be compiled.
    sources: other files whose functions or constants go into it. numba watches only the function's
        own, so the name in the cache carries a digest of these.
    """
    paths = [path for path in map(Path, sorted(set(sources))) if path.is_file()]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths))
    compiled.py_func.__qualname__ += f"_{digest.hexdigest()[:12]}"
    cached = _cache_in(compiled, numba.config.CACHE_DIR)
    if not cached and (folder := _private_folder()):
        cached = _cache_in(compiled, folder)
    if cached:
        _load_directly(compiled._cache)
    if what:
        later = "Later runs start at once" if cached else "To keep it, set NUMBA_CACHE_DIR"
        event.register(
            "numba:compile", _Announcer(compiled, f"Compiling {what} for this machine. {later}.")
        )
    return compiled


class _Announcer(event.Listener):
    def __init__(self, compiled: Any, text: str) -> None:
        self.compiled, self.text = compiled, text

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.compiled:
            progress.announce(self.text)

    def on_end(self, happening: Any) -> None:
        pass


def watch_compiling(tell: Callable[[bool], None]) -> None:
    """Call `tell` with True whenever compiling begins in this process, and with False after it."""
    event.register("numba:compile", _Watcher(tell))


class _Watcher(event.Listener):
    def __init__(self, tell: Callable[[bool], None]) -> None:
        self.tell, self.depth = tell, 0

    def on_start(self, happening: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.tell(True)

    def on_end(self, happening: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.tell(False)


def _cache_in(compiled: Any, folder: str) -> bool:
    stated, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no place that it can write
        return False
    finally:
        numba.config.CACHE_DIR = stated
    return True


def _load_directly(cache: Any) -> None:
    """numba gets ready to compile anything at all before it looks in a cache, which takes ten times
    as long as loading. Plain loops, with no linear algebra or text, need only its runtime."""
    if os.name != "posix" or not hasattr(cache, "_load_overload"):  # numba's own way always works
        return

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    cache.load_overload = load


def _private_folder() -> str | None:
    """One that no other user can write, since the cache is loaded as code."""
    with suppress(AttributeError, OSError):
        folder = Path(tempfile.gettempdir(), f"boresight-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o77:
            return str(folder)
    return None
