"""Lay a view out for a terminal. All text goes in as `Text`, so none of it is read as markup."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO

from rich.cells import cell_len, chop_cells
from rich.console import Console, RenderableType
from rich.text import Text

from tailcheck._output.text.blocks import SPARE_COLUMNS, WIDTH, Block, Marked, holds_words
from tailcheck._output.text.safe_text import printable

_PIPED_WIDTH = 120
_NARROWEST_COLUMN = 10
_GAP = "  "
_STYLES = {"act": "bold red", "watch": "bold yellow", "faint": "dim"}


def text(words: str, style: str = "") -> Text:
    return Text(printable(words), style=style)


def show(view: Iterable[RenderableType], stream: IO[str]) -> None:
    # In a notebook, Rich would otherwise display each part at once and write nothing.
    width = None if stream.isatty() else _PIPED_WIDTH
    console = Console(file=stream, width=width, force_jupyter=False)
    for part in view:
        # Lines stay whole when piped, for grep; in a terminal they wrap at words.
        console.print(part, soft_wrap=isinstance(part, Text) and not stream.isatty())


def as_text(view: Iterable[RenderableType]) -> str:
    stream = io.StringIO()
    show(view, stream)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def width_of(stream: IO[str] | None, verbose: bool) -> int | None:
    """None keeps lines whole, so that grep finds the detail in a file or a pipe."""
    if stream is not None and stream.isatty():
        return Console(file=stream).width
    if verbose:
        return None
    columns = os.environ.get("COLUMNS", "")
    return min(int(columns) or WIDTH, WIDTH) if columns.isdecimal() else WIDTH


def laid_out(blocks: Iterable[Block], width: int | None) -> Iterator[Text]:
    for block in blocks:
        if isinstance(block, str):
            yield Text("\n".join(wrapped(printable(block), width)), style=_style(block))
        else:
            yield grid(*block, width=width)


def _style(cell: str) -> str:
    return _STYLES.get(cell.tone, "bold") if isinstance(cell, Marked) else ""


def wrapped(line: str, width: int | None, is_cell: bool = False) -> list[str]:
    """Break at the end of a sentence if that costs no line, and never after a flag.

    Outside a table the later lines are indented, and a long word, such as a path, stays whole.
    """
    if width is None or cell_len(line) <= width:
        return [line]
    indent = line[: len(line) - len(line.lstrip(" "))]
    hang = "" if is_cell else _GAP
    room = max(width - len(indent + hang), 1)

    def filled(pieces: Iterable[str]) -> list[str]:
        lines = [""]
        for piece in pieces:
            joined = f"{lines[-1]} {piece}".lstrip(" ")
            fits = cell_len(joined) <= room + len(hang) * (len(lines) == 1)
            lines[-1:] = [joined] if fits or not lines[-1] else [lines[-1], piece]
        return lines

    words = re.findall(r"--[a-z-]+ [^ ]+|[^ ]+", line)
    lines = filled(
        [part for each in words for part in chop_cells(each, room)] if is_cell else words
    )
    sentences = re.split(r"(?<=[.?]) (?=[A-Z])", line.strip(" "))
    if max(map(cell_len, sentences)) <= room and len(filled(sentences)) <= len(lines):
        lines = filled(sentences)
    return [indent + hang * bool(number) + each for number, each in enumerate(lines)]


def grid(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    is_left: Callable[[str], bool] = holds_words,
    width: int | None = None,
) -> Text:
    """A plain table. Rich's own takes seconds to lay out ten thousand rows."""
    cells = [[printable(cell).replace("\n", "\\n") for cell in row] for row in (headers, *rows)]
    lefts = list(map(is_left, headers))
    natural = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    widths = _fitted(headers, natural, lefts, width)
    lines, spans, start = [], [], 0
    for row, written in zip(cells, (headers, *rows), strict=True):
        parts = {n: wrapped(row[n], own, is_cell=True) for n, own in widths.items()}
        for depth in range(max(map(len, parts.values()), default=0)):
            line = ""
            for n, own in parts.items():
                part = own[depth] if depth < len(own) else ""
                space = " " * (widths[n] - cell_len(part))
                at = start + len(line) + (0 if lefts[n] else len(space))
                if part and (style := _style(written[n]) or "bold" * (written is headers)):
                    spans.append((style, at, at + len(part.rstrip())))
                line += (part + space if lefts[n] else space + part) + _GAP
            lines.append(line.rstrip())
            start += len(lines[-1]) + 1
    table = Text("\n".join(lines))
    for span in spans:
        table.stylize(*span)
    return table


def _fitted(
    headers: Sequence[str], natural: Sequence[int], lefts: Sequence[bool], most: int | None
) -> dict[int, int]:
    """By column, its width. Spare columns go first, and then the widest columns of words wrap.

    A table that cannot be made to fit stays as it is.
    """
    widths = dict(enumerate(natural))

    def excess() -> int:
        return 0 if most is None else sum(widths.values()) + len(_GAP) * (len(widths) - 1) - most

    for number, header in enumerate(headers):
        if header in SPARE_COLUMNS and excess() > 0:
            del widths[number]
    while excess() > 0:
        widest = max(widths, key=lambda n: widths[n] * lefts[n])
        if not lefts[widest] or widths[widest] <= _NARROWEST_COLUMN:
            return dict(enumerate(natural))
        widths[widest] -= 1
    return widths
