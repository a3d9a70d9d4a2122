"""Ctrl-C, wherever it lands."""

import signal
import sqlite3
import threading
from contextlib import closing

import pytest

import boresight
from boresight import interrupts
from boresight.solver import Solver
from boresight.store import database


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    """A test run in the background would ignore the signal."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("presses", [1, 3])
def test_the_first_press_waits_for_a_short_step_and_the_second_does_not(presses):
    done = []
    with pytest.raises(KeyboardInterrupt), interrupts.postponed():
        for step in range(presses):
            signal.raise_signal(signal.SIGINT)
            done.append(step)
    assert done == [0]


def press_in_a_library():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise SystemError("it failed, with an exception set") from None


def test_an_interrupted_solver_is_no_failed_run(register, cli, files):
    register(boresight_solvers=lambda: [Solver("slow", "1", "", lambda *_: press_in_a_library())])
    cli("calibrate", *files, "--name", "c", "--solver", "slow", status=130)
    assert boresight.Store().runs("c") == []


def test_an_interrupted_reader_is_no_bad_file(register, cli, files):
    register(boresight_read=lambda source: press_in_a_library())
    assert "failed" not in cli("import", "c", *files, status=130)


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN"])
def test_ctrl_c_ends_the_wait_for_a_locked_store(cli, files, lock, monkeypatch):
    cli("import", "c", *files)
    monkeypatch.setattr(database, "PATIENCE_S", 1e6)
    press = threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    with closing(sqlite3.connect("boresight.db", isolation_level=None)) as other:
        other.execute(lock)
        other.execute("SELECT * FROM campaigns").fetchall()
        with pytest.raises(KeyboardInterrupt):
            press.start()
            boresight.Store().delete("c")
    assert len(boresight.Store().entries()) == 1
