"""The look of every figure, and fonts for names in any script.

It is set on each figure, and never in matplotlib's global settings, which other threads share.
"""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from markupsafe import Markup
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateFormatter, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text

from tailcheck._output.text.safe_text import printable

# Okabe and Ito's colours, each with its own dashes, so that colour is never the only signal.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#8a8f98"
COLOURS = [BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
DASHES: list[Any] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]

_FONT_SIZE = 9
_LONGEST_NAME = 30
# Python's warning filters are global too, so only one thread at a time may change them.
_SAVING = threading.Lock()


class _ShownFigure(Figure):
    """A notebook displays an ordinary figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return _saved(self, format="png", dpi=110)


@dataclass(frozen=True)
class Captioned:
    """A figure as a report shows it."""

    name: str
    title: str
    caption: str
    figure: Figure

    @cached_property
    def uri(self) -> str:
        return data_uri(self.figure)


class Figures(dict[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        image = Markup('<p><code>{0}</code></p><img alt="{0}" src="{1}">')
        return "".join(image.format(name, data_uri(figure)) for name, figure in self.items())


@contextmanager
def canvas() -> Iterator[tuple[Figure, Axes]]:
    """Once it has been drawn on, it gets its legend and its fonts."""
    figure = _ShownFigure(figsize=(8.6, 3.0), layout="constrained")
    axes = figure.subplots()
    axes.set_prop_cycle(color=COLOURS, linestyle=DASHES, linewidth=[1.3] * len(COLOURS))
    yield figure, axes
    if axes.get_legend() is None and axes.get_legend_handles_labels()[0]:
        # Beside the plot, where it hides nothing.
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3, fontsize=_FONT_SIZE)
    for each in figure.axes:
        _finish(each)
    for text in figure.findobj(Text):
        # A portfolio named $x^$ is a name, not a formula.
        text.set(parse_math=False, usetex=False)
        text.set_fontsize(min(float(text.get_fontsize()), _FONT_SIZE))
        if not text.get_text().isascii():
            text.set_fontfamily(_families_for(text.get_text()) or text.get_fontfamily())


def _finish(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(which="both", labelsize=_FONT_SIZE)
    if (legend := axes.get_legend()) is not None:
        legend.set_frame_on(False)
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), AutoDateFormatter):
            locator = axis.get_major_locator()
            axis.set_major_formatter(ConciseDateFormatter(locator, usetex=False))  # type: ignore[no-untyped-call]


def data_uri(figure: Figure) -> str:
    """SVG with its text as outlines, so that the page needs no font."""
    svg = _saved(figure, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    # Matplotlib gives shapes random ids. Numbering them makes two reports of one run the same.
    numbers: dict[bytes, int] = {}
    svg = re.sub(
        rb'(?:(?<=id=")|(?<=#))(?:[a-z]+|C[0-9a-f]+_[0-9a-f]+_)[0-9a-f]{10}(?=[")])',
        lambda found: b"s%d" % numbers.setdefault(found[0], len(numbers)),
        svg,
    )
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _saved(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with _SAVING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, **options)
    return buffer.getvalue()


_DEFAULT = "DejaVu Sans"
# Those that Linux, Windows and macOS commonly have.
_EAST_ASIAN = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei", "IPAGothic"),
    *("Microsoft YaHei", "Yu Gothic", "Meiryo", "Malgun Gothic", "SimHei"),
    *("Hiragino Sans", "Hiragino Sans GB", "PingFang SC", "Arial Unicode MS"),
)


def name_to_draw(name: str) -> str:
    """Cut to a label's length; empty if no font here can draw it."""
    short = printable(name)
    if len(short) > _LONGEST_NAME:
        # The end is kept, since a name's groups come first.
        short = "\N{HORIZONTAL ELLIPSIS}" + short[1 - _LONGEST_NAME :]
    return short if _families_for(short) else ""


def _families_for(text: str) -> list[str]:
    """The installed fonts that together can draw the text; none if they cannot."""
    needed = {_family_for(character) for character in text} | {_DEFAULT}
    return [] if None in needed else [each for each in (_DEFAULT, *_EAST_ASIAN) if each in needed]


@cache
def _family_for(character: str) -> str | None:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    for family in (_DEFAULT, *(each for each in _EAST_ASIAN if each in installed)):
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        if font_manager.get_font(path).get_char_index(ord(character)):
            return family
    return None
