"""What the rules on the number of exceptions share: whose P&L counts, and the words for it."""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal, Self, TypeAlias

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_regulatory._columns import HYPOTHETICAL
from tailcheck_regulatory._counting import INPUT_OF, YEAR, Counting, Method

Pnl: TypeAlias = Literal["auto", "both", "actual", "hypothetical"]

_UNCOUNTED = "_hypothetical_exceptions"


class CountingRule(tc.Statistic):
    earlier_defaults = {"exclusions": False}

    pnl: Pnl = Field(
        default="auto", description="of two the larger count holds; auto takes those present"
    )
    exclusions: bool = Field(default=True, description="count approved exclusions out")

    @abstractmethod
    def _method(self) -> Method: ...

    def _level(self) -> float:
        return 0.99

    def _counting(self, level: float | None = None) -> Counting:
        kinds = tuple(INPUT_OF) if self.pnl in ("auto", "both") else (self.pnl,)
        kinds = ("actual",) if self._method() == "plain" else kinds
        return Counting(self._method(), kinds, level or self._level(), self.exclusions)

    def _gaps(self) -> Literal["drop", "keep", "count"]:
        if self._method() == "plain":
            return "drop"
        return "count" if self._method() == "frtb" else "keep"

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        if self.pnl != "auto" or self._method() == "plain":
            return self
        present = [name for name, wanted in INPUT_OF.items() if sample.has(wanted)]
        return self.replace(
            pnl=present[0] if len(present) == 1 else "both" if present else "actual"
        )

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        """Hypothetical P&L that is not counted is still shown."""
        aside = Counting("crr", ("hypothetical",), self._level(), self.exclusions)
        if "hypothetical" in self._counting().kinds or not all(map(sample.has, aside.inputs())):
            return sample
        return sample.with_columns({_UNCOUNTED: aside.counted(sample, "hypothetical")})

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The number of exceptions, by one of the ways in `_counting.py`."""
        counting = self._counting()
        is_blank = counting.missing(sample).all(axis=1) & (counting.method == "crr")
        return np.where(is_blank, np.nan, counting.count(sample))

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "no day that it covers has every input"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return tc.Finding.TOO_MANY

    def _uncounted(self, sample: tc.Sample) -> list[int] | None:
        if not sample.has(tc.Input.named(_UNCOUNTED)):
            return None
        return list(sample.column(_UNCOUNTED).sum(axis=1).astype(int).tolist())

    def _grounds(self, sample: tc.Sample) -> list[str]:
        """As in "3 actual, 9 hypothetical (11 before exclusions) in 250 days"."""
        counting, uncounted = self._counting(), self._uncounted(sample)
        names_kinds = counting.method != "plain" or uncounted is not None
        by_kind = [
            count_texts(
                counts, counting.exceptions(sample, kind).sum(axis=1), f" {kind}" * names_kinds
            )
            for kind, counts in counting.by_kind(sample).items()
        ]
        gaps, grounds = counting.missing(sample).sum(axis=1), []
        for row, parts in enumerate(zip(*by_kind, strict=True)):
            asides = [f"data missing on {gaps[row]}"] if gaps[row] else []
            asides += [] if uncounted is None else [f"{uncounted[row]} hypothetical, not counted"]
            aside = f" ({'; '.join(asides)})" if asides else ""
            grounds.append(f"{', '.join(parts)} in {sample.days} days{aside}")
        return grounds

    def _counts_in_words(self, sample: tc.Sample, level: float | None = None) -> list[str]:
        """The count that holds, as in "9 violations at 99% in 250 days (hypothetical)"."""
        counting = self._counting(level)
        span = f"at {100 * counting.level:g}% in {sample.days} days"

        def of_kind(kind: str) -> list[str]:
            own = replace(counting, kinds=(kind,))
            counted, label = own.counted(sample, kind), "" if kind == "actual" else f" ({kind})"
            gaps, before = (
                (counted & own.missing(sample)).sum(axis=1),
                own.before_exclusions(sample),
            )
            return [
                f"{count} violation{'s' * (count != 1)} {span}{label}"
                + (f", {missing} for missing data" if missing else "")
                + ("" if earlier is None else ", after exclusions")
                for count, missing, earlier in zip(
                    counted.sum(axis=1).tolist(), gaps.tolist(), before, strict=True
                )
            ]

        texts = list(map(of_kind, counting.kinds))
        worse = np.argmax(list(counting.by_kind(sample).values()), axis=0)
        return [texts[kind][row] for row, kind in enumerate(worse.tolist())]

    def _counting_notes(
        self, sample: tc.Sample, to_count_both: str, *levels: float
    ) -> dict[int, list[str]]:
        """`to_count_both` is the parameter that would do so."""
        counting, shared = self._counting(), []
        if "hypothetical" not in counting.kinds and sample.has(tc.Input.named(HYPOTHETICAL.name)):
            shared.append(
                "Hypothetical P&L was not counted, so this may be better than the outcome that "
                f"binds you. `{to_count_both}` takes the worse of the two."
            )
        elif counting.method != "plain" and len(counting.kinds) == 1:
            shared.append(f"Only {self.pnl} P&L was counted, and not the worse of two.")
        missing = [self._counting(level).missing(sample) for level in levels or [self._level()]]
        gaps = "Days without P&L or VaR count as exceptions: {}."
        if counting.method == "crr":
            gaps = "Days without P&L or VaR, which count only under `missing: violation`: {}."
        days = np.any(missing, axis=0).sum(axis=1).tolist()
        return {row: shared + ([gaps.format(n)] if n else []) for row, n in enumerate(days)}


def short_sample_notes(sample: tc.Sample) -> list[str]:
    note = f"The rule is set for {YEAR} days, and this covers {sample.days}."
    return [] if sample.days == YEAR else [note]


def count_texts(counts: tc.Array, before_exclusions: tc.Array, label: str) -> list[str]:
    return [
        f"{count}{label}" + (f" ({before} before exclusions)" if before != count else "")
        for count, before in zip(counts, before_exclusions, strict=True)
    ]
