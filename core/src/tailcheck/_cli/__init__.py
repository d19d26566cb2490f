"""The command line as a process: its streams, signals and exit status."""

import atexit
import gc
import io
import os
import signal
import sys
from threading import current_thread, main_thread
from typing import Annotated

import typer

from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception
from tailcheck._base.spelling import on_the_command_line
from tailcheck._cli import commands as commands  # It registers them with the app.
from tailcheck._cli import streams
from tailcheck._cli.flags import app as app
from tailcheck._cli.streams import complain


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"tailcheck {metadata.version('tailcheck-core')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Backtest VaR, expected shortfall and forecast distributions.

    Exit status: 0 it ran; 1 a gate of --fail-on or a check failed; 2 bad input or configuration;
    3 a plugin failed.
    """


class _Terminated(BaseException):
    """Not a `SystemExit`, which would be taken for a plugin's failure."""


def _terminate(*_: object) -> None:
    """Unwind, so that workers are stopped and no file is left half written."""
    raise _Terminated


def main() -> None:
    if sys.stderr is None:
        # It was closed, as by 2>&-. Without this, `print` would send warnings among the results.
        streams.discard_standard_error()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing NumPy and pandas makes a million objects that all stay. Scanning them for cycles,
    # during the imports and again at exit, would take a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL and current_thread() is main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    try:
        with on_the_command_line():
            app()
    except _Terminated:
        sys.exit(streams.TERMINATED)
    except KeyboardInterrupt:
        sys.exit(streams.INTERRUPTED)
    except TailcheckError as error:
        complain("Error", str(error))
        sys.exit(
            streams.PLUGIN_FAILED if isinstance(error, PluginUnavailable) else streams.BAD_INPUT
        )
    except Exception as error:
        if os.environ.get("TAILCHECK_DEBUG"):
            raise
        hint = "Set TAILCHECK_DEBUG=1 for the traceback, and please report it."
        complain("Internal error", f"{describe_exception(error)}. {hint}")
        sys.exit(streams.INTERNAL_ERROR)
