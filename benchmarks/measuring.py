"""Timing, peak memory, and a line for each target."""

import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

missed: list[str] = []


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Seconds, and the value."""
    start = time.perf_counter()
    value = work(*arguments)
    return time.perf_counter() - start, value


def in_turns(rounds: int, *contestants: Callable[[], Any]) -> list[tuple[float, list[Any]]]:
    """Each contestant answers with its seconds first. For each, the median of those, and the rest
    of its last answer."""
    answers = [[contestant() for contestant in contestants] for _ in range(rounds)]
    columns = zip(*answers, strict=True)
    return [(median(row[0] for row in column), list(column[-1][1:])) for column in columns]


def alone(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The value of `work` in a fresh process, and that process's peak memory in MB (Linux)."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    value = work(*arguments)
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return value, int(peak) / 1000


def verdict(
    what: str, value: float, *, least: float | None = None, most: float | None = None
) -> None:
    """Print a figure, with its target if it has one."""
    met = (least is None or value >= least) and (most is None or value <= most)
    bounds = {"at least": least, "at most": most}
    target = ", ".join(f"{words} {own:g}" for words, own in bounds.items() if own is not None)
    note = f"  ({target}{'' if met else ': MISSED'})" if target else ""
    print(f"  {what:<58}{value:>9.3g}{note}", flush=True)
    if not met:
        missed.append(what)
