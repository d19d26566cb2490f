"""`diff`."""

from pathlib import Path
from typing import Annotated

from tailcheck._cli import flags as shared
from tailcheck._cli.flags import argument
from tailcheck._cli.reporting import check_destinations, emit


def diff(
    old: Annotated[Path, argument("The earlier result of `run`.", "OLD.json")],
    new: Annotated[Path, argument("The later one.", "NEW.json")],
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
