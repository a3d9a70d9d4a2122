"""`boresight.solve`, whole, against the first release.

They take turns, so that a busy moment falls on both alike.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .measuring import in_turns, verdict
from .problems import COMMON, OWN_CLOCKS, SMALL, Fields
from .released import released_python


@contextmanager
def stopwatch(*python: str | Path) -> Iterator[Callable[..., Any]]:
    """f(fields, **keywords): what `stopwatch.py` answers, in a process of this `python`."""
    command, pipe = [*python, Path(__file__).with_name("stopwatch.py")], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

        def ask(fields: Fields, **keywords: Any) -> Any:
            assert process.stdin and process.stdout
            print(json.dumps([fields, keywords]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        ask(SMALL)  # it does the imports
        yield ask


def run(_: Path) -> None:
    """Each in a process of its own, on the same plots."""
    print("The first release over this one, time")
    cases = [
        ("own clocks, 100,000 plots", OWN_CLOCKS, "rotation", 5, 5),
        ("the same with 5% outliers", OWN_CLOCKS | {"outliers": 0.05}, "rotation", 3, 10),
        ("own clocks, ours with auto", OWN_CLOCKS, "auto", 5, 2),
        ("8 x 10,000", COMMON, "rotation", 15, 2),
        ("8 x 10,000, ours with auto", COMMON, "auto", 5, None),
        ("4 x 91", SMALL, "rotation", 301, 3),
        ("4 x 91, ours with auto", SMALL, "auto", 101, 1),
    ]
    with stopwatch(released_python(), "-I") as old, stopwatch(sys.executable, "-P") as new:
        for name, fields, estimate, rounds, least in cases:
            (before, theirs), (now, own) = in_turns(
                rounds, partial(old, fields), partial(new, fields, estimate=estimate)
            )
            assert theirs[1] == own[1], "the two simulated different plots"
            verdict(f"{name} (ours {now:.3g} s)", before / now, least=least)
            verdict("  our error over its error", own[0] / theirs[0])
