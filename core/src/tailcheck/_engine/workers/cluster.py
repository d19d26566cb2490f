"""Dask clusters: connect to one, and notice when it can no longer finish the work."""

import logging
import pickle
import socket
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import metadata
from typing import Any

from tailcheck._base.errors import TailcheckError
from tailcheck._engine.workers.versions import ADVICE

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
# Long enough for Dask to restart a worker that died.
_NO_WORKERS_SECONDS = 30
_LOOK_SECONDS = 1
_FETCH_SECONDS = 120


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise TailcheckError("--scheduler needs Dask. Run `pip install distributed`.") from None
    # Dask logs a traceback for each failure that is explained below.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TailcheckError(
            f"cannot reach a Dask scheduler at {address!r}: {error}. "
            "Give its address as tcp://HOST:PORT."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise TailcheckError(
                f"the scheduler at {address!r} has no workers. Start some."
            ) from None
        yield client.get_executor(pure=False)


def is_dask(executor: Executor) -> bool:
    """If Dask was never imported, it cannot be."""
    module = sys.modules.get("distributed.cfexecutor")
    return module is not None and isinstance(executor, module.ClientExecutor)


class DaskWork:
    """Tasks on the client behind a Dask executor, whose own futures would wait for ever.

    Dask drops a task once nothing refers to its future, so none needs cancelling.
    """

    def __init__(self, executor: Any, run: Callable[[Callable[[], Any]], Any]) -> None:
        self._client, self._options = executor._client, executor._kwargs  # noqa: SLF001
        self._run = run
        with _failures_explained():
            self._check_core_versions()
            # A cluster that starts workers on demand may take any time over its first.
            self._last_seen = time.monotonic() if self._client.nthreads() else None

    def submit(self, task: Callable[[], Any]) -> Any:
        import cloudpickle

        # As bytes, since a worker that could not load a task by itself would simply die.
        packed = partial(_unpacked, cloudpickle.dumps(task))
        with _failures_explained():
            return self._client.submit(self._run, packed, **(self._options | {"pure": False}))

    def result_of(self, future: Any) -> Any:
        with _failures_explained():
            while True:
                with suppress(TimeoutError):
                    result = future.result(_FETCH_SECONDS if future.done() else _LOOK_SECONDS)
                    self._last_seen = time.monotonic()
                    return result
                self._check_for_workers()

    def _check_for_workers(self) -> None:
        if self._client.nthreads():
            self._last_seen = time.monotonic()
        elif self._last_seen and time.monotonic() - self._last_seen > _NO_WORKERS_SECONDS:
            raise TailcheckError(
                "the Dask cluster lost its last worker, and none came in "
                f"{_NO_WORKERS_SECONDS} seconds. Start some, and run again."
            )

    def _check_core_versions(self) -> None:
        """Another core might not even load a task, so this check uses nothing of ours."""
        own = metadata.version("tailcheck-core")
        answers = self._client.run(metadata.version, "tailcheck-core", on_error="return")
        for worker, found in answers.items():
            if found != own and not isinstance(found, OSError):
                has = f"tailcheck-core {found}" if isinstance(found, str) else "no tailcheck-core"
                raise TailcheckError(f"the worker at {worker} has {has}, not {own}. {ADVICE}")


def _unpacked(task: bytes) -> Any:
    try:
        loaded = pickle.loads(task)
    except (ImportError, AttributeError) as error:
        raise TailcheckError(
            f"a worker on {socket.gethostname()} cannot load the tests: {error}. {ADVICE}"
        ) from None
    return loaded()


@contextmanager
def _failures_explained() -> Iterator[None]:
    from distributed import KilledWorker, client

    # Older releases of Dask have no class of their own for this.
    closed = getattr(client, "ClosedClientError", OSError)

    try:
        yield
    except KilledWorker:
        raise TailcheckError(
            "one part of the work killed every Dask worker that tried it. They may have run out "
            "of memory: raise their memory limit, or give each fewer threads."
        ) from None
    except (OSError, CancelledError, closed):
        raise TailcheckError(
            "the Dask scheduler was lost, or dropped the work. Check the cluster, and run again."
        ) from None
    except RuntimeError as error:
        if "deserialization of the task graph" not in str(error):
            raise
        raise TailcheckError(
            "the Dask scheduler cannot load the work. Install the same tailcheck there too."
        ) from None
