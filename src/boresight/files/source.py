"""Something to read: a file, its bytes, or a data frame."""

import gzip
import io
import os
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import limits

_GZIP = b"\x1f\x8b"


@dataclass(frozen=True, eq=False)
class Source:
    """name: as the user gave it. raw: the file's bytes as they are. frame: or else a data frame."""

    name: str
    raw: bytes = b""
    frame: Any = None

    @classmethod
    def open(cls, given: Any, role: str) -> "Source":
        """From a path, a binary or text file object, a data frame or a dict of columns."""
        if isinstance(given, Source):
            return given
        if hasattr(given, "columns") or isinstance(given, dict):
            return cls(f"the {role} frame", frame=given)
        if hasattr(given, "read"):
            raw = given.read()
            return cls._checked(f"the {role} stream", raw.encode() if type(raw) is str else raw)
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"{role} must be a path or a data frame, not {type(given).__name__}")
        name = os.fspath(given).encode(errors="replace").decode()
        try:
            with open(given, "rb") as file:
                if file.seekable():
                    limits.check_size(name, os.fstat(file.fileno()).st_size)
                    if file.read(2) != _GZIP:
                        file.seek(0)
                        limits.scan(name, file)
                    file.seek(0)
                return cls._checked(name, file.read())
        except OSError as error:
            raise InputError(f"{name}: cannot be read ({error.strerror}); check the path") from None

    @classmethod
    def _checked(cls, name: str, raw: bytes) -> "Source":
        limits.check_size(name, len(raw))
        if raw.startswith(_GZIP):
            try:
                limits.scan(name, gzip.GzipFile(fileobj=io.BytesIO(raw)))  # type: ignore[arg-type]
            except (OSError, EOFError, zlib.error) as error:
                raise InputError(f"{name}: a damaged gzip file ({error}); copy it again") from None
        return cls(name, raw)

    @cached_property
    def data(self) -> bytes:
        """The contents, unpacked if they were gzipped."""
        return gzip.decompress(self.raw) if self.packed else self.raw

    @property
    def packed(self) -> bool:
        """Whether the file is gzipped."""
        return self.raw.startswith(_GZIP)

    @property
    def suffix(self) -> str:
        """The extension in lower case, such as `.csv`, beneath any `.gz`."""
        return Path(self.name.lower().removesuffix(".gz")).suffix
