"""Work spread over processes or a Dask cluster, with results in the order of the jobs."""

import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from fsw.errors import InputError
from gse.astro.process import claim_process
from gse.link.processes import die_with_parent

Result = TypeVar("Result")
_JOBS_AHEAD = 4  # For each worker. No more are ever held, so memory does not grow with their number.
_RECOUNT_S = 0.5


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: Callable[[], int]  # Workers may join or leave a cluster at any time.

    def map(self, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        running: deque[Future[Result]] = deque()
        waiting, most, recount_s = iter(jobs), 0, time.monotonic()
        try:
            while True:
                if time.monotonic() >= recount_s:
                    most, recount_s = _JOBS_AHEAD * max(self.count(), 1), time.monotonic() + _RECOUNT_S
                for job in islice(waiting, max(most - len(running), 0)):
                    running.append(self.executor.submit(function, *job))
                if not running:
                    return
                if wait([running[0]], _RECOUNT_S).done:
                    yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


def _start_worker() -> None:
    die_with_parent()
    claim_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers for an interruption.


class _AtOnce(Executor):
    def submit(self, function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(function(*arguments, **options))
        return future


@contextmanager
def this_process() -> Iterator[Workers]:
    yield Workers(_AtOnce(), lambda: 1)


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    """By default, one for each core that this process may use."""
    count = count or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker) as executor:
        yield Workers(executor, lambda: count)


@contextmanager
def cluster_workers(scheduler: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install relnav with its dask extra") from None
    try:
        client: Any = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"--scheduler {scheduler}: no worker has joined it within 60 s") from None
        yield Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
