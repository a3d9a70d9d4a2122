"""Nothing is lost, with real processes."""

import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import boresight
from boresight.archive.check import check
from boresight.solver import Solver

COMMAND = [sys.executable, "-m", "boresight"]


def test_eight_processes_import_into_a_new_store(files):
    started = [
        subprocess.Popen(
            [*COMMAND, "import", f"c{n}", *files], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        )
        for n in range(8)
    ]
    assert [(process.communicate()[1], process.returncode) for process in started] == [(b"", 0)] * 8
    assert len(boresight.Store().entries()) == 8
    assert check(boresight.Store()) == []


def killed_at(words, *arguments):
    """Run a command that is killed as it starts the SQL statement with these words."""
    script = f"""
import os, sqlite3
from boresight.cli import main
connect = sqlite3.connect
def watched(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.execute("PRAGMA cache_spill = 1")
    connection.set_trace_callback(lambda sql: {words!r} in sql and os.kill(os.getpid(), 9))
    return connection
sqlite3.connect = watched
main()
"""
    assert subprocess.run([sys.executable, "-c", script, *arguments]).returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    "words", ["CREATE TABLE runs", "INSERT INTO measurements", "INSERT INTO files"]
)
def test_a_killed_import_leaves_no_part_of_a_campaign(cli, files, words):
    killed_at(words, "import", "c", *files)
    assert cli("list", "--json") == []
    cli("import", "c", *files)
    assert check(boresight.Store()) == []


def test_a_killed_batch_resumes(cli, files):
    for name in "abc":
        cli("import", name, *files)
    killed_at('"campaign": "b"', "reprocess", "--all")
    assert [entry["runs"] for entry in cli("list", "--json")] == [1, 0, 0]
    assert [result["reused"] for result in cli("reprocess", "--all", "--json")] == [
        True,
        False,
        False,
    ]
    assert check(boresight.Store()) == []


def test_a_write_that_the_system_refuses_harms_nothing(cli, files):
    cli("import", "a", *files)
    before = Path("boresight.db").read_bytes()
    done = subprocess.run(
        [*COMMAND, "import", "b", *files],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 4096,) * 2),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "disk is full" in done.stderr) == (2, True)
    assert [entry["name"] for entry in cli("list", "--json")] == ["a"]
    assert Path("boresight.db").read_bytes() == before


def test_a_solve_holds_no_lock(register, cli, files):
    def solve(problem, options):
        subprocess.run([*COMMAND, "delete", "other", "--yes"], check=True, timeout=60)
        raise RuntimeError("another process wrote meanwhile")

    register(boresight_solvers=lambda: [Solver("slow", "1", "", solve)])
    for name in ("c", "other"):
        cli("import", name, *files)
    assert "wrote meanwhile" in cli("solve", "c", "--solver", "slow", status=1)
