"""From files to raw tables. `Source`, `Request` and `Table` are public to reader plugins."""

from .source import Source
from .table import ReadOptions, Request, Table

__all__ = ["ReadOptions", "Request", "Source", "Table"]
