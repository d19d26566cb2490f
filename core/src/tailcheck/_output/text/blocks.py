"""What a view is made of: lines and tables. A terminal, a notebook and a page each lay them out."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from tailcheck._records.run import Standing

WIDTH = 100
"""The columns that an answer is written for."""

Tone: TypeAlias = Standing | Literal["title", "strong", "faint"]
Table: TypeAlias = tuple[list[str], list[list[str]]]
"""Headers and rows."""

Block: TypeAlias = str | Table
"""An empty line parts two paragraphs."""

SPARE_COLUMNS = ("VaR needed", "What it checks", "Mean score", "Long run")
"""Where a table is too wide, these go before any cell is wrapped."""

_WORD_COLUMNS = frozenset(
    {"Desk", "Period", "Battery", "Standing", "Why", "Verdict", "Test", "Rule"}
    | {"Outcome", "What it checks", "What it counted", "P&L", "Date", "Status", "Comment"}
    | {"Model", "These days", "Long run", "Zone", "Textbook test", "First model", "Led"}
    | {"Worse on these days", "Worse on those days", "In the long run", "Long-run test"}
    | {"Was", "Now", "Of", "Gate", "Exception", "VaR needed (90% interval)", ""}
)


class Marked(str):
    """Text with a tone, which a terminal shows as a style and a page as a class."""

    tone: Tone = "strong"


class Alarm(Marked):
    """Text that should stand out in a workbook too, such as a breach."""


def marked(text: str, tone: Tone) -> Marked:
    found = Marked(text)
    found.tone = tone
    return found


def holds_words(header: str) -> bool:
    """Such a column is aligned to the left. A marked header is a heading over names."""
    return header in _WORD_COLUMNS or isinstance(header, Marked)


def table_of(columns: Mapping[str, Sequence[str]]) -> Table:
    """Without the columns that are empty."""
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    return list(kept), [list(row) for row in zip(*kept.values(), strict=True)]


def height_of(blocks: Sequence[Block]) -> int:
    """About how many lines they take."""
    return sum(1 + (len(b) // WIDTH if isinstance(b, str) else len(b[1])) for b in blocks)
