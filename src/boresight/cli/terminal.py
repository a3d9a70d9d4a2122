"""Printing: tables and text to standard output, progress to standard error."""

import json
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from .. import progress
from ..display.listing import Listing, printable


class _Progress:
    """A bar on a terminal; elsewhere a line now and then. Quick work shows neither."""

    def __init__(self) -> None:
        self.start = time.monotonic()
        self.due = self.start + (0.3 if sys.stderr.isatty() else 1.0)
        self.bar: Any = None
        self.activity: tuple[str, int | None] | None = None

    def __call__(self, activity: str, done: int, total: int | None) -> None:
        if (now := time.monotonic()) < self.due:
            return
        if sys.stderr.isatty():
            self._draw(printable(activity), done, total)
        elif total and done:
            self.due = now + min(max(2, (now - self.start) / 5), 30)
            click.echo(f"{printable(activity)}: {done}/{total}", err=True)

    def _draw(self, activity: str, done: int, total: int | None) -> None:
        from rich import console
        from rich import progress as bars

        if self.bar is None:
            self.bar = bars.Progress(
                bars.TextColumn("{task.description}", markup=False),
                bars.BarColumn(),
                bars.TaskProgressColumn(),
                bars.TimeElapsedColumn(),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self.bar.start()
        if self.activity != (activity, total):
            for task in self.bar.task_ids:
                self.bar.remove_task(task)
            self.bar.add_task(activity, total=total)
            self.activity = activity, total
        self.bar.update(self.bar.task_ids[0], completed=done)

    def clear(self) -> None:
        if self.bar is not None:
            self.bar.stop()
        self.bar = self.activity = None


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the library's progress. What a plugin prints goes to standard error with it."""
    meta, shown, stdout = click.get_current_context().meta, _Progress(), sys.stdout
    if hasattr(stdout, "reconfigure"):
        stdout.reconfigure(errors="replace")  # a narrow code page has no degree sign or arrow
    meta["boresight.terminal"] = shown, stdout
    sys.stdout = sys.stderr
    logger, announcements = logging.getLogger("boresight"), logging.StreamHandler(sys.stderr)
    logger.setLevel(logging.INFO)
    logger.addHandler(announcements)
    try:
        with progress.listening(shown):
            yield
    finally:
        sys.stdout = stdout
        logger.removeHandler(announcements)
        shown.clear()


def _output() -> Any:
    shown, stdout = click.get_current_context().meta["boresight.terminal"]
    shown.clear()
    return stdout


def write(text: str) -> None:
    """Print `text` as it is. Unless a person reads it, that is in UTF-8, as in a file."""
    stdout = _output()
    if hasattr(stdout, "buffer") and not stdout.isatty():
        stdout.flush()
        stdout.buffer.write(text.encode(errors="replace"))
    else:
        stdout.write(text)
    stdout.flush()


def write_json(data: Any) -> None:
    """Print strict JSON."""
    write(json.dumps(data, indent=1, allow_nan=False) + "\n")


def show(*items: str | Listing | None) -> None:
    """Print lines and tables; None is skipped. Only a terminal's width is kept to."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    stdout = _output()
    console = Console(file=stdout, width=None if stdout.isatty() else 10_000, highlight=False)
    after_table = False
    for index, item in enumerate(filter(None, items)):
        if after_table or (index and isinstance(item, Listing)):
            console.print()
        after_table = isinstance(item, Listing)
        if isinstance(item, str):
            console.print(Text(printable(item), "yellow" if item.startswith("Warning") else ""))
            continue
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for place, header in enumerate(item.headers):
            table.add_column(
                Text(header), justify="left" if place < item.words else "right", overflow="fold"
            )
        for row in item.rows:
            table.add_row(*map(Text, row))
        console.print(Text(item.title, "bold"))
        console.print(table)


def warnings(texts: list[str]) -> list[str]:
    """As lines for `show`."""
    return [f"Warning: {text}" for text in texts]
