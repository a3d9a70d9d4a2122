"""Compiled code is kept wherever that is safe, and loaded only by commands that need it."""

import json
import os
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.event import install_timer

from boresight.scoring.run import attempt
from boresight.solver import Options, Solution, Solver
from tests.world import world

KERNEL = """
import numba
from boresight.machine_code import kept
twice = kept(numba.njit(lambda x: 2 * x), "a doubler", ["constants.py"])
"""


@pytest.mark.parametrize(("mode", "loaded"), [(None, 1), (0o777, 0)])
def test_a_read_only_installation_caches_in_a_folder_of_its_own(mode, loaded, monkeypatch):
    Path("__pycache__").touch()  # a file in a folder's place stops the superuser too
    Path("kernel.py").write_text(KERNEL)
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(Path("__pycache__").absolute()))
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", os.getcwd())
    if mode:
        (shared := Path(f"boresight-{os.getuid()}")).mkdir()
        shared.chmod(mode)
    for _ in range(2):
        twice = runpy.run_path("kernel.py", run_name="__main__")["twice"]
        assert twice(4) == 8
    assert twice.stats.cache_hits.total() == loaded


def test_compiling_is_announced_and_is_done_again_when_another_source_changes(caplog):
    caplog.set_level("INFO", "boresight")
    Path("kernel.py").write_text(KERNEL)
    said = []
    for constants in ("A = 1", "A = 1", "A = 2"):
        Path("constants.py").write_text(constants)
        runpy.run_path("kernel.py", run_name="__main__")["twice"](4)
        said.append(caplog.text.count("Compiling a doubler"))
    assert said == [1, 1, 2]


def test_a_later_process_loads_the_solver_and_gets_the_same_answer(cli, files):
    here = cli("calibrate", *files, "--json")
    words = [sys.executable, "-X", "importtime", "-m", "boresight", "solve", here["campaign"]]
    later = subprocess.run([*words, "--json"], check=True, capture_output=True, text=True)
    assert json.loads(later.stdout)["sensors"] == here["sensors"]
    assert "numba.core.caching" in later.stderr and "numba.np.arraymath" not in later.stderr


def test_importing_a_table_and_looking_at_it_loads_no_compiler(files):
    script = f"""
import sys
from boresight.cli import main
for words in (["--help"], ["import", "a", *{list(map(str, files))}], ["list"], ["show", "a"]):
    assert not main(words, standalone_mode=False)
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.DEVNULL)


def test_compiling_is_not_counted_as_the_solvers_time():
    slow = numba.njit(lambda x: 2 * x)

    def solve(problem, _):
        slow(1)
        return Solution(np.tile(np.eye(3), (len(problem.sensors), 1, 1)))

    problem, start = world().problem(), time.perf_counter()
    with install_timer("numba:compile", (compiling := []).append):
        _, seconds = attempt(problem, Solver("new", "1", "", solve), Options())
    assert 0 < seconds <= time.perf_counter() - start - compiling[0]
