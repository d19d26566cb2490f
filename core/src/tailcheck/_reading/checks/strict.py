"""Strict reading: refuse a header that is not listed, and any convention that was guessed."""

from collections.abc import Sequence
from itertools import permutations

from tailcheck._base.errors import TailcheckError, listing, quoted
from tailcheck._reading.cells.table import Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import Vocabulary, fold
from tailcheck._reading.layout.columns import Layout

_FIX = "If the change is meant, `tailcheck inspect --no-strict` prints a new `input:` block."


def check_headers_are_pinned(
    tables: list[Table], of_logs: list[str], vocabulary: Vocabulary
) -> None:
    """`columns` and `ignore` list exactly the headers. With no `columns`, standard names do.

    `of_logs` are the headers of the tables of comments, which need not all be listed.
    """
    options, listed = vocabulary.options, vocabulary.mapped.keys() | vocabulary.ignored
    found: dict[frozenset[str], Table] = {}
    for table in tables:
        addresses = [table.addresses[column] for column in table.columns_in_use()]
        found.setdefault(frozenset(map(fold, addresses)), table)
        new = [address for address in addresses if fold(address) not in listed]
        if new := [each for each in new if options.columns or not vocabulary.is_standard(each)]:
            raise TailcheckError(
                f"{table.name}: reading is strict, and neither `columns` nor `ignore` lists "
                f"{quoted(new, 12)}. {_FIX}"
            )
    everything = frozenset().union(*found, map(fold, of_logs))
    written = [*(header for _, header in options.mapped_headers()), *options.ignore]
    if gone := [header for header in written if fold(header) not in everything]:
        problem = f"{tables[0].name}: reading is strict, and there is no column {quoted(gone, 12)}."
        of_comments = {h for name, h in options.mapped_headers() if name in ("comment", "excluded")}
        if not of_logs and of_comments & set(gone):
            problem = f"reading is strict, and no file has the column {quoted(gone, 12)}."
            problem += " If there is a file of comments, give it too."
        raise TailcheckError(f"{problem} {_FIX}")
    for own, other in permutations(found, 2):
        if own < other:
            raise TailcheckError(
                f"{found[own].name}: reading is strict, and it lacks "
                f"{listing(sorted(other - own))}, which {found[other].name} has. Give the files "
                "the same columns."
            )


def check_nothing_was_guessed(layouts: Sequence[Layout], data: Dataset) -> None:
    guesses = [(layout.table.name, layout.table.settled) for layout in layouts]
    for name, settled in [*guesses, (data.name, data.settled)]:
        for option, value in settled.items():
            if getattr(data.options, option) is None:
                raise TailcheckError(
                    f"{name}: reading is strict, so `{option}` must be given. The data suggest "
                    f"`{option}: {value}`, which goes under `input:`."
                )
