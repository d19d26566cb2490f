"""Tell the tables that only comment on days from those that hold the data."""

from collections.abc import Collection, Sequence

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import ACTUAL
from tailcheck._reading.cells.kinds import column_content
from tailcheck._reading.cells.table import Table
from tailcheck._reading.headers.matching import ANNOTATIONS, Vocabulary, compact
from tailcheck._reading.layout.columns import Layout, labels_alone


def comment_layouts(
    tables: Sequence[Table], named: Collection[Table], vocabulary: Vocabulary
) -> list[Layout]:
    """Those that the `comments` option `named`, and those that plainly hold nothing else."""
    found = [table for table in tables if table in named or _only_comments(table, vocabulary)]
    if len(found) == len(tables):
        found = list(named)
    layouts = [labels_alone(table, vocabulary) for table in found]
    for layout in layouts:
        name = layout.table.name
        if not layout.comments and layout.excluded is None:
            raise TailcheckError(
                f"{name} has no column `comment` or `excluded`. Name yours with "
                "--column comment=HEADER or --column excluded=HEADER."
            )
        if layout.date is None:
            raise TailcheckError(
                f"{name} has comments, but no date column. Name it with --column date=HEADER."
            )
    return layouts


def pnl_kind_column(table: Table) -> int | None:
    """By its header, or else by what it holds."""

    def holds_kinds(column: int) -> bool:
        texts = {text.lower() for text in table.sample(column)} - {""}
        return bool(texts) and texts <= {ACTUAL, "hypothetical"}

    named = [n for n, header in enumerate(table.headers) if compact(header) == "pnlkind"]
    return next(iter(named or filter(holds_kinds, range(len(table.headers)))), None)


def _only_comments(table: Table, vocabulary: Vocabulary) -> bool:
    def only_mentions_a_measure(column: int) -> bool:
        """As "Exception date" does."""
        roles = vocabulary.readings(table.addresses[column])
        is_named = bool(roles) and all(role.name for role in roles) and column != kind_column
        return is_named and column_content(table, column) in ("words", "dates")

    if not any(vocabulary.label_of(address) in ANNOTATIONS for address in table.addresses):
        return False
    kind_column = pnl_kind_column(table)
    others = [a for n, a in enumerate(table.addresses) if not only_mentions_a_measure(n)]
    return vocabulary.heads_a_log(others)
