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
from types import SimpleNamespace

import pytest

import tailcheck as tc
from tailcheck._engine.workers import process_pool
from tests.support import (
    ROOT,
    cli,
    install_plugin,
    normal_model,
    plugin_source,
    registry,
    run,
    strict_json,
)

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


class Whereabouts(tc.Statistic):
    name = "whereabouts"

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

    def compute(self, sample):
        return sample.pit.mean(axis=1)

    def details(self, sample):
        return {"process": os.getpid()}


def processes_used(test, **options):
    frame = normal_model(50, portfolios=list("ABCDEF"))
    results = run(frame[frame.index % 50 >= frame.index // 50], test, **options)
    assert len(results) == 6
    return [each.details["process"] for each in results]


@pytest.fixture
def every_run_is_long(monkeypatch):
    monkeypatch.setattr(process_pool, "worth_starting", lambda seconds, left: len(seconds))


def test_a_small_run_starts_no_process(monkeypatch):
    monkeypatch.setattr(process_pool, "start_pool", None)
    assert set(processes_used(Whereabouts())) == {os.getpid()}


def test_a_long_run_hands_the_rest_to_workers_unless_told_not_to(every_run_is_long):
    used = processes_used(Whereabouts())
    assert [each == os.getpid() for each in used] == [True] * 2 + [False] * 4
    assert set(processes_used(Whereabouts(), workers=1)) == {os.getpid()}


def test_what_cannot_be_sent_to_workers_that_nobody_asked_for_runs_here(every_run_is_long):
    class Connected(Whereabouts):
        def __reduce__(self):
            raise TypeError("cannot pickle a database connection")

    assert set(processes_used(Connected())) == {os.getpid()}


@pytest.mark.parametrize(
    ("seconds", "left", "workers"),
    [
        ([0.01] * 50, 10_000, 1),  # Too early to tell.
        ([0.5] * 4, 4, 1),  # Nearly done.
        ([0.5] * 4, 400, 8),
        ([30, 30], 3, 3),
        ([20, 0.5], 20, 1),  # Each worker would repeat the first task's simulations.
    ],
)
def test_workers_start_where_they_pay(monkeypatch, seconds, left, workers):
    monkeypatch.setattr(process_pool, "_free_cores", lambda: 8)
    assert process_pool.worth_starting(seconds, left) == workers


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_workers_end_with_the_command_and_their_prints_stay_out_of_its_results(
    tmp_path, sent, status
):
    body = "print('working', flush=True); __import__('time').sleep(600)"
    install_plugin(tmp_path, "own", plugin_source("own", body))
    process = subprocess.Popen(
        [sys.executable, "-m", "tailcheck", "power", "--scenario=t5", "--test=own", "--workers=2"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    assert "working" in process.stderr.readline()
    process.send_signal(sent)
    # The pipes close only when the last worker has gone.
    out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (status, "")
    assert "Traceback" not in err


def test_replications_have_a_limit(command):
    done = command("power", "--scenario=t5", f"--replications={10**12}")
    assert (done.status, "past the limit of 10,000,000" in done.err) == (2, True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def cluster():
    """A scheduler in this process, and a way to add workers that have the given import path."""
    from distributed import Client, LocalCluster

    workers = []

    def add_workers(count=1, path=None):
        for _ in range(count):
            command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
            command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
            workers.append(
                subprocess.Popen(
                    [*command, f"--name={len(workers)}"],
                    env=os.environ | ({"PYTHONPATH": str(path)} if path else {}),
                    stderr=subprocess.DEVNULL,
                )
            )
        client.wait_for_workers(len(workers), timeout=120)
        return workers

    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local,
        Client(local) as client,
    ):
        try:
            yield SimpleNamespace(
                address=local.scheduler_address,
                scheduler=local.scheduler,
                client=client,
                add_workers=add_workers,
            )
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_dask_cluster_that_loses_a_worker_changes_no_digit(cluster):
    study, workers = STUDY | {"replications": 400}, cluster.add_workers(2)
    (doomed,) = (state for state in cluster.scheduler.workers.values() if str(state.name) == "0")
    lost = threading.Event()

    def lose_a_busy_worker():
        wait_for(lambda: doomed.has_what and doomed.processing)
        workers[0].kill()
        lost.set()

    threading.Thread(target=lose_a_busy_worker, daemon=True).start()
    flags = [f"--scenario={name}" for name in study["scenario"]]
    flags += ["--days=250,400", "--replications=400", "--simulations=199"]
    done = cli("power", *flags, "--format=json", "--scheduler", cluster.address)
    assert lost.is_set()
    assert done.stdout == tc.power(registry=registry(), **study).to_json()


def test_a_ragged_book_gets_the_digits_of_one_process_on_workers_and_on_dask(cluster, tmp_path):
    names = [f"desk {number}" for number in range(24)]
    frame = normal_model(120, portfolios=names)
    frame = frame[frame.index % 120 >= frame.index // 120 % 6]
    frame.loc[frame.index[::400], "pit"] = None
    # Only simulated tests see this desk's fault, so its q-value needs further draws.
    frame.loc[frame["portfolio"] == names[0], "pit"] **= 0.05
    frame[["date", "portfolio", "pit"]].to_csv(tmp_path / "book.csv", index=False)
    tests = "--test=ZU:window=wide", "--test=berkowitz", "--test=DQ", "--test=gmm"
    arguments = "run", tmp_path / "book.csv", *tests, "--significance=0.02", "--format=json"
    alone = cli(*arguments, "--workers=1").stdout
    assert strict_json(alone)["verdicts"][0]["refined"]["simulations"] > 9999
    assert cli(*arguments, "--workers=3").stdout == alone
    cluster.add_workers(2)
    assert cli(*arguments, "--scheduler", cluster.address).stdout == alone


def test_a_client_does_the_work_and_its_executor_keeps_its_options(cluster):
    from distributed import Client

    workers = [worker.pid for worker in cluster.add_workers(2, path=ROOT)]
    assert set(processes_used(Whereabouts(), executor=cluster.client)) <= set(workers)
    # This one becomes the default client, though it is not the executors'.
    with Client(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"):
        for address, process in cluster.client.run(os.getpid).items():
            executor = cluster.client.get_executor(workers=[address])
            assert set(processes_used(Whereabouts(), executor=executor)) == {process}


class Deadly(Whereabouts):
    def compute(self, sample):
        os._exit(1)


@pytest.fixture(params=["client", pytest.param("executor", marks=pytest.mark.long)])
def dask(request, cluster):
    """Each thing of Dask's that `executor=` takes."""
    return cluster.client if request.param == "client" else cluster.client.get_executor()


@pytest.mark.parametrize(
    ("tries", "cause"), [(0, "killed every Dask worker that tried it"), (3, "lost its last worker")]
)
def test_a_cluster_that_cannot_finish_says_so(cluster, dask, monkeypatch, tries, cause):
    monkeypatch.setattr("tailcheck._engine.workers.cluster._NO_WORKERS_SECONDS", 2)
    cluster.scheduler.allowed_failures = tries
    cluster.add_workers(path=ROOT)
    with pytest.raises(tc.TailcheckError, match=cause):
        run(normal_model(), Deadly(), executor=dask)


@pytest.mark.parametrize(
    ("difference", "cause"),
    [
        ("plugin", "has plugin own 2.0, not 1.0"),
        ("no plugin", "cannot load the tests: No module named 'tailcheck_own'"),
        ("core", "has tailcheck-core 0.0.1, not "),
        ("libraries", "has numpy 2.0.1, not .*; scipy 1.0.1, not "),
    ],
)
def test_a_worker_with_other_software_is_refused(cluster, plugin_folder, difference, cause):
    install_plugin(plugin_folder, "own", plugin_source("own"), "1.0")
    (theirs := plugin_folder / "worker").mkdir()
    if difference != "no plugin":
        install_plugin(
            theirs, "own", plugin_source("own"), "2.0" if difference == "plugin" else "1.0"
        )
    if difference == "core":
        (record := theirs / "tailcheck_core-0.0.1.dist-info").mkdir()
        (record / "METADATA").write_text("Name: tailcheck-core\nVersion: 0.0.1\n")
    if difference == "libraries":
        patch = "import numpy, scipy\nnumpy.__version__, scipy.__version__ = '2.0.1', '1.0.1'"
        (theirs / "sitecustomize.py").write_text(patch)
    cluster.add_workers(path=theirs)
    for executor in (cluster.client, cluster.client.get_executor()):
        with pytest.raises(tc.TailcheckError, match=cause):
            run(normal_model(), "own", registry=tc.Registry(), executor=executor)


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
        # A shell starts a background job with SIGINT ignored, and its children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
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
