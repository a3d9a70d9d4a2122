"""A solver for the tests of batches. It is `als`, unless the number of sensors upsets it."""

import os
import time
from pathlib import Path

import boresight_als
from boresight.solver import Solver, hookimpl


def solve(problem, options):
    count, gate = len(problem.sensors), Path(os.environ["MOODY_FOLDER"])
    if count == 5:
        os._exit(7)
    if count == 6:
        time.sleep(600)
    if count == 7 and not (gate / "stuck").exists():
        (gate / "draft").write_text(f"{os.getppid()} {os.getpid()}")
        (gate / "draft").rename(gate / "stuck")
        time.sleep(600)
    print("chatter")
    return boresight_als.solve(problem, options)


@hookimpl
def boresight_solvers():
    return [Solver("moody", "1", "", solve, boresight_als.AlsOptions)]
