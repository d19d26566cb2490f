"""Run tasks here, on worker processes or on a Dask cluster, with bounded memory."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar
from weakref import WeakSet

from tailcheck._base.errors import TailcheckError

T = TypeVar("T")

_IN_FLIGHT = 64
_CONNECT_SECONDS = 10

# These end by killing their workers, so their tasks need no cancelling.
_own_pools: WeakSet[Executor] = WeakSet()


def results_in_order(tasks: Iterable[Callable[[], T]], executor: Executor | None) -> Iterator[T]:
    if executor is None:
        yield from (task() for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(task))
            if len(pending) >= _IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor as error:
        raise TailcheckError(
            f"a worker process died ({type(error).__name__}). It may have run out of memory: "
            "try fewer workers."
        ) from None
    finally:
        if not any(executor is pool for pool in _own_pools):
            for future in pending:
                future.cancel()


@contextmanager
def executor_for(
    workers: int, scheduler: str | None = None, given: Executor | None = None
) -> Iterator[Executor | None]:
    if not 1 <= workers <= 512:
        raise TailcheckError(f"the number of workers must be from 1 to 512, not {workers}")
    if (workers > 1) + (scheduler is not None) + (given is not None) > 1:
        raise TailcheckError("give only one of workers, a scheduler and an executor")
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif workers > 1:
        with _process_pool(workers) as pool:
            yield pool
    else:
        yield given


@contextmanager
def _process_pool(workers: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky needs no __main__ guard and can send a notebook's classes.
    from loky import ProcessPoolExecutor

    with _interrupts_ignored():
        # A worker's growing cache of null distributions is not a leak to restart it for.
        pool = ProcessPoolExecutor(workers, env={"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"})
        _own_pools.add(pool)
        pool.submit(int)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Workers started meanwhile inherit this, so Ctrl-C reaches only the parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise TailcheckError("--scheduler needs Dask. Run `pip install distributed`.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TailcheckError(
            f"cannot reach a Dask scheduler at {address!r}: {error}. "
            "Give its address as tcp://HOST:PORT."
        ) from None
    try:
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise TailcheckError(f"the scheduler at {address!r} has no workers. Start some.") from None
    return client
