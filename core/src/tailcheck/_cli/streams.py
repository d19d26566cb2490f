"""Results go to standard output or a file; everything else goes to standard error."""

import io
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

import typer

from tailcheck._base.errors import TailcheckError, TailcheckWarning
from tailcheck._output.files.writing import check_writable, write_atomically
from tailcheck._output.text.safe_text import printable
from tailcheck._reading.files.containers import files_of

REJECTED, BAD_INPUT, PLUGIN_FAILED, INTERNAL_ERROR, INTERRUPTED = 1, 2, 3, 70, 130
TERMINATED = 143


def complain(label: str, *messages: str) -> None:
    for message in messages:
        try:
            print(f"{label}: {printable(message)}", file=sys.stderr, flush=True)
        except OSError:
            # Nobody is listening. The results and the exit status must still come out right.
            discard_standard_error()


def discard_standard_error() -> None:
    sys.stderr = _nowhere()


def _nowhere() -> TextIO:
    return Path(os.devnull).open("w", errors="ignore")


@contextmanager
def working() -> Iterator[None]:
    """Keep a plugin's prints out of the results. Our own warnings come from the results."""
    with redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.simplefilter("ignore", TailcheckWarning)
        yield


class Session:
    """A command's registry and outputs. They are settled before the work, so that none is lost."""

    def __init__(
        self,
        command: str,
        path: Path | None,
        form: str | None,
        output: Path | None,
        report: Path | None,
    ) -> None:
        from tailcheck._output.html.letterhead import letterhead_of
        from tailcheck._output.output_formats import choose_format
        from tailcheck._registry.configuration import Registry, configuration_of

        self.registry, self._output, self._report = Registry(path), output, report
        self.configuration = found = configuration_of(self.registry)
        self._form = choose_format(form, output, command, found.plugins.values("format"))
        self._letterhead = letterhead_of(found.branding() if report else None)
        self._failed_plots: list[str] = []

    def write(self, results: Any, exceptions: Path | None = None) -> None:
        from tailcheck._api.results import write_exceptions, write_report
        from tailcheck._output.output_formats import render

        complain("Warning", *results.warnings)
        with working():
            content = render(self._form, results, self._output)
        emit(content, self._output)
        write_exceptions(results, exceptions)
        if self._report is not None:
            with working():
                self._failed_plots = write_report(results, self._report, self._letterhead)
            complain("Warning", *self._failed_plots)
            complain("Report", str(self._report))

    def exit_on_failure(self, has_failed_tests: bool) -> None:
        """Of a plugin's test or plot, or of any plugin to load."""
        if has_failed_tests or self._failed_plots or self.configuration.plugins.failures:
            raise typer.Exit(PLUGIN_FAILED)


def check_destinations(
    outputs: Iterable[Path | None], data: Iterable[str], registry: Path | None
) -> None:
    paths = [path for path in outputs if path is not None]
    if len({path.resolve() for path in paths}) < len(paths):
        raise TailcheckError("two of the outputs name the same file. Give each its own.")
    inputs = [registry or Path("registry.yaml")]
    for name in data if paths else ():
        inputs += files_of(Path("/dev/stdin" if name == "-" else name))
    for path in paths:
        check_writable(path, inputs)


def emit(content: Any, output: Path | None = None) -> None:
    """To a file, text or bytes. To standard output, text or the parts of a terminal view."""
    if output is not None:
        write_atomically(output, content, [])
        return
    if sys.stdout is None:
        raise TailcheckError("cannot write the results: standard output is closed. Give --output.")
    if not isinstance(content, str):
        from tailcheck._output.terminal.results import as_text, show

        if sys.stdout.isatty():
            show(content, sys.stdout)
            return
        content = as_text(content, sys.stdout.encoding or "utf-8") + "\n"
    elif isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        # Data formats are UTF-8 in a pipe as in a file, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        sys.stdout.write(content)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        sys.stdout = _nowhere()
    except OSError as error:
        sys.stdout = _nowhere()
        raise TailcheckError(f"cannot write the results: {error.strerror}") from None
