import re


def blocks_of(page, language):
    """The fenced code blocks of one language on a Markdown page."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def check_what_is_quoted(page, printed):
    """Each paragraph of a block marked text is part of what the page's commands print."""
    for block in blocks_of(page, "text"):
        for paragraph in block.strip("\n").split("\n\n"):
            assert _single_spaced(paragraph) in _single_spaced(printed)


def _single_spaced(text):
    """Releases of rich pad a table's columns differently."""
    return re.sub(" +", " ", text)
