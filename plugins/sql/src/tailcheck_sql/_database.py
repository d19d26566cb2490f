"""What the reader asks of each kind of database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Rows(NamedTuple):
    headers: list[str]
    fetch: Callable[[int], Sequence[Sequence[Any]]]
    """Gives up to that many more, and none only at the true end."""


class Database(ABC):
    """An open connection that never commits."""

    dialect: str
    default_schema: str = ""

    def schemas(self) -> list[str]:
        """Those that hold users' tables."""
        return [self.default_schema]

    @abstractmethod
    def tables(self, schema: str) -> list[str]:
        """Views too."""

    @abstractmethod
    def run(self, query: str) -> Rows:
        """Send the text as it is, with no parameters."""

    def quote(self, name: str) -> str:
        return in_quotes(name)

    def full_name(self, schema: str, table: str) -> str:
        return ".".join(self.quote(part) for part in (schema, table) if part)


def in_quotes(name: str, opening: str = '"', closing: str = '"') -> str:
    return opening + name.replace(closing, closing * 2) + closing
