"""Run tasks here, on worker processes or on the user's executor, with bounded memory.

No result depends on where its task ran, so the choice may rest on the clock.
"""

import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain
from typing import Any, Protocol, TypeVar, cast
from weakref import WeakSet

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._engine.workers import process_pool
from tailcheck._engine.workers.cluster import DaskClient, DaskWork, is_dask
from tailcheck._engine.workers.versions import run_if_same

T = TypeVar("T")

_IN_FLIGHT = 64


class Runner(Protocol):
    def __call__(self, tasks: Iterable[Callable[[], T]], count: int, /) -> Iterator[T]:
        """The results of so many tasks, in order."""


def in_this_process(tasks: Iterable[Callable[[], T]], count: int, /) -> Iterator[T]:
    return (task() for task in tasks)


@contextmanager
def runner_for(
    workers: int | None, executor: Executor | DaskClient | None, plugins: Mapping[str, str]
) -> Iterator[Runner]:
    """With neither, processes start once a run proves long. `plugins` has versions by name."""
    if workers is not None and not 1 <= workers <= limits.WORKERS:
        raise TailcheckError(
            f"the number of workers must be from 1 to {limits.WORKERS}, not {workers}"
        )
    if executor is not None and workers not in (None, 1):
        raise TailcheckError("give only one of workers, a scheduler and an executor")
    with ExitStack() as stack, _deaths_explained():
        if executor is not None and is_dask(executor):
            work = DaskWork(executor, run_if_same(plugins))
            yield partial(_on_executor, work.submit, work.result_of)
        elif executor is not None:
            submit: Callable[..., Any] = cast(Executor, executor).submit
            yield partial(_on_executor, partial(submit, run_if_same(plugins)), Future.result)
        elif workers is None:
            yield _AsNeeded(stack)
        elif workers > 1:
            # The pool ends by killing its workers, so its tasks need no cancelling.
            pool = stack.enter_context(process_pool.start_pool(workers))
            yield lambda tasks, count: _in_order(tasks, pool.submit)
        else:
            yield in_this_process


class _AsNeeded:
    """Works here while it times the tasks, and hands the rest to a pool if that is quicker."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._pool: Executor | None = None

    def __call__(self, tasks: Iterable[Callable[[], T]], count: int, /) -> Iterator[T]:
        left, seconds = iter(tasks), []
        while self._pool is None and (task := next(left, None)):
            start = time.perf_counter()
            result = task()
            seconds.append(time.perf_counter() - start)
            yield result
            if (workers := process_pool.worth_starting(seconds, count - len(seconds))) > 1:
                try:
                    self._pool = self._stack.enter_context(process_pool.start_pool(workers))
                except (OSError, NotImplementedError):
                    break
        unfinished: deque[Callable[[], T]] = deque()
        # Nobody asked for processes, so if they cannot do the work, it is done here.
        if self._pool is not None:
            with suppress(BrokenExecutor, pickle.PicklingError):
                for result in _in_order(_noted(left, unfinished), self._pool.submit):
                    unfinished.popleft()
                    yield result
        yield from (task() for task in chain(unfinished, left))


def _noted(items: Iterable[T], notes: deque[T]) -> Iterator[T]:
    for item in items:
        notes.append(item)
        yield item


def _on_executor(
    submit: Callable[[Callable[[], T]], Any],
    result_of: Callable[[Any], T],
    tasks: Iterable[Callable[[], T]],
    count: int,
    /,
) -> Iterator[T]:
    submitted: WeakSet[Future[T]] = WeakSet()

    def submit_and_note(task: Callable[[], T]) -> Any:
        # A Dask client drops a task once nothing refers to its future, so that needs no cancelling.
        if isinstance(future := submit(task), Future):
            submitted.add(future)
        return future

    try:
        yield from _in_order(tasks, submit_and_note, result_of)
    finally:
        for future in list(submitted):
            future.cancel()


def _in_order(
    tasks: Iterable[Callable[[], T]],
    submit: Callable[[Callable[[], T]], Future[T]],
    result_of: Callable[[Future[T]], T] = Future.result,
) -> Iterator[T]:
    pending: deque[Future[T]] = deque()
    for task in tasks:
        pending.append(submit(task))
        if len(pending) >= _IN_FLIGHT:
            yield result_of(pending.popleft())
    while pending:
        yield result_of(pending.popleft())


@contextmanager
def _deaths_explained() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise TailcheckError(
            f"a worker process died ({type(error).__name__}). It may have run out of memory: "
            "try fewer workers."
        ) from None
