"""Hand tasks to workers a few at a time, and yield their values as they come."""

import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from queue import SimpleQueue
from threading import Event
from typing import Any

from .. import progress
from ..errors import InputError
from ..hooks import describe
from .worker import Failure, Worker, call_in_own_worker

Task = tuple[Any, Callable[..., Any], tuple[Any, ...]]  # a key, a function and its arguments
_ALONE_S = 120  # how long to wait for a cluster that has no worker


@dataclass(frozen=True)
class Workers:
    """jobs: local processes. scheduler: a Dask scheduler's address, in place of those.

    timeout: seconds that one task may take.
    """

    jobs: int = 1
    scheduler: str | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1 or not 0 < (1 if self.timeout is None else self.timeout) < 1e9:
            raise InputError("--jobs and --timeout must be positive")

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task's key, with its value or a `Failure`. `tasks` is read as room comes free."""
        waiting = iter(tasks)
        running: dict[Any, Any] = {}
        with closing(_Cluster(self.scheduler) if self.scheduler else _Local(self.jobs)) as pool:
            while True:
                for key, *call in islice(waiting, max(pool.room() - len(running), 0)):
                    running[pool.submit(pickle.dumps(call), self.timeout)] = key
                if not running:
                    return
                for future in pool.finished(list(running)):
                    try:
                        value = future.result()
                    except Exception as error:
                        value = Failure(describe(error))
                    yield running.pop(future), value


class _Local:
    def __init__(self, jobs: int) -> None:
        self._threads, self._workers = ThreadPoolExecutor(jobs), [Worker() for _ in range(jobs)]
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def room(self) -> int:
        """A job is one core: the caller prepares a task while its worker waits."""
        return len(self._workers)

    def submit(self, task: bytes, timeout: float | None) -> Any:
        return self._threads.submit(self._call, task, timeout)

    def _call(self, task: bytes, timeout: float | None) -> Any:
        worker = self._idle.get()
        try:
            return worker.call(task, timeout)
        finally:
            self._idle.put(worker)

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        done = wait(futures, return_when=FIRST_COMPLETED).done
        return [future for future in futures if future in done]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()


class _Cluster:
    """Dask runs the tasks of a lost worker again, on another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs the extra: in the boresight checkout, run pip install ".[dask]"'
            ) from None
        self._address, self._news = address, Event()
        try:
            self._client = Client(address, timeout="10s", set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: no Dask scheduler answers at {address} ({error}); start one with "
                "dask scheduler, and its workers with dask worker ADDRESS"
            ) from None

    def _threads(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except Exception as error:
            raise InputError(
                f"the scheduler at {self._address} is gone ({describe(error)}); run again to resume"
            ) from None

    def room(self) -> int:
        return 2 * max(self._threads(), 1)

    def submit(self, task: bytes, timeout: float | None) -> Any:
        future = self._client.submit(call_in_own_worker, task, timeout, pure=False)
        future.add_done_callback(lambda _: self._news.set())
        return future

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        staffed = time.monotonic()
        while not (done := [future for future in futures if future.done()]):
            if self._news.wait(timeout=1):
                self._news.clear()
                continue
            if self._threads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > _ALONE_S:
                raise InputError(
                    f"the scheduler at {self._address} has had no worker for {_ALONE_S} s; start "
                    f"one with dask worker {self._address}, and run again to resume"
                )
            else:
                progress.report("waiting for a Dask worker")
        return done

    def close(self) -> None:
        self._client.close()
