"""Addresses such as `postgresql://risk@host/book`: their secrets, and the files that they name."""

import re
from pathlib import Path
from typing import TypeGuard
from urllib.parse import unquote

_KEYS = "(?:password|passwd|passphrase|pwd|token|secret|key|credentials)"
# A password may hold any character, so each of these takes too much rather than too little.
_SECRETS_OF_AN_ADDRESS = (
    re.compile(r"^[^/]*//[^/:]*:(.*)@", re.S),
    re.compile(rf"{_KEYS}\w*(?:[ +]|%20)*(?:=|%3D)((?:\{{.*\}}|[^&]|&(?!\w+=))*)", re.I | re.S),
)
_SECRETS_IN_TEXT = re.compile(rf"(://[^/:@\s]*:)\S*(?=@)|({_KEYS}=)[^&;\s]*", re.I)


def is_address(given: object) -> TypeGuard[str]:
    return isinstance(given, str) and re.match(r"[A-Za-z][\w+.-]+://", given) is not None


def shown_address(address: str) -> str:
    """Results are filed and passed on, and they name their source."""
    found = (match for each in _SECRETS_OF_AN_ADDRESS for match in each.finditer(address))
    shown, position = "", 0
    for start, end in sorted(match.span(1) for match in found):
        if start > position:
            shown += f"{address[position:start]}***"
        position = max(position, end)
    return shown + address[position:]


def without_secrets(text: str, address: str | None) -> str:
    """For the words of a library, which may quote `address` or another."""
    if address:
        text = text.replace(address, shown_address(address))
    return _SECRETS_IN_TEXT.sub(lambda match: f"{match[1] or match[2]}***", text)


def files_at_address(address: str) -> list[Path]:
    """Those that one with no host, such as `sqlite:///risk.db`, may stand for."""
    if not (match := re.match(r"[^/]*///(?:file:)?([^?]+)", address)):
        return []
    return [Path(name).absolute() for name in {match[1], unquote(match[1])}]
