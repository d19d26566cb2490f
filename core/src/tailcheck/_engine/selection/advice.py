"""Warnings about how a rule was asked for, where it would count other days than the law does."""

from collections.abc import Sequence

import numpy as np

from tailcheck._base.errors import counted, listing
from tailcheck._data.inputs import Array
from tailcheck._engine.selection.slices import Selection
from tailcheck._interfaces.facts import Facts, Question
from tailcheck._reading.dataset import Dataset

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
