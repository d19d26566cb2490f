"""`diff`."""

from pathlib import Path
from typing import Annotated

import typer

from tailcheck._cli import options as shared
from tailcheck._cli.reporting import check_destinations, emit


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD.json", help="The earlier result of `run`.")],
    new: Annotated[Path, typer.Argument(metavar="NEW.json", help="The later one.")],
    output_format: shared.OutputFormat = None,
    output: shared.Output = None,
) -> None:
    """Say what changed between two saved results."""
    from tailcheck._api.results import load_with_provenance
    from tailcheck._output.diff.changes import find_changes
    from tailcheck._output.output_formats import choose_format, render

    form = choose_format(output_format, output, "diff")
    check_destinations([output], [str(old), str(new)], None)
    found = find_changes(load_with_provenance(old), load_with_provenance(new), str(old), str(new))
    emit(render(form, found, output), output)
