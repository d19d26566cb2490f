"""Find the columns that say which day, portfolio, model and level a row is for."""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from tailcheck._base.errors import TailcheckError
from tailcheck._base.fixes import Unclear
from tailcheck._base.grouping import group_by
from tailcheck._reading.cells.contents import content_in
from tailcheck._reading.cells.dates import is_date, number_system
from tailcheck._reading.cells.levels import MOST_LEVELS, levels_in
from tailcheck._reading.cells.numbers import TRUTH, is_missing
from tailcheck._reading.cells.table import Table
from tailcheck._reading.headers.matching import (
    DATE,
    EXCLUDED,
    LEVEL,
    PORTFOLIO,
    Role,
    fold,
    words_of,
)
from tailcheck._records.run import doubt

_DATE_WORDS = {"date", "dt", "day", "time", "cob", "datum", "asof", "timestamp", "period"}
_APPROVALS = TRUTH | {"1": 1.0, "1.0": 1.0, "approved": 1.0, "0": 0.0, "0.0": 0.0}


def only_one(table: Table, columns: list[int], role: Role) -> int | None:
    """The column for a role. Several will do only if they hold the same."""
    for other in columns[1:]:
        if not _are_the_same(table, columns[0], other):
            raise Unclear(
                f"{table.name}: the columns {table.label(columns[0])} and {table.label(other)} "
                f"could both be {role.column_name}.",
                *(role.fix(table.addresses[column]) for column in columns),
                is_about_columns=role.is_measure,
            )
    return columns[0] if columns else None


def _are_the_same(table: Table, first: int, second: int) -> bool:
    (codes, texts), (other_codes, other_texts) = table.labels(first), table.labels(second)
    return texts == other_texts and np.array_equal(codes, other_codes)


def columns_of_kind(roles: Mapping[int, Role], kind: str) -> list[int]:
    """The columns of a kind; only the mapped ones, if there are any."""
    found = [column for column, role in roles.items() if role.kind == kind]
    return [column for column in found if roles[column].is_mapped] or found


def date_column(table: Table, roles: Mapping[int, Role], free: Collection[int]) -> int | None:
    """By its header, else by what it holds. `free` are the columns with no other use."""
    named = columns_of_kind(roles, DATE)
    named = [column for column in named if fold(table.headers[column]) == DATE] or named
    _refuse_tables_side_by_side(table, roles)
    # A column called Day may hold weekdays, or count the rows.
    if any(roles[n].is_mapped or _holds_dates(table, n) for n in named):
        return only_one(table, named, Role(DATE))
    dated = {column: _rank(table, column) for column in free if _holds_dates(table, column)}
    if named:
        dated = {column: rank for column, rank in dated.items() if rank[0]}
    best = [column for column, rank in dated.items() if rank == max(dated.values())]
    if not best and not named:
        _warn_of_unread_order(table, free)
    return only_one(table, best or named, Role(DATE))


def _refuse_tables_side_by_side(table: Table, roles: Mapping[int, Role]) -> None:
    dates = [n for n in roles if roles[n].kind == DATE and content_in(table, n) == "dates"]
    measures = [column for column, role in roles.items() if role.is_measure]
    for first, second in pairwise(dates):
        is_between = any(first < column < second for column in measures) and measures[-1] > second
        if is_between and not _are_the_same(table, first, second):
            raise TailcheckError(
                f"{table.name}: columns {first + 1} and {second + 1} hold different dates, each "
                "with its own P&L or forecasts. Save each part as a file, and give them all."
            )


def _speaks_of_time(table: Table, column: int) -> bool:
    return bool(_DATE_WORDS & set(words_of(table.headers[column])))


def _holds_dates(table: Table, column: int) -> bool:
    if content_in(table, column) != "numbers":
        return content_in(table, column) == "dates"
    is_hinted = _speaks_of_time(table, column) or not table.headers[column]
    return is_hinted and all(
        number_system(text) and is_date(text) and float(text.replace(",", ".")) > 30_000
        for text in table.sample(column)
    )


def _rank(table: Table, column: int) -> tuple[bool, bool, bool]:
    """A date that never changes is that of the export."""
    sample = table.sample(column)
    return len(set(sample)) > 1, not sample[0].isdigit(), _speaks_of_time(table, column)


def _warn_of_unread_order(table: Table, free: Collection[int]) -> None:
    """With no dates, time runs down the file. Another column may suggest that it does not."""
    for column in free:
        sample = table.sample(column)
        counters = [int(text) for text in sample if text.isdecimal()]
        falls = len(counters) == len(sample) > 9 and all(b < a for a, b in pairwise(counters))
        is_period = any(re.match(r"(19|20)\d\d\W?[A-Z]?\d", text) for text in sample[:1])
        may_be_time = is_period or _speaks_of_time(table, column)
        if falls or (may_be_time and content_in(table, column) == "words"):
            problem = (
                f"Column {table.label(column)} {'counts down' if falls else 'is not read as dates'}"
                ", so check that the oldest row comes first."
            )
            fix = Role(DATE).fix(table.addresses[column], "it gives the order of the days")
            table.warnings.append(doubt(problem, fix))


def key_columns(table: Table, roles: Mapping[int, Role]) -> list[int]:
    """Several may name the portfolio together, but not two under one header."""
    by_header = group_by(columns_of_kind(roles, PORTFOLIO), lambda n: fold(table.headers[n]) or n)
    return [only_one(table, columns, Role(PORTFOLIO)) or 0 for columns in by_header.values()]


def level_column(table: Table, roles: Mapping[int, Role]) -> int | None:
    columns, said = [], []
    for column in columns_of_kind(roles, LEVEL):
        levels = levels_in(table, column)
        # A column called level may be a rank in a hierarchy, and alpha a fitted parameter.
        if roles[column].is_mapped or len(levels) <= min(MOST_LEVELS, 2 * sum(map(bool, levels))):
            columns.append(column)
            said.append(levels)
    # An alpha of 0.01 beside a confidence of 0.99 says the same thing twice.
    return only_one(table, columns[:1] if said[1:] == said[:-1] else columns, Role(LEVEL))


def approval_in(text: str) -> bool | None:
    """Whether a cell approves an exclusion; None if it says neither yes nor no."""
    if is_missing(text):
        return False
    return bool(_APPROVALS[text.lower()]) if text.lower() in _APPROVALS else None


def exclusion_column(table: Table, roles: Mapping[int, Role]) -> int | None:
    """A column called Excluded may hold something else, such as an amount."""
    columns = []
    for column in columns_of_kind(roles, EXCLUDED):
        approvals = set(map(approval_in, table.labels(column)[1]))
        if roles[column].is_mapped or True in approvals or None not in approvals:
            columns.append(column)
        else:
            problem = "does not say yes or no, so nothing is excluded"
            table.warnings.append(f"Column {table.label(column)} {problem}.")
    return only_one(table, columns, Role(EXCLUDED))
