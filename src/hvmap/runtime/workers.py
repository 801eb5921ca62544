"""Runs one function over many items: in this process, in a pool, or on a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from hvmap.errors import HvmapError
from hvmap.messages import option

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]
"""Called with the number of items done and their total."""

# Submitting no further ahead than this keeps memory flat however many items there are.
TASKS_AHEAD_PER_WORKER = 3
CONNECT_TIMEOUT_S = 10
# Python refuses a larger pool there.
MOST_JOBS_ON_WINDOWS = 61

_Submit = Callable[[Any], Any]
_pool_function: Callable[[Any], Any]


@dataclass(frozen=True)
class Workers:
    """Where tasks run. It never changes their results, so it is no part of the settings."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield `function(item)` in order. The function is sent to each worker once, so it may hold data.

        Tasks return what they have to say; a warning raised in a worker would be lost.
        """
        with self.started(function, items, TASKS_AHEAD_PER_WORKER) as results:
            yield from results

    @contextmanager
    def started(
        self, function: Callable[[Item], Result], items: Sequence[Item], ahead: int | None = None
    ) -> Iterator[Iterator[Result]]:
        """As `map`, but the tasks start at once, so the caller can do other work before it takes the results.

        `ahead` limits the results that wait for each worker.
        """
        jobs = min(self.jobs or usable_cores(), len(items))
        if self.scheduler is None and jobs <= 1:
            yield self._counted((_run_task(function, item) for item in items), len(items))
            return
        workers = _pool(function, jobs) if self.scheduler is None else _cluster(function, self.scheduler)
        with workers as (submit, width):
            unsent = map(submit, items)
            waiting = deque(islice(unsent, ahead and width * ahead))

            def results() -> Iterator[Result]:
                while waiting:
                    yield waiting.popleft().result()
                    waiting.extend(islice(unsent, 1))

            yield self._counted(results(), len(items))

    def _counted(self, results: Iterator[Result], total: int) -> Iterator[Result]:
        for done, result in enumerate(results, start=1):
            if self.progress:
                self.progress(done, total)
            yield result


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools(has_scipy: bool) -> ThreadpoolController:
    """It finds only libraries that are loaded, and SciPy brings a BLAS of its own."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS sums in another order with more threads; one thread gives the same bits whatever --jobs is."""
    with _thread_pools("scipy.linalg" in sys.modules).limit(limits=1):
        yield


def _run_task(function: Callable[[Item], Result], item: Item) -> Result:
    with one_blas_thread():
        return function(item)


def _run_pool_task(item: Any) -> Any:
    return _run_task(_pool_function, item)


def _start_pool_worker(function: Callable[[Any], Any]) -> None:
    global _pool_function
    _pool_function = function
    # The collector writes to each object that it visits, which would copy the parent's pages.
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


@contextmanager
def _pool(function: Callable[[Any], Any], jobs: int) -> Iterator[tuple[_Submit, int]]:
    jobs = min(jobs, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs
    # Forked workers inherit the imported libraries, which would cost each of them a second.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_pool_worker, (function,))
    try:
        yield (lambda item: pool.submit(_run_pool_task, item)), jobs
    except BrokenProcessPool:
        raise HvmapError(
            f"a worker process was killed, perhaps for lack of memory. Try fewer {option('jobs')}."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(function: Callable[[Any], Any], address: str) -> Iterator[tuple[_Submit, int]]:
    try:
        import dask
        import distributed
    except ImportError:
        raise HvmapError(
            f"{option('scheduler')} needs Dask: install hvmap with its 'cluster' extra."
        ) from None
    with ExitStack() as stack:
        try:
            client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
            stack.enter_context(client).wait_for_workers(1, timeout=6 * CONNECT_TIMEOUT_S)
        except (OSError, ValueError) as error:
            raise HvmapError(
                f"no Dask scheduler with a worker answers at {address} ({error}). Check the address."
            ) from None
        # Held as a task, not scattered, so that the scheduler can restore it when a worker dies.
        shared = client.compute(dask.delayed(_unwrap)(_Wrapped(function)))
        try:
            width = sum(client.nthreads().values())
            yield (lambda item: client.submit(_run_wrapped, shared, _Wrapped(item), pure=False)), width
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise HvmapError(f"the cluster at {address} lost the work: {error}") from None


class _Wrapped:
    """Hides a value from Dask, which would search containers and dataclasses for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(wrapped: _Wrapped) -> Any:
    return wrapped.value


def _run_wrapped(function: Callable[[Any], Any], item: _Wrapped) -> Any:
    return _run_task(function, item.value)
