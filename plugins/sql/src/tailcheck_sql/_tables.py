"""Find the table that the user means among those that the database lists.

Only a listed name goes into a query, so nothing that was typed after --table ever does.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

import tailcheck as tc
from tailcheck_sql._database import Database, in_quotes

_MOST_LISTED = 30


class Table(NamedTuple):
    schema: str
    name: str

    @property
    def dotted(self) -> str:
        return f"{self.schema}.{self.name}"

    @property
    def quoted(self) -> str:
        return f"{in_quotes(self.schema)}.{in_quotes(self.name)}"


def choose_table(database: Database, wanted: str | None) -> tuple[Table, str]:
    """The table, and a spelling of it for --table."""
    home, schemas = database.default_schema, database.schemas()
    if wanted is not None:
        # A warehouse has too many schemas to list them all for each run.
        likely = [s for s in schemas if s == home or wanted.lstrip('"').startswith(s)]
        if found := _only_match(wanted, _tables_in(database, likely), home, exactly=True):
            return found, wanted
    # MySQL's other schemas are other databases than the one that the address names.
    elif home and database.dialect in ("mysql", "mariadb"):
        schemas = [home]
    tables = _tables_in(database, schemas)
    names = [each.name if each.schema == home else each.dotted for each in tables]
    if not tables:
        raise tc.TailcheckError("it has no tables or views. Check that it is the right database.")
    if wanted is None:
        if len(tables) == 1:
            return tables[0], names[0]
        raise tc.TailcheckError(
            f"it has {len(tables):,} tables and views: {_listing(names)}. "
            "Choose one with --table, or give --query."
        )
    for exactly in (True, False):
        if found := _only_match(wanted, tables, home, exactly):
            return found, wanted
    pairs = list(zip(tables, names, strict=True))
    known = {own.casefold(): name for table, name in pairs for own in (table.dotted, table.name)}
    close = get_close_matches(wanted.casefold(), known, n=1)
    hint = f"Did you mean {known[close[0]]!r}?" if close else f"Choose from {_listing(names)}."
    raise tc.TailcheckError(f"it has no table or view {wanted!r}. {hint}")


def _tables_in(database: Database, schemas: Iterable[str]) -> list[Table]:
    return sorted(Table(schema, name) for schema in schemas for name in database.tables(schema))


def _only_match(wanted: str, tables: list[Table], home: str, exactly: bool) -> Table | None:
    fold = str if exactly else str.casefold
    found = [
        each
        for each in tables
        if fold(wanted) in map(fold, (each.name, in_quotes(each.name), each.dotted, each.quoted))
    ]
    # As in SQL, a bare name means the table in the default schema.
    if len({each.name for each in found}) == 1:
        found = [each for each in found if each.schema == home] or found
    if len(found) > 1:
        choices = _listing([each.quoted for each in found])
        raise tc.TailcheckError(f"{wanted!r} could be any of {choices}. Give one of those.")
    return found[0] if found else None


def _listing(names: list[str]) -> str:
    shown, rest = ", ".join(map(repr, names[:_MOST_LISTED])), len(names) - _MOST_LISTED
    return f"{shown} and {rest:,} more" if rest > 0 else shown
