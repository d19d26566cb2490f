"""Worker processes on this machine: when they pay, and how they start and end."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager

_START_SECONDS = 2.0
_PARENT_CHECK_SECONDS = 0.25


def worth_starting(seconds: Sequence[float], tasks_left: int) -> int:
    """How many workers to start, given the times of the tasks so far; 1 if none would pay."""
    if len(seconds) < 2 or (spent := sum(seconds)) < _START_SECONDS / 2:
        return 1
    usual = (spent - seconds[0]) / (len(seconds) - 1)
    # Each worker repeats the first task's simulations, which the later tasks shared.
    cost = _START_SECONDS + max(seconds[0] - usual, 0)
    left = usual * tasks_left
    if left < 2 * cost:
        return 1
    workers = min(_free_cores(), tasks_left, int(left / _START_SECONDS))
    return workers if left - left / workers > cost + _START_SECONDS else 1


def _free_cores() -> int:
    """In another program's worker there are none: that program has shared them out already."""
    from loky import cpu_count

    return 1 if multiprocessing.parent_process() else int(cpu_count())


@contextmanager
def start_pool(workers: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky needs no __main__ guard and can send a notebook's classes.
    from loky import ProcessPoolExecutor

    with _interrupts_ignored():
        pool = ProcessPoolExecutor(
            workers,
            initializer=_prepare_worker,
            initargs=(os.getpid(),),
            # A worker's growing cache of null distributions is not a leak to restart it for.
            env={"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"},
        )
        pool.submit(int)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _prepare_worker(parent: int) -> None:
    # A plugin's prints must stay out of the results.
    sys.stdout = sys.stderr
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers. They then pass to another process."""
    while os.getppid() == parent or sys.platform == "win32":
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)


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
