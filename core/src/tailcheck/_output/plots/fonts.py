"""Find fonts for names in any script. Matplotlib's own has no Chinese, Japanese or Korean."""

from functools import cache

from matplotlib import font_manager

_DEFAULT = "DejaVu Sans"
# Those that Linux, Windows and macOS commonly have.
_EAST_ASIAN = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei", "IPAGothic"),
    *("Microsoft YaHei", "Yu Gothic", "Meiryo", "Malgun Gothic", "SimHei"),
    *("Hiragino Sans", "Hiragino Sans GB", "PingFang SC", "Arial Unicode MS"),
)


def families_for(text: str) -> list[str]:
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
