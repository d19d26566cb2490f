"""Which battery and settings each portfolio gets."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from tailcheck._base.days import Days
from tailcheck._registry.batteries import Battery
from tailcheck._registry.sections import PolicySpec


@dataclass(frozen=True)
class Policy:
    match: tuple[str, ...]
    """Names, or patterns. The policy of all other portfolios has none."""

    battery: Battery
    closed: bool = False
    calendar: Days = None
    holidays: Days = None
    opened: str | None = None
    illiquid: bool = False

    def covers(self, names: Iterable[str]) -> bool:
        return any(matches(pattern, name) for name in names for pattern in self.match)


def policy_of(spec: PolicySpec, battery: Battery) -> Policy:
    return Policy(battery=battery, **spec.model_dump(exclude={"battery", "defaults"}))


def is_pattern(text: str) -> bool:
    return "*" in text or "?" in text


def matches(pattern: str, name: str) -> bool:
    return bool(_compiled(pattern).fullmatch(name))


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """Only * and ? are special, since a desk may well be called "Rates [EU]"."""
    plain = re.escape(unicodedata.normalize("NFC", " ".join(pattern.split())))
    return re.compile(re.sub(r"(\\\*)+", ".*", plain).replace(r"\?", "."))
