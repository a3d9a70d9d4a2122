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
from collections.abc import Callable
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


@dataclass(frozen=True)
class _Compiling:
    """Sent ahead of an answer. A time limit that cut compiling short would do so in every task."""

    begins: bool


class _Limit:
    """Calls `give_up` some `seconds` after its latest start, unless it is stopped first."""

    def __init__(self, seconds: float | None, give_up: Callable[[], None]) -> None:
        self.seconds, self.give_up, self.passed = seconds, give_up, False
        self._timer: threading.Timer | None = None

    def start(self) -> None:
        if self.seconds is not None:
            self._timer = threading.Timer(self.seconds, self._pass)
            self._timer.start()

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()

    def _pass(self) -> None:
        self.passed = True
        self.give_up()


class Worker:
    """Starts on first use, and again after a crash or a time-out."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False

    def call(self, task: bytes, timeout: float | None) -> Any:
        """The value of a pickled `(function, arguments)`, or a `Failure`."""
        limit = _Limit(timeout, self.kill)
        try:
            process = self._process or self._start()
            assert process.stdin and process.stdout
            limit.start()
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            while isinstance(answer := pickle.load(process.stdout), _Compiling):
                (limit.stop if answer.begins else limit.start)()
            return answer
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self.close()
            if limit.passed:
                return Failure(f"timed out after {timeout:g} s")
            return Failure(f"its process died (exit status {status})")
        finally:
            limit.stop()
            if limit.passed:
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
    from ..machine_code import watch_compiling

    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get into the answers
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    import_module("boresight.scoring.run")
    logging.getLogger("boresight").addHandler(logging.NullHandler())  # the caller has warned
    plugins()

    def send(message: bytes) -> None:
        answers.write(message)
        answers.flush()

    watch_compiling(lambda begins: send(pickle.dumps(_Compiling(begins))))
    answer = pickle.dumps(None)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            send(answer)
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
