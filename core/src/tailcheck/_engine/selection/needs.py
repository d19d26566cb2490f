"""Which columns a series' tests and rules need, and how far back."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from tailcheck._data.inputs import Input
from tailcheck._data.sample import Sample, source_of
from tailcheck._interfaces.facts import Facts, Question
from tailcheck._interfaces.statistic import PanelStatistic, is_rule
from tailcheck._registry.batteries import Step
from tailcheck._registry.levels import try_on_one_day

ALL_DAYS = 2**63
"""The reach of a test that has no window: more days than any series has."""


@dataclass(frozen=True)
class Need:
    """What one test or rule reads."""

    columns: frozenset[Input]
    last_days: int | None
    is_rule: bool
    """It gives a ruling, or its question is that of the rules."""

    question: str | None
    is_optional: bool


def need_of(step: Step, facts: Facts | None, sample: Sample | None) -> Need:
    """Violations are no column: they come from a P&L and a VaR, or whatever else the sample has."""
    inputs = list(facts.inputs) if facts else []
    if isinstance(step.test, PanelStatistic):
        level = step.test.level
        inputs = list(map(Input.hits, level.values() if isinstance(level, dict) else [level]))
    bases = [] if sample is None else map(source_of(sample).basis, inputs)
    question = facts.question if facts else None
    return Need(
        frozenset(column for basis in bases for column in basis),
        facts.last_days if facts else None,
        question == Question.RULES or (step.test is not None and is_rule(step.test)),
        question,
        step.optional,
    )


def needs_given(steps: Sequence[Step], columns: Collection[Input]) -> Iterator[Need]:
    """What the tests would read if a series had these columns.

    A test makes do when a column is empty, with another level or another P&L, and must not hide
    a lost feed by that.
    """
    for step in steps:
        if tried := try_on_one_day(step, columns):
            yield need_of(step, *tried)


def reach_of(needs: Iterable[Need]) -> dict[Input, int]:
    """For each column, the most days that any of them reads."""
    reach: dict[Input, int] = {}
    for need in needs:
        for column in need.columns:
            reach[column] = max(reach.get(column, 0), need.last_days or ALL_DAYS)
    return reach
