"""The interfaces through which a plugin changes what tailcheck writes."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar


@dataclass(frozen=True, kw_only=True)
class OutputFormat:
    """A form in which results can be written, with `--format NAME` or with their `write` method."""

    name: str
    description: str
    write: Callable[[Any], Any]
    """Turns the results into text, or into bytes if the format is `binary`."""

    suffixes: Sequence[str] = ()
    """An output file with one of these endings, such as ".xml", needs no `--format`."""

    commands: Sequence[str] = ("run",)
    """Any of run, compare and power, which give it `Results`, `Comparison` and `PowerResults`."""

    binary: bool = False
    """True if it can go only to a file."""


@dataclass(frozen=True, kw_only=True)
class Branding:
    """The name and the logo at the head of every report."""

    institution: str = ""
    logo: str | os.PathLike[str] | None = None
    """A PNG, JPEG or SVG file of up to 1 MiB. The report holds a copy."""

    name: ClassVar[str] = "report"
