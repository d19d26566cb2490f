"""Rules that are a fixed limit on the number of exceptions in 250 days."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_regulatory._counting import YEAR, Method
from tailcheck_regulatory._rule import CountingRule, Pnl, count_texts, short_sample_notes

_DESK_LIMITS = {0.99: 12, 0.975: 30}
_UCITS_LIMIT = 4


class FRTBDesk(CountingRule):
    """The FRTB desk limits: a desk fails with more than 12 exceptions at 99% or 30 at 97.5%.

    It counts the last 250 days. The statistic is the count at 99%.
    """

    name = "frtb-desk"
    examples = ({}, {"pnl": "both"})

    def _method(self) -> Method:
        return "frtb"

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[*self._counting().inputs(), tc.Input.var(0.975)],
            null_hypothesis="A year has at most 12 exceptions at 99% and 30 at 97.5%.",
            checks="desk limits of 12 at 99% and 30 at 97.5%",
            question=tc.Question.RULES,
            null_model=None,
            reference="MAR32.18-32.19; CRR Article 325bf",
            gaps=self._gaps(),
            last_days=YEAR,
        )

    def ruling(self, values: tc.Array, sample: tc.Sample, /) -> tc.Ruling:
        """A desk fails if any of its four counts is above its limit: CRR Article 325bf(3)."""
        fails = np.logical_or.reduce(self._over_each_limit(sample))
        return tc.Ruling(np.where(fails, "fail", "pass"), fails, self._grounds(sample))

    def _over_each_limit(self, sample: tc.Sample) -> list[tc.Array]:
        return [self._counting(level).count(sample) > most for level, most in _DESK_LIMITS.items()]

    def _grounds(self, sample: tc.Sample) -> list[str]:
        def at(level: float) -> list[str]:
            counting = self._counting(level)
            before = replace(counting, excludes=False).count(sample)
            return count_texts(counting.count(sample), before, f" at {100 * level:g}%")

        pairs = zip(*map(at, _DESK_LIMITS), strict=True)
        return [f"{first}, {second} in {sample.days} days" for first, second in pairs]

    def in_plain_words(self, rulings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        """By the first level that is over its limit, or else by 99%."""
        firsts = np.argmax(self._over_each_limit(sample), axis=0)
        counts = [self._counts_in_words(sample, level) for level in _DESK_LIMITS]
        return [
            f"{'over' if ruling == 'fail' else 'within'} the FRTB limit: {counts[firsts[row]][row]}"
            for row, ruling in enumerate(rulings)
        ]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        details: dict[str, Any] = {}
        for level, suffix in zip(_DESK_LIMITS, ("99", "975"), strict=True):
            counting = self._counting(level)
            details[f"exceptions_{suffix}"] = counting.count(sample)
            details |= {f"{kind}_{suffix}": n for kind, n in counting.by_kind(sample).items()}
            details[f"before_exclusions_{suffix}"] = counting.before_exclusions(sample)
        return details

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = self._counting_notes(sample, "pnl: both", *_DESK_LIMITS)
        return {row: [*own, *short_sample_notes(sample)] for row, own in notes.items()}


class UCITS(CountingRule):
    """The UCITS rule: more than 4 overshootings of the 99% VaR in 250 days must be reported."""

    name = "ucits"
    examples = ({}, {"pnl": "both"})

    pnl: Pnl = Field(default="actual", description="of both, the larger count holds")

    def _method(self) -> Method:
        return "plain" if self.pnl == "actual" else "crr"

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=self._counting().inputs(),
            null_hypothesis="The fund has at most 4 overshootings at 99% in 250 days.",
            checks="limit of 4 overshootings at 99%",
            question=tc.Question.RULES,
            null_model=None,
            reference="CESR/10-788, Box 18",
            gaps=self._gaps(),
            last_days=YEAR,
        )

    def ruling(self, values: tc.Array, sample: tc.Sample, /) -> tc.Ruling:
        """More than 4 must be reported: CESR/10-788, Box 18."""
        is_over = values > _UCITS_LIMIT
        return tc.Ruling(np.where(is_over, "report", "pass"), is_over, self._grounds(sample))

    def in_plain_words(self, rulings: Sequence[str], sample: tc.Sample, /) -> list[str]:
        return [
            f"{'over' if ruling == 'report' else 'within'} the UCITS limit: {count}"
            for ruling, count in zip(rulings, self._counts_in_words(sample), strict=True)
        ]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        counting = self._counting()
        return {
            "overshootings": counting.count(sample),
            **({} if counting.method == "plain" else counting.by_kind(sample)),
            "hypothetical_not_counted": self._uncounted(sample),
            "before_exclusions": counting.before_exclusions(sample),
        }

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = self._counting_notes(sample, "pnl: both")
        return {row: [*own, *short_sample_notes(sample)] for row, own in notes.items()}
