"""Where a command's results go. It is settled before the work starts, so that none is lost."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tailcheck._cli.reporting import emit, working
from tailcheck._interfaces.io.formats import OutputFormat
from tailcheck._output.html.letterhead import Letterhead, letterhead_of
from tailcheck._output.output_formats import choose_format, render
from tailcheck._registry.configuration import Configuration


@dataclass(frozen=True)
class Outputs:
    form: OutputFormat
    output: Path | None
    letterhead: Letterhead

    def write(self, results: Any) -> None:
        with working():
            content = render(self.form, results, self.output)
        emit(content, self.output)


def outputs_for(
    command: str, found: Configuration, name: str | None, output: Path | None, report: Path | None
) -> Outputs:
    form = choose_format(name, output, command, found.plugins.values("format"))
    return Outputs(form, output, letterhead_of(found.branding() if report else None))
