"""The Basel traffic light."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import tailcheck as tc
from tailcheck.numerics import binomial_probabilities, count_probabilities
from tailcheck_regulatory._counting import INPUT_OF, YEAR, Counting, Method
from tailcheck_regulatory._rule import CountingRule

# By number of exceptions, for 250 days at 99%; the last entry holds for 10 or more.
_PLUS_FACTORS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00)
_FRTB_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)
# The cumulative probabilities at which the zones start (Basel Committee, 1996; MAR99.17).
_AMBER_AT, _RED_AT = 0.95, 0.9999


def zone_starts(days: int, level: float, horizon: int, red_at: float) -> tuple[int, int]:
    """The first amber and the first red count: where P(X <= count) reaches 95% and `red_at`.

    For single days these are `scipy.stats.binom.ppf` at those probabilities.
    """
    cumulative = np.cumsum(count_probabilities(days, 1 - level, horizon))
    amber, red = np.searchsorted(cumulative, [_AMBER_AT, red_at]).tolist()
    # In a very short sample the formula would fault a model with no exceptions.
    return max(amber, 1), max(red, 1)


class TrafficLight(CountingRule):
    """The Basel zone of the number of exceptions: green, amber or red.

    The p-value is P(X >= exceptions). The plus factor, which is the addend of CRR Article 366, and
    the FRTB multiplier are given only for 250 days at 99%, where they are defined. At a horizon
    above 1 the zones are those of overlapping rows, with no p-value, factor or multiplier.
    """

    name = "traffic-light"
    known_as = {"tl": {"window": None}}
    examples = (
        {},
        {"counting": "frtb", "pnl": "both"},
        {"counting": "crr", "pnl": "both", "amber_from": 4, "red_from": 8},
        {"level": 0.975, "window": None},
    )
    earlier_defaults = {**CountingRule.earlier_defaults, "overlap_red_at": 0.999897}

    level: tc.Level = Field(default=0.99, description="the VaR level")
    window: int | None = Field(
        default=YEAR, ge=1, description="the last so many days; null for all"
    )
    counting: Literal["plain", "crr", "frtb", "auto"] = Field(
        default="plain",
        description="crr: the worse of actual and hypothetical P&L; frtb: also with gaps as "
        "exceptions; auto: crr if there is hypothetical P&L",
    )
    breach: Literal["red", "amber"] = Field(
        default="red", description="the first zone that counts as a rejection"
    )
    amber_from: int | None = Field(default=None, ge=1, description="your own first amber count")
    red_from: int | None = Field(default=None, ge=1, description="your own first red count")
    overlap_red_at: float = Field(
        default=_RED_AT,
        gt=_AMBER_AT,
        lt=1,
        description="for overlapping rows: the cumulative probability at which red starts",
    )

    @model_validator(mode="after")
    def _own_zones_are_whole(self) -> Self:
        if (self.amber_from is None) != (self.red_from is None):
            raise ValueError("give both amber_from and red_from, or neither")
        if (self.amber_from or 0) > (self.red_from or 0):
            raise ValueError("amber_from is above red_from. Swap them.")
        return self

    def _method(self) -> Method:
        return "plain" if self.counting == "auto" else self.counting

    def _level(self) -> float:
        return self.level

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        wants_hypothetical = self.pnl not in ("auto", "actual")
        if self.counting == "auto":
            can_count = sample.has(INPUT_OF["hypothetical"]) and sample.has(
                tc.Input.var(self.level)
            )
            counting = "crr" if can_count or wants_hypothetical else "plain"
            return self.replace(counting=counting).adapted_to(sample)
        if self.counting == "plain" and wants_hypothetical:
            raise tc.NotApplicable(f"pnl: {self.pnl} needs counting: frtb, or crr")
        return super().adapted_to(sample)

    def facts(self) -> tc.Facts:
        span = f"the last {self.window}" if self.window else "all"
        law = "CRR Article 366" if self.counting == "crr" else "MAR32"
        return tc.Facts(
            inputs=self._counting().inputs(),
            null_hypothesis=f"An exception has probability at most {1 - self.level:.6g} each day.",
            checks=f"zone of the {100 * self.level:.6g}% exceptions in {span} days",
            question=tc.Question.RULES,
            null_model=None,
            reference=f"Basel Committee (1996); {law}",
            gaps=self._gaps(),
            last_days=self.window,
            overlap="own",
        )

    def exact_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array | None:
        """P(X >= k) for a binomial X, which is `scipy.stats.binom.sf(k - 1, days, 1 - level)`."""
        if sample.horizon > 1:
            return None
        at_least = np.cumsum(binomial_probabilities(sample.days, 1 - self.level)[::-1])[::-1]
        return np.asarray(np.minimum(at_least, 1)[np.nan_to_num(values).astype(int)])

    def ruling(self, values: tc.Array, sample: tc.Sample, /) -> tc.Ruling:
        amber, red = zones_of(self, sample.days, sample.horizon)
        zones = np.select([values >= red, values >= amber], ["red", "amber"], "green")
        return tc.Ruling(
            zones, values >= (red if self.breach == "red" else amber), self._grounds(sample)
        )

    def _grounds(self, sample: tc.Sample) -> list[str]:
        name, table = "plus factor", _PLUS_FACTORS
        if self.counting == "frtb":
            name, table = "multiplier", _FRTB_MULTIPLIERS
        pairs = zip(super()._grounds(sample), self._looked_up(table, sample), strict=True)
        return [
            words if value is None else f"{words}, {name} {value:.2f}" for words, value in pairs
        ]

    def in_plain_words(self, zones: Sequence[str], sample: tc.Sample, /) -> list[str]:
        pairs = zip(zones, self._counts_in_words(sample), strict=True)
        return [f"{zone} zone: {count}" for zone, count in pairs]

    def _looked_up(self, table: tuple[float, ...], sample: tc.Sample) -> list[float | None]:
        is_tabulated = (sample.days, self.level, sample.horizon) == (YEAR, 0.99, 1)
        counts = np.minimum(self._counting().count(sample), len(table) - 1).tolist()
        return [table[count] if is_tabulated else None for count in counts]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        counting = self._counting()
        exceptions, multipliers = counting.count(sample), self._looked_up(_FRTB_MULTIPLIERS, sample)
        if self.counting == "crr":
            # The FRTB would count the days without data as well.
            for row in np.flatnonzero(counting.missing(sample).any(axis=1)):
                multipliers[row] = None
        cumulative = np.cumsum(count_probabilities(sample.days, 1 - self.level, sample.horizon))
        amber, red = zones_of(self, sample.days, sample.horizon)
        return {
            "exceptions": exceptions,
            "zone": self.ruling(exceptions, sample).labels,
            **({} if counting.method == "plain" else counting.by_kind(sample)),
            "hypothetical_not_counted": self._uncounted(sample),
            "before_exclusions": counting.before_exclusions(sample),
            "plus_factor": self._looked_up(_PLUS_FACTORS, sample),
            "frtb_multiplier": multipliers,
            "amber_from": amber,
            "red_from": red,
            "cumulative_probability": np.minimum(cumulative, 1)[exceptions],
        }

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        shared = []
        if self.amber_from is not None:
            shared.append(
                f"The zones are your own: amber from {self.amber_from}, red from {self.red_from}."
            )
        elif sample.horizon > 1:
            amber, red = zones_of(self, sample.days, sample.horizon)
            shared.append(
                f"The zones are for a horizon of {sample.horizon}: amber from {amber}, red from "
                f"{red}. They assume normal daily shocks."
            )
        if self.window and sample.days < self.window:
            zones = "are those for as many" if self.amber_from is None else "were not scaled"
            shared.append(f"There are only {sample.days} days, and the zones {zones}.")
        to_count_both = "counting: crr" if self.counting == "plain" else "pnl: both"
        return {
            row: own + shared for row, own in self._counting_notes(sample, to_count_both).items()
        }


def zones_of(test: TrafficLight, days: int, horizon: int) -> tuple[int, int]:
    """The first amber and the first red count: the institution's own, or else Basel's."""
    if test.amber_from is None or test.red_from is None:
        red_at = _RED_AT if horizon == 1 else test.overlap_red_at
        return zone_starts(days, test.level, horizon, red_at)
    return test.amber_from, test.red_from


def counting_of(test: TrafficLight) -> Counting:
    return test._counting()  # noqa: SLF001
