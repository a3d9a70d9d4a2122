"""A child process that runs one call at a time, sent and answered as pickles on its pipes.

`multiprocessing` would not do: it cannot stop one task, and Dask's workers may not use it.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..errors import BoresightError
from ..hooks import describe, plugins

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_crews: dict[str, "Crew"] = {}  # in a Dask worker, one for each batch


@dataclass(frozen=True)
class Failure:
    """In place of the value of a task that raised, crashed or took too long."""

    reason: str


class Worker:
    """Starts on first use, and again after a crash or a time-out."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False

    def call(self, task: bytes, timeout: float | None) -> Any:
        """The value of a pickled `(function, arguments)`, or a `Failure`."""
        timer, late = None, threading.Event()

        def give_up() -> None:
            late.set()
            self.kill()

        try:
            process = self._process or self._start()
            assert process.stdin and process.stdout
            if timeout is not None:
                (timer := threading.Timer(timeout, give_up)).start()
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self.close()
            if late.is_set():
                return Failure(f"timed out after {timeout:g} s")
            return Failure(f"its process died (exit status {status})")
        finally:
            if timer is not None:
                timer.cancel()
                timer.join()
            if late.is_set():
                self.close()

    def _start(self) -> subprocess.Popen[bytes]:
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the caller to handle
        )
        if self._dismissed:
            self.kill()
        assert process.stdout
        pickle.load(process.stdout)  # it is ready; starting up is not held against a task
        return process

    def kill(self) -> None:
        """Stop the process and those that it started, from any thread."""
        if (process := self._process) is not None and process.returncode is None:
            with suppress(AttributeError, OSError):  # Windows has no groups
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()

    def dismiss(self) -> None:
        """As `kill`, and also for a process that is just about to start."""
        self._dismissed = True
        self.kill()

    def close(self) -> int | None:
        """Stop the process, and return its exit status."""
        self.kill()
        process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            pass
        return process.wait()


class Crew:
    """A worker for each thread that calls at one time."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._change, self._dismissed = threading.Condition(), False

    def call(self, task: bytes, timeout: float | None) -> Any:
        """As `Worker.call`."""
        with self._change:
            if self._dismissed:
                return Failure("the batch was stopped")
            self._busy.add(worker := self._idle.pop() if self._idle else Worker())
        try:
            return worker.call(task, timeout)
        finally:
            with self._change:
                self._busy.remove(worker)
                self._idle.append(worker)
                self._change.notify_all()

    def dismiss(self) -> None:
        """End every process, at work or not, and start no more."""
        with self._change:
            self._dismissed = True
            for worker in self._busy:
                worker.dismiss()
            self._change.wait_for(lambda: not self._busy)
            while self._idle:
                self._idle.pop().close()


def call_in_own_worker(task: bytes, timeout: float | None, batch: str = "") -> Any:
    """As `Worker.call`, by this process's crew for the `batch`."""
    return _crews.setdefault(batch, Crew()).call(task, timeout)


def dismiss_own_workers(batch: str) -> None:
    """The crew stays listed, to turn away a task that was already on its way."""
    _crews.setdefault(batch, Crew()).dismiss()


def serve(parent: int) -> None:
    """The child's side. It ends with its parent."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get into the answers
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    import_module("boresight.scoring.run")
    logging.getLogger("boresight").addHandler(logging.NullHandler())  # the caller has warned
    plugins()
    answer = pickle.dumps(None)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            answers.write(answer)
            answers.flush()
            task = pickle.load(sys.stdin.buffer)
            try:
                function, arguments = pickle.loads(task)
                answer = pickle.dumps(function(*arguments))
            except Exception as error:
                ours = isinstance(error, BoresightError)
                answer = pickle.dumps(Failure(str(error) if ours else describe(error)))
    os._exit(0)


def _follow(parent: int) -> None:
    while os.getppid() == parent or os.name == "nt":
        time.sleep(0.5)
    os.killpg(os.getpid(), signal.SIGKILL)  # its own group, with whatever a solver started
