"""The P&L attribution test, with thresholds compared in whole numbers."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck_regulatory._columns import HYPOTHETICAL, STANDARDISED, THEORETICAL
from tailcheck_regulatory._counting import YEAR
from tailcheck_regulatory._rule import short_sample_notes

_GREEN_SPEARMAN, _RED_SPEARMAN = Fraction(80, 100), Fraction(70, 100)
_GREEN_KS, _RED_KS = Fraction(9, 100), Fraction(12, 100)
_STATE = "_was_standardised"


class PLA(tc.Statistic):
    """P&L attribution: does risk-theoretical P&L track hypothetical P&L?

    Green needs Spearman > 0.80 and Kolmogorov-Smirnov < 0.09; red is Spearman < 0.70 or
    Kolmogorov-Smirnov > 0.12. The statistic is the Kolmogorov-Smirnov distance.
    """

    name = "pla"
    examples = ({}, {"zones": "eu"})

    window: int | None = Field(
        default=YEAR, ge=2, description="the last so many days; null for all"
    )
    zones: Literal["basel", "eu"] = Field(
        default="basel", description="eu splits amber into yellow, and orange, which fails"
    )
    standardised_last_quarter: bool | None = Field(
        default=None, description="for eu, where the column of this name does not say"
    )

    def prepare(self, sample: tc.Sample, /) -> tc.Sample:
        """What counts is the latest entry in the quarter of the last day."""
        if self.zones != "eu" or not sample.has(tc.Input.named(STANDARDISED.name)):
            return sample
        stated, dates = sample.column(STANDARDISED.name), sample.dates
        quarters = (
            dates.astype("datetime64[M]").astype(int) // 3 if dates.dtype.kind == "M" else 0 * dates
        )
        is_relevant = (quarters == quarters[:, -1:]) & ~np.isnan(stated)
        latest = sample.days - 1 - is_relevant[:, ::-1].argmax(axis=1)
        state = np.where(is_relevant.any(axis=1), stated[np.arange(sample.size), latest], np.nan)
        return sample.with_columns({_STATE: np.broadcast_to(state[:, None], stated.shape)})

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[tc.Input.named(column.name) for column in (HYPOTHETICAL, THEORETICAL)],
            null_hypothesis="Risk-theoretical and hypothetical P&L agree in rank and distribution.",
            checks="P&L attribution zone",
            question=tc.Question.RULES,
            null_model=None,
            reference="MAR32.42; Delegated Regulation (EU) 2022/2059, Article 9",
            last_days=self.window,
        )

    def _pair(self, sample: tc.Sample) -> tuple[tc.Array, tc.Array]:
        return sample.column(HYPOTHETICAL.name), sample.column(THEORETICAL.name)

    def _measures(self, sample: tc.Sample) -> tuple[list[Fraction | None], tc.Array]:
        """Spearman's rho times its own size, which is rational; and the largest gap in days."""
        first, second = self._pair(sample)
        return sample.cached("pla", lambda: (_signed_squares(first, second), _gaps(first, second)))

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        """The Kolmogorov-Smirnov distance, which is `_gaps` over the number of days."""
        squares, gaps = self._measures(sample)
        return np.where([square is None for square in squares], np.nan, gaps / sample.days)

    def _zones(self, sample: tc.Sample) -> tc.Array:
        """By the thresholds of Delegated Regulation (EU) 2022/2059, Article 9, and MAR32.42."""

        def zone(square: Fraction | None, gap: int, was_standardised: float) -> str:
            distance = Fraction(int(gap), sample.days)
            if square is None:
                return ""
            if square < _RED_SPEARMAN**2 or distance > _RED_KS:
                return "red"
            if square > _GREEN_SPEARMAN**2 and distance < _GREEN_KS:
                return "green"
            if self.zones == "basel":
                return "amber"
            return "orange" if was_standardised == 1 else "yellow"

        def every() -> tc.Array:
            squares, gaps = self._measures(sample)
            return np.array(list(map(zone, squares, gaps, self._was_standardised(sample))))

        return sample.cached(self, every)

    def _was_standardised(self, sample: tc.Sample) -> tc.Array:
        """1 or 0 for each sample, or NaN if nothing says. The column comes before the parameter."""
        given = np.nan if self.standardised_last_quarter is None else self.standardised_last_quarter
        if not sample.has(tc.Input.named(_STATE)):
            return np.full(sample.size, given, dtype=float)
        stated = sample.column(_STATE)[:, -1]
        return np.where(np.isnan(stated), given, stated)

    def _spearman(self, sample: tc.Sample) -> tc.Array:
        squares, _ = self._measures(sample)
        signed = np.array([np.nan if square is None else float(square) for square in squares])
        return np.asarray(np.sign(signed) * np.sqrt(np.abs(signed)))

    def ruling(self, values: tc.Array, sample: tc.Sample, /) -> tc.Ruling:
        zones, pairs = self._zones(sample), zip(self._spearman(sample), values, strict=True)
        grounds = [f"Spearman {rho:.3f}, KS {ks:.3f} in {sample.days} days" for rho, ks in pairs]
        return tc.Ruling(zones, np.isin(zones, ("red", "orange")), grounds)

    def why_undefined(self, sample: tc.Sample, /) -> str:
        return "one of the two P&L series is constant, so it has no rank correlation"

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> str:
        return "the risk model does not explain the P&L"

    def in_plain_words(self, zones: Sequence[str], sample: tc.Sample, /) -> list[str]:
        figures = zip(zones, self._spearman(sample), self.compute(sample), strict=True)
        return [
            f"P&L attribution is {zone}: correlation {rho:.3f}, KS {ks:.3f}"
            for zone, rho, ks in figures
        ]

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        return {
            "zone": [str(zone) or None for zone in self._zones(sample)],
            "spearman": self._spearman(sample),
            "ks": self._measures(sample)[1] / sample.days,
        }

    def notes(self, sample: tc.Sample, /) -> dict[int, list[str]]:
        notes = {row: short_sample_notes(sample) for row in range(sample.size)}
        for row in np.flatnonzero(np.isnan(self._was_standardised(sample))).tolist():
            if self._zones(sample)[row] == "yellow":
                notes[row].append(
                    "It is orange, and fails, if the desk was wholly on the standardised approach "
                    f"last quarter. Give a column or the parameter {STANDARDISED.name}."
                )
        return notes


def _signed_squares(first: tc.Array, second: tc.Array) -> list[Fraction | None]:
    """rho |rho|, for the correlation rho of the average ranks, as `scipy.stats.spearmanr`.

    That is the rule for ties of Delegated Regulation (EU) 2022/2059, Article 7.
    """
    from scipy.stats import rankdata

    # Doubled average ranks, less their mean, are whole numbers.
    x, y = (np.rint(2 * rankdata(v, axis=1)).astype(int) - v.shape[1] - 1 for v in (first, second))
    sums = zip(*((a * b).sum(axis=1).tolist() for a, b in ((x, y), (x, x), (y, y))), strict=True)
    return [Fraction(xy * abs(xy), xx * yy) if xx and yy else None for xy, xx, yy in sums]


def _gaps(first: tc.Array, second: tc.Array) -> tc.Array:
    """n max |F1 - F2| for the two empirical distributions, which is a whole number.

    It is n times the statistic of `scipy.stats.ks_2samp`. See that regulation's Article 8.
    """
    values = np.hstack([first, second])
    order = np.argsort(values, axis=1)
    lead = np.cumsum(np.where(order < first.shape[1], 1, -1), axis=1)
    # Both distribution functions are read only after all of a tied value.
    ends_a_tie = np.diff(np.take_along_axis(values, order, axis=1), axis=1, append=np.inf) > 0
    return np.asarray((np.abs(lead) * ends_a_tie).max(axis=1))
