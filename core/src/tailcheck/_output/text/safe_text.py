"""Keep users' text from acting as a command in a terminal or a spreadsheet."""

import re

# Control characters, and those that reorder the text around them.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe stops a cell from being run as a formula."""
    text = printable(text)
    return f"'{text}" if starts_a_formula(text) else text


def starts_a_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))
