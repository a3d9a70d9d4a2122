import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import boresight
from boresight.batch.worker import Worker
from boresight.hooks import plugins
from tests.manual import quoted
from tests.world import world


def archive(**kinds):
    store = boresight.Store()
    for month, (name, own) in enumerate(kinds.items(), 1):
        campaign = boresight.read_campaign(*world(month, own).tables())
        store.add(name, campaign, date=f"2026-{month:02}-01", tags=[f"tag{month % 2}"])
    return store


@pytest.fixture
def moody(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
    monkeypatch.setenv("BORESIGHT_PLUGINS", "moody")
    monkeypatch.setenv("MOODY_FOLDER", str(tmp_path))
    plugins.cache_clear()
    yield
    plugins.cache_clear()


def test_identical_runs_are_skipped_or_repeated_exactly_and_changes_are_shown(cli):
    archive(a="333", b="2222")
    first = cli("solve", "a", "--json")
    reused, fresh = cli("reprocess", "--all", "--json")
    assert (reused["reused"], reused["run"], fresh["reused"]) == (True, 1, False)
    forced, _ = cli("reprocess", "--all", "--force", "--jobs", 2, "--json")
    assert (forced["run"], forced["sensors"]) == (2, first["sensors"])
    assert forced["change"]["degrees"] < 1e-12
    (other,) = cli("reprocess", "a", "--solver", "als", "--json")
    assert other["change"]["run"] == 2
    assert 0 < other["change"]["degrees"] < 1 and 0 < other["change"]["sigmas"] < 3


def test_settings_can_be_taken_from_the_latest_run(cli):
    archive(a="333")
    cli("solve", "a", "--estimate", "rotation,range_offset")
    assert "already done" in cli("reprocess", "a", "--as-before")


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (["--tag", "tag1"], "ac"),
        (["--sensor", "s4"], "bc"),
        (["--since", "2026-02-01", "--until", "2026-02-28"], "b"),
    ],
)
def test_filters(cli, words, names):
    archive(a="333", b="3333", c="3333")
    assert "".join(entry["name"] for entry in cli("list", *words, "--json")) == names


def test_failures_are_recorded_and_the_rest_go_on(cli, moody):
    store = archive(lacks="333", crashes="33333", hangs="333333", fine="3333")
    words = ["--solver", "moody", "--fix", "s4", "--timeout", 4, "--jobs", 2, "--json"]
    results = cli("reprocess", "--all", *words)
    for result, reason in zip(
        results, ["unknown sensor", "status 7", "timed out", "still"], strict=True
    ):
        assert reason in result["reason"]
    assert [store.run(entry.name).status for entry in store.entries()] == ["failed"] * 3 + [
        "converged"
    ]


@contextmanager
def dask_cluster(workers, threads=1):
    """The scheduler's address, and the processes: the scheduler's, then the workers'."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    lines = [["scheduler", "--port", port]] + [
        ["worker", address, "--nthreads", str(threads), "--no-nanny"]
    ] * workers
    cluster = [
        subprocess.Popen([*dask, *line, *local], stderr=subprocess.DEVNULL) for line in lines
    ]
    try:
        yield address, cluster
    finally:
        for process in cluster:
            process.kill()
            process.wait()


def stuck(folder, watched):
    """Wait until `moody` hangs, or `watched` ends. Returns the solver's parent, and the solver."""
    while not (folder / "stuck").exists():
        assert watched.poll() is None
        time.sleep(0.05)
    return [int(number) for number in (folder / "stuck").read_text().split()]


def test_a_dask_cluster_finishes_when_a_worker_is_killed(cli, moody, tmp_path):
    store = archive(a="333", b="3333333", c="2222", d="3333")
    with dask_cluster(2) as (address, cluster):
        threading.Thread(
            target=lambda: os.kill(stuck(tmp_path, cluster[0])[0], signal.SIGKILL), daemon=True
        ).start()
        results = cli(*quoted("archive.md")[:-1], address, "--solver", "moody", "--json")
        assert [worker.poll() for worker in cluster[1:]].count(-signal.SIGKILL) == 1
    assert [(result["status"], result["run"]) for result in results] == [("converged", 1)] * 4
    assert store.run("b").sensors == boresight.solve(store.problem("b"), "als").sensors


@pytest.mark.parametrize("on_dask", [False, True])
def test_ctrl_c_keeps_the_finished_runs_and_leaves_no_process(moody, tmp_path, on_dask):
    store = archive(quick="333", hangs="3333333")
    with ExitStack() as stack:
        address, cluster = stack.enter_context(dask_cluster(1, 2)) if on_dask else (None, [])
        where = ["--scheduler", address] if on_dask else ["--jobs", "2"]
        command = subprocess.Popen(
            [sys.executable, "-m", "boresight", "reprocess", "--all", "--solver", "moody", *where],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
        )
        stack.callback(command.kill)
        _, solver = stuck(tmp_path, command)
        while not store.runs("quick") and command.poll() is None:
            time.sleep(0.05)
        command.send_signal(signal.SIGINT)
        said = command.communicate(timeout=120)[1]  # the solver would take 600 s
        assert (command.returncode, "Traceback" in said) == (130, False)
        with pytest.raises(ProcessLookupError):
            os.kill(solver, 0)
        assert all(process.poll() is None for process in cluster)
    assert [[run.status for run in store.runs(name)] for name in ("quick", "hangs")] == [
        ["converged"],
        [],
    ]


def compile_for(seconds, then):
    from numba.core import event

    with event.trigger_event("numba:compile", {"dispatcher": None}):
        time.sleep(seconds)
    time.sleep(then)
    return "done"


def test_compiling_is_not_held_against_a_time_limit():
    worker = Worker()
    try:
        worker.call(pickle.dumps((compile_for, (0, 0))), None)  # it imports this file
        assert worker.call(pickle.dumps((compile_for, (1.5, 0))), 1) == "done"
        assert "timed out" in worker.call(pickle.dumps((compile_for, (0, 60))), 1).reason
    finally:
        worker.close()
