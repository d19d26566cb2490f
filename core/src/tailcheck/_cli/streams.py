"""Results go to standard output or a file; everything else goes to standard error."""

import io
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from tailcheck._base.errors import TailcheckError, TailcheckWarning
from tailcheck._output.files.writing import check_report_name, check_writable, write_atomically
from tailcheck._output.text.safe_text import printable
from tailcheck._reading.files.containers import files_of

if TYPE_CHECKING:
    from tailcheck._interfaces.io.formats import OutputFormat

REJECTED, BAD_INPUT, PLUGIN_FAILED, INTERNAL_ERROR, INTERRUPTED = 1, 2, 3, 70, 130
TERMINATED = 143


def complain(label: str, *messages: str) -> None:
    for message in messages:
        _to_standard_error(f"{label}: {printable(message)}")


def _to_standard_error(content: str | Iterable[Any]) -> None:
    """Text, or the parts of a terminal view."""
    try:
        if isinstance(content, str):
            print(content, file=sys.stderr, flush=True)
        else:
            from tailcheck._output.terminal.results import as_text, show

            if sys.stderr.isatty():
                show(content, sys.stderr)
            else:
                print(as_text(content), file=sys.stderr, flush=True)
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
        verbose: bool | None = None,
        title: str | None = None,
    ) -> None:
        from tailcheck._api.results import letterhead_for
        from tailcheck._output.output_formats import choose_format, is_for_reading
        from tailcheck._registry.configuration import Registry, configuration_of

        check_report_name(report)
        self.registry, self._output, self._report = Registry(path), output, report
        self.configuration = found = configuration_of(self.registry)
        self._form = choose_format(form, output, command, found.plugins.values("format"))
        self._letterhead = letterhead_for(found if report else None, title)
        self._verbose = found.is_verbose(verbose)
        self.is_brief = not self._verbose and (output is not None or is_for_reading(self._form))
        """Whether a reader gets the answer alone, which is then kept to one screen."""
        self._failed_plots: list[str] = []

    def write(
        self, results: Any, exceptions: Path | None = None, keys: Collection[str] = ()
    ) -> None:
        """The answer comes first, and the warnings after it, even if it cannot be written.

        `keys` are the options that registry.yaml gave.
        """
        from tailcheck._api.results import write_exceptions, write_report

        try:
            deliver(results, self._form, self._output, self._verbose)
        finally:
            self.tell("Warning", *map(self.configuration.naming_keys(keys), results.warnings))
        write_exceptions(results, exceptions)
        if self._report is not None:
            with working():
                self._failed_plots = write_report(results, self._report, self._letterhead)
            self.tell("Warning", *self._failed_plots)
            complain("Report", str(self._report))

    def tell(self, label: str, *messages: str) -> None:
        from tailcheck._output.terminal.results import width_of, wrapped

        width = width_of(sys.stderr, verbose=not self.is_brief)
        for message in messages:
            _to_standard_error("\n".join(wrapped(printable(f"{label}: {message}"), width)))

    def exit_on_failure(self, has_failed_tests: bool) -> None:
        """Of a plugin's test or plot, or of any plugin to load."""
        if has_failed_tests or self._failed_plots or self.configuration.plugins.failures:
            raise typer.Exit(PLUGIN_FAILED)


def deliver(record: Any, form: "OutputFormat", output: Path | None, verbose: bool) -> None:
    """Write the results. If they go to a file, the answer goes to standard error."""
    from tailcheck._output.output_formats import render, view_of
    from tailcheck._output.terminal.results import laid_out, width_of

    with working():
        content = render(form, record, output, verbose)
    emit(content, output)
    if output is not None:
        _to_standard_error(laid_out(view_of(record, verbose), width_of(sys.stderr, verbose)))


def check_destinations(
    outputs: Iterable[Path | None], data: Iterable[str], registry: Path | None
) -> None:
    paths = [path for path in outputs if path is not None]
    if len({path.resolve() for path in paths}) < len(paths):
        raise TailcheckError("two of the outputs name the same file. Give each its own.")
    inputs = [registry or Path("registry.yaml")]
    for name in data if paths else ():
        inputs += files_of("/dev/stdin" if name == "-" else name)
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
        content = as_text(content) + "\n"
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
