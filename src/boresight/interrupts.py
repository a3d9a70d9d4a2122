"""Ctrl-C: notice it wherever it lands, and keep it from cutting a short step in two."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def postponed() -> Iterator[None]:
    """Ctrl-C takes effect after the block. A second one does not wait."""
    with _watching(lambda count: count > 1) as presses:
        yield
    if presses:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def noticed() -> Iterator[None]:
    """After Ctrl-C the block ends in `KeyboardInterrupt`, even if a library made another error."""
    with _watching(lambda count: True) as presses:
        try:
            yield
        except Exception:
            if not presses:
                raise
    if presses:
        raise KeyboardInterrupt


@contextmanager
def _watching(passes: Callable[[int], bool]) -> Iterator[list[int]]:
    """List the presses, and hand each to the usual handler if it `passes` by their count."""
    presses: list[int] = []
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield presses
        return

    def handle(number: int, frame: FrameType | None) -> None:
        presses.append(number)
        if passes(len(presses)):
            usual(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield presses
    finally:
        signal.signal(signal.SIGINT, usual)
