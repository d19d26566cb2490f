"""Where a run was asked for something that the data do not have, or that a rule does not mean."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailcheck._base.errors import TailcheckError, counted, listing, nearest, quoted
from tailcheck._data.inputs import LOSS, Array
from tailcheck._engine.selection.segments import Segment, Selection
from tailcheck._interfaces.facts import Facts, Question
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.policies import Policy, is_pattern, matches


def unmatched_patterns(data: Dataset, policies: Sequence[Policy]) -> list[str]:
    """The names and patterns that the data have nothing for, apart from closed desks."""
    names = {*data.portfolios, *(key.portfolio for key in data.keys if key.portfolio)}
    return [
        pattern
        for policy in policies
        for pattern in policy.match
        if not policy.closed
        and pattern not in names
        and not any(matches(pattern, name) for name in names)
    ]


def absent_portfolios(data: Dataset, policies: Sequence[Policy]) -> list[str]:
    """A policy that gives a name in full expects that portfolio."""
    return [name for name in unmatched_patterns(data, policies) if not is_pattern(name)]


def policy_warnings(data: Dataset, policies: Sequence[Policy]) -> list[str]:
    if not (missing := unmatched_patterns(data, policies)):
        return []
    return [
        f"No portfolio matches {quoted(missing, 20)} of the policies. "
        f"{nearest(missing[0], data.portfolios)}"
    ]


NO_CALENDAR = (
    "No --calendar or --holidays was given, so a business day that has no row may pass for a "
    "holiday, and no rule counts it."
)


def absent_row_warnings(data: Dataset, uncounted: Array) -> list[str]:
    """`uncounted` marks the portfolios whose rules count missing days, but have no calendar."""
    if not uncounted.any():
        return []
    firsts, lasts = data.dates[data.offsets[:-1]], data.dates[data.offsets[1:] - 1]
    of_book = np.searchsorted(data.book_days, lasts, "right") - np.searchsorted(
        data.book_days, firsts
    )
    lacking = [
        f"{name} ({counted(count, 'day')})"
        for name, count, counts in zip(
            data.portfolios, (of_book - data.lengths).tolist(), uncounted, strict=True
        )
        if counts and count > 0
    ]
    if not lacking:
        return []
    return [
        f"Days that other portfolios have are absent from {listing(lacking)}. Give each "
        "portfolio's holidays with --holidays, and the rules will count the rest as exceptions."
    ]


def short_period_warnings(selection: Selection, facts: Sequence[Facts]) -> list[str]:
    windows = [
        each.last_days for each in facts if each.question == Question.RULES and each.last_days
    ]
    if selection.by not in ("quarter", "month") or selection.rolling or not windows:
        return []
    return [
        f"With --by {selection.by}, a rule counts only that {selection.by}'s own days. For the "
        f"trailing {max(windows)} days at each {selection.by}'s end, add --rolling {max(windows)}."
    ]


def portfolios_left_out(data: Dataset, segments: Sequence[Segment]) -> list[str]:
    """The portfolios that have no period to test."""
    tested = {segment.portfolio for segment in segments}
    return [name for number, name in enumerate(data.portfolios) if number not in tested]


def selection_warnings(
    data: Dataset, segments: Sequence[Segment], selection: Selection
) -> list[str]:
    warnings = []
    if empty := portfolios_left_out(data, segments):
        warnings.append(f"Not tested, as no period fits the selection: {listing(empty)}.")
    if selection.last and not selection.rolling:
        days: Counter[int] = Counter()
        for segment in segments:
            days[segment.portfolio] += segment.stop - segment.start
        if short := [data.portfolios[n] for n, count in days.items() if count < selection.last]:
            warnings.append(f"Fewer than {selection.last:,} days in: {listing(short)}.")
    return warnings


def no_test_ran(results: Sequence[Any], name: str, hint: str) -> TailcheckError:
    reasons = {result.id: result.notes[0] for result in results}
    lines = [f"  {test}: {reason}" for test, reason in reasons.items()]
    return TailcheckError("\n".join([f"no test could run on {name}:", *lines, hint]).strip())


def reading_advice(data: Dataset) -> str:
    """How the data were read, and what might let a test use them."""
    hint = "To say which column is what, give --column NAME=HEADER."
    if not data.has_forecasts:
        hint += (
            " Forecasts may also come as scenario P&Ls, with --vectors FILE, or as a volatility, "
            "with --distribution NAME."
        )
    if usable := data.of_kind("var", "hit") if LOSS in data.columns else data.of_kind("hit"):
        hint += f" To test at the data's own level, give --level {usable[-1].level}."
    return "\n".join([*data.remarks, *data.warnings, hint])
