"""The errors that boresight raises on purpose. Each message names the cause and the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class BoresightError(Exception):
    """Base of all errors below. The command line prints the message and exits 2."""


class InputError(BoresightError, ValueError):
    """A file, an array or an option cannot be used as given."""

    @classmethod
    @contextmanager
    def from_validation(cls, place: str) -> Iterator[None]:
        """Turn pydantic's error, raised inside the block, into this one."""
        from pydantic import ValidationError

        try:
            yield
        except ValidationError as error:
            causes = (
                f"{'.'.join(map(str, item['loc']))}={item['input']!r:.60}: {item['msg']}"
                for item in error.errors()[:3]
            )
            raise cls(f"{place}: {'; '.join(causes)}") from None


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
