"""What compiling costs: on the first run, and on every later one."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from .measuring import in_turns, timed, verdict
from .released import ROOT, released_python


def run(folder: Path) -> None:
    """`calibrate` on the paper's 4 x 91, with a cache of its own that starts empty."""
    print("Starting")
    surroundings = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    surroundings.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    call = partial(subprocess.check_output, cwd=folder, env=surroundings, stderr=subprocess.DEVNULL)
    new = [sys.executable, "-m", "boresight"]
    old = [released_python(), "-I", "-m", "boresight", "--store", "released.db"]
    call([*new, "simulate", "."])

    def calibrate(program: list[Any]) -> tuple[float, Any]:
        words = ["calibrate", "sensors.csv", "measurements.csv", "--json"]
        seconds, printed = timed(call, [*program, *words])
        return seconds, json.loads(printed)["sensors"]

    first, compiled = calibrate(new)
    (now, (loaded,)), (before, _) = in_turns(9, partial(calibrate, new), partial(calibrate, old))
    verdict("compiling, seconds", first - now)
    verdict("calibrate in the first release, seconds", before)
    verdict("calibrate now, seconds more", now - before, most=0.7)
    verdict("results differ between new and cached code", compiled != loaded, most=0)

    data = Path(os.environ.get("BORESIGHT_TEST_DATA", ROOT.parent / "shared" / "data")).absolute()
    files = [data / "drone-cameras" / f"{name}.csv" for name in ("sensors", "measurements")]
    if not files[0].exists():
        print("  The drone cameras' recording is not there; set BORESIGHT_TEST_DATA")
        return
    words = ["calibrate", *files, "--estimate", "rotation,time_offset"]
    verdict("calibrate the drone cameras' clocks, seconds", timed(call, [*new, *words])[0], most=10)
