import contextlib
import gc
import io
import os
import sys
from functools import cache
from importlib import metadata
from types import SimpleNamespace

# Test processes run side by side, and would otherwise each start a thread per core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Otherwise the output would be wrapped for whichever terminal started the tests.
os.environ["COLUMNS"] = "100"

import numpy as np
import pytest
import typer.main

pytest.register_assert_rewrite("tests.support", "tests.documents")


def pytest_collection_modifyitems(items):
    """The longest tests come first, so that no process is left with one while the others idle."""
    items.sort(key=lambda item: item.path.name != "test_packaging.py")


def pytest_collection_finish():
    """The collector would otherwise walk every module and test again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _numpy_is_quiet_as_in_the_engine():
    with np.errstate(all="ignore"):
        yield


@pytest.fixture(autouse=True, scope="session")
def _start_up_once():
    """A real process builds its commands, and lists the installed packages, only once."""
    usual_path, listing = list(sys.path), metadata.entry_points
    remembered = cache(listing)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        patch.setattr(
            metadata,
            "entry_points",
            lambda **which: (remembered if sys.path == usual_path else listing)(**which),
        )
        yield


@pytest.fixture
def plugin_folder(tmp_path, monkeypatch):
    """A folder on the import path, whose modules are forgotten afterwards."""
    from tests.support import registry

    registry()  # The shared one must not first be made while a test's plugin is installed.
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.fixture
def command(monkeypatch):
    """Run the command line in this process, which saves its start-up time."""
    from tailcheck._cli import main

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["tailcheck", *map(str, arguments)])
        monkeypatch.delenv("TAILCHECK_DEBUG", raising=False)
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as stop,
        ):
            main()
        return SimpleNamespace(status=stop.value.code or 0, out=out.getvalue(), err=err.getvalue())

    return call
