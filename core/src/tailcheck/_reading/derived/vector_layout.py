"""Decide which columns of a table of vectors are the keys, the scenarios and the weights."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._reading.cells.kinds import column_content, content_of_cell
from tailcheck._reading.cells.number_forms import looks_like_number
from tailcheck._reading.cells.table import Table, is_total
from tailcheck._reading.headers.matching import Vocabulary, compact, fold
from tailcheck._reading.layout.columns import labels_alone

_WEIGHTS = re.compile(r"(scenario)?(weights?|wgt|wt|prob|probability|probabilities)")
_SCENARIO_ID = re.compile(
    r"(scenario|scen|path|sim|simulation)(id|name|date|no|nr|number|index)?|variable"
)
_VALUE = re.compile(r"(scenario|simulated)?(pnl|pl|loss|losses|return|value|amount)s?(vector)?")
_LIST = re.compile(r"^[\[({]|\d[;|, ]\s*[-+.\d].*\d[;|, ]\s*[-+.\d].*\d[;|, ]\s*[-+.\d]", re.S)


@dataclass(frozen=True)
class VectorLayout:
    form: Literal["wide", "long", "list"]
    date: int | None
    keys: list[int]
    model: int | None
    values: list[int]
    """In wide form one for each scenario; else the only one."""

    scenario: int | None
    weights: int | None
    are_losses: bool
    unused: list[int]


def vector_layout(table: Table, vocabulary: Vocabulary, key_headers: Sequence[str]) -> VectorLayout:
    """`key_headers` are those that name the portfolios in the data."""
    labels, folded = labels_alone(table, vocabulary), list(map(fold, table.headers))
    if labels.date is not None and content_of_cell(table.headers[labels.date]) == "dates":
        raise TailcheckError(f"{table.name} has no header. Add one, such as date,s1,s2,s3.")
    shared = [folded.index(fold(header)) for header in key_headers if fold(header) in folded]
    keys = shared if len(shared) >= len(labels.keys) else labels.keys
    free = [n for n in labels.free if n not in keys]
    weights, scenario = _named(table, free, _WEIGHTS), _named(table, free, _SCENARIO_ID)
    free = [n for n in free if n not in (weights, scenario)]
    form, values = _form_and_values(table, vocabulary, free, scenario is not None)
    if form == "wide" and weights is not None:
        raise TailcheckError(
            f"{table.name}: column {table.label(weights)} cannot weigh the scenarios of a row. "
            "Give --scenario-weights, or leave the column out with --ignore."
        )
    scenario = scenario if form == "long" else None
    used = {labels.date, *keys, labels.model, *values, scenario, weights}
    return VectorLayout(
        form,
        labels.date,
        keys,
        labels.model,
        values,
        scenario,
        weights,
        are_losses=all(_says_loss(folded[n]) for n in values),
        unused=[n for n in range(len(folded)) if n not in used and (folded[n] or table.sample(n))],
    )


def check_order_of_scenarios(table: Table, layout: VectorLayout) -> None:
    """--scenario-weights go by position, so the scenarios must stand in a plain order."""
    if layout.form == "long" or layout.weights is not None:
        raise TailcheckError(
            f"{table.name} takes its weights from a column headed weight. Leave out "
            "--scenario-weights."
        )
    numbers = [re.fullmatch(r"\D*(\d+)\D*", table.headers[column]) for column in layout.values]
    order = [int(each[1]) for each in numbers if each]
    if order not in (sorted(order), sorted(order, reverse=True)):
        shown = listing([table.label(column) for column in layout.values], 4)
        raise TailcheckError(
            f"{table.name}: weights go by position, and the scenarios are not in the order of "
            f"their numbers: {shown}. Sort the columns."
        )


def _says_loss(header: str) -> bool:
    return "loss" in header and not re.search(r"profit|gain|p ?[n&/] ?l", header)


def _named(table: Table, columns: list[int], pattern: re.Pattern[str]) -> int | None:
    return next((n for n in columns if pattern.fullmatch(compact(table.headers[n]))), None)


def _form_and_values(
    table: Table, vocabulary: Vocabulary, free: list[int], names_scenarios: bool
) -> tuple[Literal["wide", "long", "list"], list[int]]:
    if lists := [column for column in free if _holds_lists(table, column)]:
        return "list", [_only_values(table, lists)]
    numbers = [
        n for n in free if table.headers[n] and column_content(table, n) not in ("words", "dates")
    ]
    if not numbers:
        raise TailcheckError(
            f"{table.name} has no scenarios among {listing(list(map(repr, table.headers)), 8)}. "
            "Give a column for each, or a row for each with its P&L, or a list in one cell."
        )
    family, members = Counter(_family(table.headers[n]) for n in numbers).most_common(1)[0]
    if members > 1 and 2 * members > len(numbers):
        return "wide", [n for n in free if _family(table.headers[n]) == family]
    if names_scenarios or len(numbers) <= 3:
        return "long", [_only_values(table, numbers)]
    # Scenarios with names of their own, such as "Lehman". A VaR beside them is none.
    named = [n for n in numbers if not vocabulary.names_measure(table.headers[n])]
    return "wide", [n for n in named if not is_total(table.headers[n])]


def _only_values(table: Table, columns: list[int]) -> int:
    named = [n for n in columns if _VALUE.fullmatch(compact(table.headers[n]))] or columns
    if len(named) > 1:
        raise TailcheckError(
            f"{table.name}: {listing([table.label(n) for n in named])} could each hold the "
            "scenarios' P&L. Leave all but one out with --ignore."
        )
    return named[0]


def _holds_lists(table: Table, column: int) -> bool:
    cells = table.cells[column]
    if cells.dtype.kind != "O" or not len(filled := cells.iloc[:1000].dropna()):
        return False
    first = filled.iloc[0]
    if not isinstance(first, str):
        return bool(np.ndim(first))
    # An accountant's (1,234.50) is one number.
    return bool(_LIST.search(first[:400])) and not looks_like_number(first)


def _family(header: str) -> str:
    """What s1 and s500 have in common, or two dates."""
    return "date" if content_of_cell(header) == "dates" else re.sub(r"\d+", "#", header)
