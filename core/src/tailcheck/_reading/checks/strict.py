"""Strict reading: refuse a header that is not listed, and any convention that was guessed."""

from collections.abc import Sequence

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._reading.cells.table import Table
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.headers.matching import Vocabulary, fold
from tailcheck._reading.layout.columns import Layout
from tailcheck._registry.models import InputOptions

_FIX = "If the change is meant, `tailcheck inspect --no-strict` prints a new `input:` block."
_OF_A_LOG = ("comment", "excluded")


def check_headers_are_pinned(
    tables: Sequence[Table], of_logs: Sequence[str], vocabulary: Vocabulary, options: InputOptions
) -> None:
    """`columns` and `ignore` list exactly the headers. With no `columns`, standard names do.

    `of_logs` are the headers of the tables of comments, which need not all be listed.
    """
    listed = vocabulary.mapped.keys() | vocabulary.ignored
    found: dict[frozenset[str], Table] = {}
    for table in tables:
        columns = [n for n, header in enumerate(table.headers) if header or table.sample(n)]
        addresses = [table.addresses[column] for column in columns]
        found.setdefault(frozenset(map(fold, addresses)), table)
        new = [
            repr(address)
            for address in addresses
            if fold(address) not in listed
            and (options.columns or not vocabulary.is_standard(address))
        ]
        if new:
            raise TailcheckError(
                f"{table.name}: reading is strict, and neither `columns` nor `ignore` lists "
                f"{listing(new, 12)}. {_FIX}"
            )
    everything = frozenset().union(*found, map(fold, of_logs))
    written = [*(header for _, header in options.mapped_headers()), *options.ignore]
    if gone := [repr(header) for header in written if fold(header) not in everything]:
        of_comments = [header for name, header in options.mapped_headers() if name in _OF_A_LOG]
        if not of_logs and any(repr(header) in gone for header in of_comments):
            raise TailcheckError(
                f"reading is strict, and no file has the column {listing(gone, 12)}. If there is "
                f"a file of comments, give it too. {_FIX}"
            )
        raise TailcheckError(
            f"{tables[0].name}: reading is strict, and there is no column "
            f"{listing(gone, 12)}. {_FIX}"
        )
    for own, table in found.items():
        for other in found:
            if own < other:
                raise TailcheckError(
                    f"{table.name}: reading is strict, and it lacks "
                    f"{listing(sorted(other - own))}, which {found[other].name} has. "
                    "Give the files the same columns."
                )


def check_nothing_was_guessed(
    layouts: Sequence[Layout], data: Dataset, options: InputOptions
) -> None:
    guesses = [(layout.table.name, layout.table.settled) for layout in layouts]
    for name, settled in [*guesses, (data.name, data.settled)]:
        for option, value in settled.items():
            if getattr(options, option) is None:
                raise TailcheckError(
                    f"{name}: reading is strict, so `{option}` must be given. The data suggest "
                    f"`{option}: {value}`, which goes under `input:`."
                )
