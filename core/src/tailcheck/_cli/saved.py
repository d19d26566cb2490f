"""The commands that take saved results: `diff` and `verify`."""

from pathlib import Path
from typing import Annotated

import typer

from tailcheck._cli import flags as shared
from tailcheck._cli.flags import argument, flag
from tailcheck._cli.reporting import (
    REJECTED,
    check_destinations,
    emit,
    working,
)
from tailcheck._output.text.safe_text import printable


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


_SHOWN_DIFFERENCES = 200


_SHOWN_REWORDINGS = 10


def verify(
    result: Annotated[Path, argument("Saved from `run` or `compare`.", "RESULT.json")],
    files: shared.DataFiles,
    registry: shared.RegistryPath = None,
    vectors: Annotated[list[str] | None, flag("The vectors, if they have moved.", "FILE")] = None,
) -> None:
    """Recompute a saved result, and say that it agrees or what differs."""
    with working():
        from tailcheck._api import verify

        found = verify.verify(result, files, registry=registry, vectors=vectors or None)
    lines = [f"The data differ: {difference}." for difference in found.data]
    lines += [f"A version differs: {difference}." for difference in found.versions]
    lines += _some("The result differs", found.numbers, _SHOWN_DIFFERENCES)
    lines += _some("A method has since been corrected", found.corrections, _SHOWN_DIFFERENCES)
    if found.agrees:
        lines += _some("Wording differs, and is not judged", found.reworded, _SHOWN_REWORDINGS)
        lines.append(f"The result agrees: the same data give the same {found.compared:,} results.")
        if found.corrections:
            lines.append("That is with the methods of its own release. Run again for today's.")
        lines += [f"Not compared: {each}." for each in found.not_compared]
    elif not found.numbers:
        lines.append("The file is not the one that was tested, though it gives the same numbers.")
    emit(printable("\n".join(lines)) + "\n")
    if not found.agrees:
        raise typer.Exit(REJECTED)


def _some(label: str, items: list[str], most: int) -> list[str]:
    rest = [f"{label}: {len(items) - most:,} more."] * (len(items) > most)
    return [*(f"{label}: {each}." for each in items[:most]), *rest]
