"""The command line. Commands import their work lazily, so that `--help` is instant."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from threading import current_thread, main_thread
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tailcheck._base.errors import PluginUnavailable, TailcheckError, describe_exception
from tailcheck._cli import backtesting, installed, saved, simulating
from tailcheck._cli.flags import CommandWithHeadings
from tailcheck._cli.reporting import (
    BAD_INPUT,
    INTERNAL_ERROR,
    INTERRUPTED,
    PLUGIN_FAILED,
    TERMINATED,
    complain,
    discard_standard_error,
)


class _Commands(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        """With a default of None, typer would import pydantic before any command's --help."""
        option: Any = super().get_help_option(ctx)
        option.default = False
        return option


app = typer.Typer(
    cls=_Commands,
    name="tailcheck",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": backtesting.run,
    "inspect": backtesting.inspect,
    "compare": backtesting.compare,
    "verify": saved.verify,
    "diff": saved.diff,
    "power": simulating.power,
    "forecast": simulating.forecast,
    "examples": installed.examples,
    "list": installed.list_installed,
    "describe": installed.describe,
    "schema": installed.schema,
    "new-plugin": installed.new_plugin,
    "check-plugin": installed.check_plugin,
}
for _name, _command in _COMMANDS.items():
    app.command(_name, cls=CommandWithHeadings)(_command)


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
        discard_standard_error()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing NumPy and pandas makes a million objects that all stay. Scanning them for cycles,
    # during the imports and again at exit, would take a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL and current_thread() is main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    try:
        app()
    except _Terminated:
        sys.exit(TERMINATED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except TailcheckError as error:
        complain("Error", str(error))
        sys.exit(PLUGIN_FAILED if isinstance(error, PluginUnavailable) else BAD_INPUT)
    except Exception as error:
        if os.environ.get("TAILCHECK_DEBUG"):
            raise
        hint = "Set TAILCHECK_DEBUG=1 for the traceback, and please report it."
        complain("Internal error", f"{describe_exception(error)}. {hint}")
        sys.exit(INTERNAL_ERROR)
