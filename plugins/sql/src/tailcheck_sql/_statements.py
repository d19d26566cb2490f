"""Refuse a query that is not one statement which reads.

This gives a plain message, and keeps a COMMIT from ending the read-only transaction. The
connection itself refuses whatever else would write.
"""

import re
from collections.abc import Iterator

import tailcheck as tc

_STANDARD = r"""'[^']*'|"[^"]*"|--[^\r\n]*"""
_POSTGRESQL = rf"[eE]'(?:[^'\\]|\\.|'')*'|(?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?P=tag)|{_STANDARD}"
_MYSQL = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?:--\s|#)[^\n]*"""
# By dialect: strings, quoted names and comments that run to the end of the line.
_QUOTED = {
    "postgresql": _POSTGRESQL,
    "duckdb": _POSTGRESQL,
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "sqlite": rf"{_STANDARD}|`[^`]*`|\[[^\]]*\]",
    "mssql": rf"{_STANDARD}|\[(?:[^\]]|\]\])*\]",
}
_COMMENTS_NEST = ("postgresql", "duckdb", "mssql")
_READS = ("SELECT", "WITH", "VALUES", "TABLE", "FROM", "PIVOT", "UNPIVOT")
_GUARD_THEMSELVES = ("sqlite", "duckdb", "postgresql")
_WRITES = re.compile(
    r"(?<!\S)(?<!\. )(?:(?:INSERT|TRUNCATE)(?! \()|UPDATE|DELETE|MERGE|INTO|CREATE|ALTER|DROP"
    r"|GRANT|REVOKE|COMMIT|EXEC|EXECUTE)(?!\S)"
)


def check_only_reads(query: str, dialect: str) -> None:
    tokens = list(_tokens(query, dialect))
    while tokens and tokens[-1] == ";":
        tokens.pop()
    first = next((token for token in tokens if token != "("), None)
    if first is None:
        raise tc.TailcheckError("the query is empty. Give one such as 'SELECT * FROM backtest'.")
    if ";" in tokens:
        raise tc.TailcheckError("the query has more than one statement. Give a single SELECT.")
    if first not in _READS:
        raise tc.TailcheckError(
            f"tailcheck only reads, so a query starts with SELECT or WITH, and not with {first}. "
            "For a whole table, give --table."
        )
    if dialect not in _GUARD_THEMSELVES and (word := _WRITES.search(" ".join(tokens))):
        raise tc.TailcheckError(
            f"tailcheck only reads, and the query says {word[0]}. If that is a name, quote it."
        )


def _tokens(query: str, dialect: str) -> Iterator[str]:
    """The words and signs outside quotation marks and comments, in capitals."""
    quoted = _QUOTED.get(dialect, rf"{_STANDARD}|`[^`]*`")
    # MySQL runs what stands in a comment that opens with /*!.
    pattern = re.compile(rf"{quoted}|(?P<comment>/\*(?!M?!))|(?P<token>\w[\w$]*|\S)", re.S)
    position = 0
    while match := pattern.search(query, position):
        position = match.end()
        if match["comment"]:
            position = _end_of_comment(query, position, dialect in _COMMENTS_NEST)
        elif match["token"]:
            yield match["token"].upper()


def _end_of_comment(query: str, start: int, nests: bool) -> int:
    depth = 1
    for mark in re.compile(r"\*/|/\*" if nests else r"\*/").finditer(query, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return len(query)
