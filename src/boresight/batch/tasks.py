"""Hand tasks to workers a few at a time, and yield their values as they come."""

import pickle
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from threading import Event
from typing import Any
from uuid import uuid4

from .. import interrupts, progress
from ..errors import InputError
from ..hooks import describe
from .worker import Crew, Failure, call_in_own_worker, dismiss_own_workers

Task = tuple[Any, Callable[..., Any], tuple[Any, ...]]  # a key, a function and its arguments
_ALONE_S = 120  # how long to wait for a cluster that has no worker
_LISTEN_S = 0.2
_PARTING_S = 5  # how long to wait for a cluster to end our processes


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

    def run(self, tasks: Iterable[Task]) -> Generator[tuple[Any, Any], None, None]:
        """Each task's key, with its value or a `Failure`. `tasks` is read as room comes free.

        After Ctrl-C, the values that are ready still come, and then `KeyboardInterrupt`. Close the
        generator if you leave it early: that ends the workers.
        """
        waiting = iter(tasks)
        running: dict[Any, Any] = {}

        def deliver(futures: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
            for future in futures:
                try:
                    value = future.result()
                except Exception as error:
                    value = Failure(describe(error))
                with interrupts.postponed():  # until the caller has kept the value
                    yield running.pop(future), value

        with closing(_Cluster(self.scheduler) if self.scheduler else _Local(self.jobs)) as pool:
            try:
                while True:
                    for key, *call in islice(waiting, max(pool.room() - len(running), 0)):
                        running[pool.submit(pickle.dumps(call), self.timeout)] = key
                    if not running:
                        return
                    yield from deliver(pool.finished(list(running)))
            except KeyboardInterrupt:
                yield from deliver([future for future in running if future.done()])
                raise


class _Local:
    def __init__(self, jobs: int) -> None:
        self._jobs, self._threads, self._crew = jobs, ThreadPoolExecutor(jobs), Crew()

    def room(self) -> int:
        """A job is one core: the caller prepares a task while its worker waits."""
        return self._jobs

    def submit(self, task: bytes, timeout: float | None) -> Any:
        return self._threads.submit(self._crew.call, task, timeout)

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        # A wait without a limit is deaf to Ctrl-C on Windows, and anywhere once polars is loaded.
        while not (done := wait(futures, _LISTEN_S, FIRST_COMPLETED).done):
            pass
        return [future for future in futures if future in done]

    def close(self) -> None:
        with interrupts.postponed():
            self._crew.dismiss()
            self._threads.shutdown()


class _Cluster:
    """Dask runs the tasks of a lost worker again, on another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs the extra: in the boresight checkout, run pip install ".[dask]"'
            ) from None
        self._address, self._news, self._batch = address, Event(), uuid4().hex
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
        future = self._client.submit(call_in_own_worker, task, timeout, self._batch, pure=False)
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
        """Dask cannot stop a task that has begun, so each of its workers ends our processes."""
        with interrupts.postponed():
            with suppress(Exception):  # the cluster may be gone
                self._client.sync(self._dismiss, callback_timeout=_PARTING_S)
            self._client.close(timeout=_PARTING_S)

    async def _dismiss(self) -> None:
        await self._client.run(dismiss_own_workers, self._batch, on_error="ignore")
