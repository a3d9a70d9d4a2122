"""The errors that boresight raises on purpose. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class BoresightError(Exception):
    """Base of all errors below. The command line prints the message and exits 2."""


class InputError(BoresightError, ValueError):
    """A file, an array or an option cannot be used as given."""


class StoreError(BoresightError):
    """The store cannot do what was asked. It is left as it was."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """A sentence for a name that is not among the `known` ones, with the nearest of them."""
    names = list(known)
    if not names:
        return f"unknown {what} {name!r}; there are none"
    listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    near = get_close_matches(name, names, n=1)
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    return f"unknown {what} {name!r}{hint}; choose from {listed}"
