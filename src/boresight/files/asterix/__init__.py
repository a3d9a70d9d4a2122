"""ASTERIX recordings: CAT048 and CAT001 plots, and CAT021 reports as a reference.

    framing, capture -> blocks -> records -> rows -> times, names, sites -> recording

Only `framing` is imported to tell whether a file is a recording; the rest needs numba.
"""

from ..source import Source
from ..table import Request, Table
from .framing import is_recording

__all__ = ["is_recording", "read_asterix"]


def read_asterix(source: Source, request: Request) -> Table:
    """The plots of the listed radars, or the ADS-B reports."""
    from .recording import read

    return read(source, request)
