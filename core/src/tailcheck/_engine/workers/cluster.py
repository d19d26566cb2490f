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
from typing import Any, Protocol

from tailcheck._base.errors import TailcheckError
from tailcheck._engine.workers.versions import ADVICE

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
# Long enough for Dask to restart a worker that died.
_NO_WORKERS_SECONDS = 30
_LOOK_SECONDS = 1
_FETCH_SECONDS = 120


class DaskClient(Protocol):
    """A `distributed.Client`. Dask is optional, so its own class cannot be named."""

    def nthreads(self) -> Any: ...


@contextmanager
def executor_at(address: str | None) -> Iterator[DaskClient | None]:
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
        yield client


def is_dask(executor: Executor | DaskClient) -> bool:
    """A client, or its `get_executor()`. If Dask was never imported, it is neither."""
    if "distributed" not in sys.modules:
        return False
    from distributed import Client, cfexecutor

    return isinstance(executor, Client | cfexecutor.ClientExecutor)


class DaskWork:
    """Tasks on a cluster, which is watched, since Dask's futures would wait for ever."""

    def __init__(self, executor: Any, run: Callable[[Callable[[], Any]], Any]) -> None:
        self._executor, self._run = executor, run
        with _failures_explained():
            self._client = _client_of(executor) if isinstance(executor, Executor) else executor
            if self._client is not None:
                self._check_core_versions()
                # A cluster that starts workers on demand may take any time over its first.
                self._last_seen = time.monotonic() if self._client.nthreads() else None

    def submit(self, task: Callable[[], Any]) -> Any:
        import cloudpickle

        # As bytes, since a worker that could not load a task by itself would simply die.
        packed = partial(_unpacked, cloudpickle.dumps(task))
        with _failures_explained():
            return self._executor.submit(self._run, packed, pure=False)

    def result_of(self, future: Any) -> Any:
        with _failures_explained():
            while True:
                with suppress(TimeoutError):
                    result = future.result(_FETCH_SECONDS if future.done() else _LOOK_SECONDS)
                    self._last_seen = time.monotonic()
                    return result
                if self._client is not None:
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


def _client_of(executor: Any) -> Any:
    """An executor does not give its client. The default one serves, if it has the same workers."""
    from distributed import default_client, get_worker

    try:
        client = default_client()
    except ValueError:
        return None
    address = executor.submit(lambda: get_worker().address, pure=False).result()
    return client if address in client.nthreads() else None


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
