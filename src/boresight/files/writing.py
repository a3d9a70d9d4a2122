"""Write files and folders whole or not at all, and CSV that a spreadsheet will not run."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from .. import interrupts
from ..errors import InputError

_FORMULA = r"'*[=+\-@\t\r]"
_NUMBER = r"^[-+]?[\d.]+([eE][-+]?\d+)?$"
NAMES = ("sensor", "target", "campaign", "solver")


def to_csv(frame: pl.DataFrame, path: Path | None = None) -> str:
    """Write `frame` to `path`, or return it as text.

    Text that starts like a formula gets an apostrophe in front, which `unescape` takes off again.
    """
    texts = [key for key, dtype in frame.schema.items() if dtype == pl.String]
    frame = frame.with_columns(_escape(pl.col(key), key in NAMES) for key in texts)
    frame.columns = pl.select(_escape(pl.lit(pl.Series(frame.columns)), True)).to_series().to_list()
    if path is None:
        return frame.write_csv()
    with replacing(path) as draft:
        frame.write_csv(draft)
    return ""


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """As Parquet if `path` ends so, and otherwise as CSV."""
    if path.suffix.lower() in (".xlsx", ".xls", ".gz"):
        raise InputError(f"{path}: tables are written as CSV or Parquet; name a .csv or .parquet")
    if path.suffix.lower() != ".parquet":
        to_csv(frame, path)
        return
    with replacing(path) as draft:
        frame.write_parquet(draft)


def _escape(text: pl.Expr, numbers_too: bool) -> pl.Expr:
    risky = text.str.contains(f"^{_FORMULA}") & (numbers_too | ~text.str.contains(_NUMBER))
    return pl.when(risky).then(text.str.replace("^", "'")).otherwise(text)


def unescape(text: pl.Series) -> pl.Series:
    """The inverse of what `to_csv` does to text."""
    if not text.str.starts_with("'").any():
        return text
    return text.str.replace(f"^'({_FORMULA})", "$1")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete."""
    special = path.exists() and not path.is_file()  # such as a pipe
    draft = path if special else path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if path.is_file():
            with path.open("rb") as file:
                if file.read(16) == b"SQLite format 3\0":
                    raise InputError(f"{path} is a database, and would be lost; write elsewhere")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if not special:
            draft.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if not special and draft.exists():
            draft.unlink()


@contextmanager
def filling(folder: Path, names: list[str], mine: bool) -> Iterator[Path]:
    """A draft folder to write to. Its files go into `folder` all together, or none does.

    names: every file of this kind of folder. If those that it has are `mine`, they are replaced or
    removed; if not, they and any other clash are refused.
    """
    try:
        _refuse_clashes(folder, [] if mine else names)
        home = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with TemporaryDirectory(".part", ".boresight-", home, True) as work:
            draft, former = Path(work, "new"), Path(work, "former")
            draft.mkdir()
            try:
                yield draft
            except InputError as error:
                raise InputError(str(error).replace(str(draft), str(folder))) from None
            made = [str(path.relative_to(draft)) for path in draft.rglob("*") if path.is_file()]
            _refuse_clashes(folder, [] if mine else made)
            with interrupts.postponed():
                if folder.exists():
                    _exchange(folder, draft, former, list(dict.fromkeys(made + names)))
                else:
                    folder.parent.mkdir(parents=True, exist_ok=True)
                    draft.rename(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _refuse_clashes(folder: Path, names: list[str]) -> None:
    for path in filter(Path.exists, map(folder.joinpath, names)):
        raise InputError(f"{path} exists and would be overwritten; choose an empty folder")


def _exchange(folder: Path, draft: Path, former: Path, names: list[str]) -> None:
    """Move these files out to `former`, and in from `draft`. A failure moves all back."""
    moves = [(folder / name, former / name) for name in names]
    moves += [(draft / name, folder / name) for name in names]
    with ExitStack() as undo:
        for source, target in moves:
            if source.is_file():
                for parent in reversed([path for path in target.parents if not path.exists()]):
                    parent.mkdir()
                    undo.callback(parent.rmdir)
                source.rename(target)
                undo.callback(target.rename, source)
        undo.pop_all()


def _unwritable(path: Path, error: OSError) -> InputError:
    cause = error.strerror or error
    return InputError(f"{path}: cannot be written ({cause}); choose another place")
