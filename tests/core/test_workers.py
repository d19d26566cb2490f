"""Worker processes and Dask clusters."""

import os
import pty
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import tailcheck as tc
from tests.support import EXAMPLES, ROOT, cli, registry

STUDY = {
    "scenario": ["t5", "vt-arma", "panel:portfolios=3"],
    "days": [250, 400],
    "replications": 48,
    "battery": "default",
    "simulations": 199,
}


def test_workers_and_executors_change_no_digit():
    alone = tc.power(registry=registry(), **STUDY).to_json()
    assert tc.power(registry=registry(), workers=2, **STUDY).to_json() == alone
    with ThreadPoolExecutor(4) as threads:
        assert tc.power(registry=registry(), executor=threads, **STUDY).to_json() == alone


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_dask_cluster_that_loses_a_worker_changes_no_digit():
    from distributed import Client, LocalCluster

    study = STUDY | {"replications": 400}
    with (
        LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
        ) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        workers = [
            subprocess.Popen([*start, f"--name={n}"], stderr=subprocess.DEVNULL) for n in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=120)
            (doomed,) = (
                state for state in cluster.scheduler.workers.values() if str(state.name) == "0"
            )
            lost = threading.Event()

            def lose_a_busy_worker():
                wait_for(lambda: doomed.has_what and doomed.processing)
                workers[0].kill()
                lost.set()

            threading.Thread(target=lose_a_busy_worker, daemon=True).start()
            flags = [f"--scenario={name}" for name in study["scenario"]] + [
                "--days=250,400",
                "--replications=400",
                "--simulations=199",
            ]
            done = cli("power", *flags, "--format=json", "--scheduler", address)
            assert lost.is_set()
            assert done.stdout == tc.power(registry=registry(), **study).to_json()
            backtest = ("run", EXAMPLES / "portfolios.csv", "--simulations=199", "--format=json")
            assert cli(*backtest, "--scheduler", address).stdout == cli(*backtest).stdout
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_terminal_shows_progress_and_ctrl_c_is_clean(workers):
    reader, terminal = pty.openpty()
    process = subprocess.Popen(
        [
            sys.executable,
            "-m",
            "tailcheck",
            "power",
            "--scenario=t5",
            "--test=kupiec",
            "--replications=10000000",
            f"--workers={workers}",
        ],
        cwd=ROOT,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        start_new_session=True,
    )
    os.close(terminal)
    shown = b""
    while b" 1%" not in shown:
        shown += os.read(reader, 4096)
    os.killpg(process.pid, signal.SIGINT)
    # The terminal closes only when the last worker has gone.
    with suppress(OSError):
        while more := os.read(reader, 4096):
            shown += more
    os.close(reader)
    assert (process.communicate()[0], process.returncode) == (b"", 130)
    assert b"Simulating" in shown
    assert b"Traceback" not in shown
    assert b"Warning" not in shown
