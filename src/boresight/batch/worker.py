"""A child process that runs one call at a time, sent and answered as pickles on its pipes.

`multiprocessing` would not do: it cannot stop one task, and Dask's workers may not use it.
"""

import os
import pickle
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
_own = threading.local()


@dataclass(frozen=True)
class Failure:
    """In place of the value of a task that raised, crashed or took too long."""

    reason: str


class Worker:
    """Starts on first use, and again after a crash or a time-out."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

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
        assert process.stdout
        pickle.load(process.stdout)  # it is ready; starting up is not held against a task
        return process

    def kill(self) -> None:
        """Stop the process, from any thread."""
        if (process := self._process) is not None:
            process.kill()

    def close(self) -> int | None:
        """Stop the process, and return its exit status."""
        process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            process.kill()
        return process.wait()


def call_in_own_worker(task: bytes, timeout: float | None) -> Any:
    """As `Worker.call`, with one worker for each calling thread."""
    if not hasattr(_own, "worker"):
        _own.worker = Worker()
    return _own.worker.call(task, timeout)


def serve(parent: int) -> None:
    """The child's side. It ends with its parent."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get into the answers
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    import_module("boresight.scoring.run")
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
    os._exit(1)
