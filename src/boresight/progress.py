"""Progress of long work. The library only reports it; whoever listens decides how to show it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int | None], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, done: int = 0, total: int | None = None) -> None:
    """Say that `activity` has finished `done` of `total` steps."""
    listener = _listener.get()
    if listener is not None:
        listener(activity, done, total)


def announce(text: str) -> None:
    """Say that a long step begins which cannot report on its way. It is logged, as information."""
    logging.getLogger("boresight").info(text)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports made inside the block to `listener`; None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
