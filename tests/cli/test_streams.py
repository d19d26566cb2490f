"""A scheduler's standard streams: logs that are added to, closed, full, or in an old code page."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.support import normal_model

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's /dev")


@pytest.fixture
def shell(tmp_path):
    """Runs a backtest that rejects and warns, followed by the given words."""
    normal_model(scale=2).assign(es_975=1.0).to_csv(tmp_path / "data.csv", index=False)

    def call(words, **environment):
        program = f"{shlex.quote(sys.executable)} -m tailcheck run data.csv --test kupiec"
        return subprocess.run(
            ["bash", "-c", f"{program} {words}"],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            check=False,
        )

    return call


@pytest.mark.parametrize(
    "words", ["-o /dev/stdout >> log", "-o /dev/stderr 2>> log", "-o /dev/fd/3 3>> log"]
)
def test_a_log_is_added_to(shell, tmp_path, words):
    (tmp_path / "log").write_text("last night\n")
    assert shell(words).returncode == 0
    log = (tmp_path / "log").read_text()
    assert log.startswith("last night\n")
    assert "NEEDS ACTION. Rejected" in log


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", "2</dev/null"])
def test_a_standard_error_that_takes_nothing_changes_nothing(shell, redirection):
    done = shell(f"--format json {redirection}")
    assert (done.returncode, done.stdout[:1]) == (0, b"{")
    assert shell(f"--battery nothing {redirection}").returncode == 2


def test_a_closed_standard_output_is_named(shell):
    done = shell(">&-")
    assert done.returncode == 2
    assert b"standard output is closed" in done.stderr


def test_a_windows_pipe_gets_plain_lines(shell):
    table = shell("", PYTHONIOENCODING="cp1252").stdout
    assert b"kupiec" in table
    assert b"\\u" not in table
