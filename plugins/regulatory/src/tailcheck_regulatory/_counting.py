"""The three ways to count exceptions.

plain   Actual P&L, on the days that have it and a VaR.
crr     Actual and hypothetical P&L apart, of which the larger count holds (CRR Article 366).
frtb    The same, and a day without P&L or VaR is an exception (CRR Article 325bf).
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

import tailcheck as tc
from tailcheck_regulatory._columns import HYPOTHETICAL

YEAR = 250
INPUT_OF = {"actual": tc.Input.loss(), "hypothetical": tc.Input.named(HYPOTHETICAL.name)}

Method: TypeAlias = Literal["plain", "crr", "frtb"]


@dataclass(frozen=True)
class Counting:
    method: Method
    kinds: tuple[str, ...]
    """Of P&L."""

    level: float
    excludes: bool
    """Whether approved exclusions are counted out."""

    def inputs(self) -> list[tc.Input]:
        if self.method == "plain":
            return [tc.Input.hits(self.level)]
        return [*(INPUT_OF[kind] for kind in self.kinds), tc.Input.var(self.level)]

    def exceptions(self, sample: tc.Sample, kind: str) -> tc.Array:
        """True on each day with an exception, excluded or not."""
        if self.method == "plain":
            return sample.hits(self.level)
        loss = _loss(sample, kind)
        if self.method == "frtb":
            # A comparison with NaN is false, so a day without P&L or VaR is an exception.
            return ~(loss <= sample.var(self.level))
        return sample.with_columns({"loss": loss}).hits(self.level)

    def counted(self, sample: tc.Sample, kind: str) -> tc.Array:
        """The same, without the excluded ones. Their days stay in the window."""
        found = self.exceptions(sample, kind)
        return found & ~sample.excluded(self.level, kind) if self.excludes else found

    def by_kind(self, sample: tc.Sample) -> dict[str, tc.Array]:
        return {kind: self.counted(sample, kind).sum(axis=1) for kind in self.kinds}

    def count(self, sample: tc.Sample) -> tc.Array:
        """The larger count, and not the number of days with either."""
        return np.asarray(np.max(list(self.by_kind(sample).values()), axis=0))

    def before_exclusions(self, sample: tc.Sample) -> list[int | None]:
        """What the count would have been; None where nothing was excluded."""
        before = np.array([self.exceptions(sample, kind).sum(axis=1) for kind in self.kinds])
        is_changed = (before != np.array(list(self.by_kind(sample).values()))).any(axis=0)
        return [
            int(n) if changed else None
            for n, changed in zip(before.max(axis=0), is_changed, strict=True)
        ]

    def missing(self, sample: tc.Sample) -> tc.Array:
        """True on the days without a P&L or the VaR. Plain counting has dropped them."""
        if self.method == "plain":
            return np.zeros((sample.size, sample.days), dtype=bool)
        values = [sample.var(self.level), *(_loss(sample, kind) for kind in self.kinds)]
        return np.asarray(np.isnan(values).any(axis=0))


def _loss(sample: tc.Sample, kind: str) -> tc.Array:
    return sample.loss if kind == "actual" else -sample.column(HYPOTHETICAL.name)
