"""Columns that a test asks for by a header of the user's, and that no plugin declares."""

from collections.abc import Sequence
from contextlib import suppress

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Column
from tailcheck._reading.cells.table import Table
from tailcheck._reading.headers.advice import column_name, ignore_flag
from tailcheck._reading.headers.matching import Vocabulary, compact, fold
from tailcheck._reading.layout.columns import Layout, find_layouts
from tailcheck._registry.models import InputOptions


def not_ignoring(options: InputOptions, named: Sequence[Column]) -> InputOptions:
    """`inspect` knows no tests, so the reading that it pins ignores the columns that they name."""
    by_header = {fold(each.name): each.name for each in named}
    revived = {by_header[fold(each)]: each for each in options.ignore if fold(each) in by_header}
    ignored = tuple(each for each in options.ignore if each not in revived.values())
    return options.model_copy(update={"ignore": ignored, "columns": revived | options.columns})


def check_they_are_spare(
    named: Sequence[Column],
    tables: Sequence[Table],
    others: Sequence[Column],
    options: InputOptions,
) -> None:
    """To name a column must not take it out of the part that it plays for the other tests."""
    names = {compact(each.name) for each in named}
    columns = {k: v for k, v in options.columns.items() if compact(k) not in names}
    mapped = [header for name, header in options.mapped_headers() if compact(name) in names]
    without = options.model_copy(update={"columns": columns, "ignore": (*options.ignore, *mapped)})
    layouts: list[Layout] = []
    # Whatever is wrong with these headers is reported by the reading itself.
    with suppress(TailcheckError):
        layouts, _ = find_layouts(tables, Vocabulary(others, without), without, None)
    for layout in layouts:
        for column, role in layout.roles().items():
            if compact(header := layout.table.headers[column]) in names:
                raise TailcheckError(
                    f"{layout.table.name}: a test asks for {header!r} as a column of its own, but "
                    f"that is read as {column_name(role)}. Copy it under another header; or, if "
                    f"it should play no other part, give {ignore_flag(header)}."
                )
