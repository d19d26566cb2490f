"""Each verdict's standing, which every view and file shows, and the order that follows from it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

from tailcheck._records.run import (
    PANEL_SERIES,
    RunRecord,
    Standing,
    Verdict,
    closed_and_gone,
    main_counts,
    rejects_by_q_value,
    setup_of,
)

STANDINGS: tuple[Standing, ...] = get_args(Standing)
"""From the worst to the best."""

WARNING_ZONES = ("amber", "yellow", "orange")
"""The rulings between a pass and a breach: Basel's word, and the EU's two."""


def with_standings(record: RunRecord) -> list[Verdict]:
    """A closed desk's earlier periods keep the standing that they had."""
    gone = closed_series(record)
    last_of = {each.series: each for each in record.verdicts}
    return [
        replace(each, standing=_standing(record, each))
        if each.series not in gone or each is not last_of[each.series]
        else replace(each, standing="closed")
        for each in record.verdicts
    ]


def _standing(record: RunRecord, verdict: Verdict) -> Standing:
    """`act` is what fails the gate `breach` or `fdr-understated`."""
    if verdict.breached or (verdict.understates_risk and is_surely_rejected(record, verdict)):
        return "act"
    if verdict.reject or any(each in WARNING_ZONES for each in verdict.rulings.values()):
        return "watch"
    return "data" if verdict.incomplete else "clear"


def closed_series(record: RunRecord) -> set[str]:
    closed = {each.series for each in record.verdicts if setup_of(record, each).get("closed")}
    return closed_and_gone(record.verdicts, closed)


def is_surely_rejected(record: RunRecord, verdict: Verdict) -> bool:
    """After allowing for the number of desks. One that is alone has only its p-value."""
    is_alone = verdict.q_value is None and verdict.series != PANEL_SERIES
    return bool(verdict.reject) if is_alone else rejects_by_q_value(record, verdict)


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """By standing, then by the size of the fault, and then by the p-value.

    Many sound desks are amber, so among those to watch, a finding of understated risk goes first.
    """

    def place(verdict: Verdict) -> tuple[int, bool, float, float]:
        rank = STANDINGS.index(verdict.standing or "clear")
        is_lesser = verdict.standing == "watch" and not verdict.understates_risk
        p_value = 1.0 if verdict.p_value is None else verdict.p_value
        return rank, is_lesser, -_size_of_fault(verdict), p_value

    return sorted(verdicts, key=place)


def _size_of_fault(verdict: Verdict) -> float:
    """The days that it lacks; or else violations / expected, at its main level by the worse P&L.

    A day that counts only for want of data is left out, so a late feed outranks no broken model.
    """
    if verdict.standing == "data":
        return sum(each["days"] or 0 for each in verdict.gaps if not each["excuse"])
    ratios = ((c["exceptions"] - c["missing"]) / (c["expected"] or 1) for c in main_counts(verdict))
    return max(ratios, default=0.0)
