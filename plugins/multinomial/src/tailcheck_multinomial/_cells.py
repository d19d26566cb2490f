"""Count the days that fall between several VaR levels."""

from abc import abstractmethod
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

import tailcheck as tc
from tailcheck.numerics import chi2_survival

_MOST_LEVELS = 256
ZONES = ("green", "amber", "red")


class EvenLevels(tc.Parameters):
    """`count` levels that cut the tail above `start` into equal parts.

    See Kratz, Lok and McNeil (2016), eq. 2.1.
    """

    start: tc.Level = 0.975
    count: int = Field(default=8, ge=1, le=_MOST_LEVELS)


class CellTest(tc.Statistic):
    levels: EvenLevels | tuple[tc.Level, ...] = Field(
        default=EvenLevels(), description="a list, or {start, count}"
    )
    source: Literal["auto", "pit", "violations"] = Field(
        default="auto", description="auto: VaR columns if every level has one, else the PIT"
    )

    @field_validator("levels", mode="before", json_schema_input_type=EvenLevels | list[float])
    @classmethod
    def _one_of_two_forms(cls, levels: Any) -> Any:
        if isinstance(levels, dict):
            return EvenLevels.model_validate(levels)
        if isinstance(levels, list | tuple):
            if not 1 <= len(levels) <= _MOST_LEVELS:
                raise ValueError(f"give from 1 to {_MOST_LEVELS} levels")
        elif not isinstance(levels, EvenLevels):
            raise ValueError("give a list such as [0.975, 0.99], or {start: 0.975, count: 8}")
        return levels

    @field_validator("levels")
    @classmethod
    def _distinct(cls, levels: EvenLevels | tuple[float, ...]) -> EvenLevels | tuple[float, ...]:
        if isinstance(levels, tuple) and any(a >= b for a, b in pairwise(levels)):
            raise ValueError("list the levels in rising order, each once")
        return levels

    def _levels(self) -> list[float]:
        """Even levels are start + (1 - start) j / count, for j from 0 to count - 1."""
        if isinstance(self.levels, tuple):
            return list(self.levels)
        start, count = self.levels.start, self.levels.count
        return [round(start + (1 - start) * j / count, 12) for j in range(count)]

    def _probabilities(self) -> tc.Array:
        return np.diff([0, *self._levels(), 1])

    def adapted_to(self, sample: tc.Sample, /) -> Self:
        if self.source != "auto":
            return self
        levels = self._levels()
        own_columns = sample.has(tc.Input.loss()) and all(
            sample.has(tc.Input.var(a)) for a in levels
        )
        if sample.has(tc.Input.pit()) and not own_columns:
            return self.replace(source="pit")
        if absent := [level for level in levels if not sample.has(tc.Input.hits(level))]:
            columns = ", ".join(tc.Input.var(level).name for level in absent[:3])
            more = " and more" if len(absent) > 3 else ""
            raise tc.NotApplicable(f"needs pit, or pnl with {columns}{more}; or set `levels`")
        return self.replace(source="violations")

    def facts(self) -> tc.Facts:
        levels = self._levels()
        by_hits = self.source == "violations"
        span = f"{len(levels)} level{'s' * (len(levels) > 1)} from {100 * levels[0]:.6g}%"
        return tc.Facts(
            inputs=[*map(tc.Input.hits, levels)] if by_hits else [tc.Input.pit()],
            null_hypothesis=f"Losses fall between the VaRs at {span} as often as forecast.",
            checks=f"violations at {span}",
            question=tc.Question.TAIL,
            reference="Kratz, Lok and McNeil (2016)",
        )

    def _cells(self, sample: tc.Sample) -> tc.Array:
        """O_0, ..., O_N for each sample; NaN if its VaR columns cross on a day that matters.

        O_j is the number of days that pass exactly j levels: Kratz, Lok and McNeil (2016), section
        2.1.
        """
        count = _from_violations if self.source == "violations" else _from_pit
        levels = self._levels()
        return sample.cached(("cells", self.source, *levels), lambda: count(sample, levels))

    @abstractmethod
    def _statistic(self, cells: tc.Array, days: int) -> tc.Array: ...

    @abstractmethod
    def _df(self, days: int) -> float:
        """Of its chi-square law."""

    def compute(self, sample: tc.Sample, /) -> tc.Array:
        return self._statistic(self._cells(sample), sample.days)

    def asymptotic_p_value(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """Chi-square on `_df`: Kratz, Lok and McNeil (2016), section 2.2."""
        return chi2_survival(values, self._df(sample.days))

    def why_undefined(self, sample: tc.Sample, /) -> list[str]:
        reasons = ["the fit did not converge"] * sample.size
        for low, high in pairwise(self._levels() if self.source == "violations" else ()):
            crossed = sample.hits(high) & ~sample.hits(low)
            for row in np.flatnonzero(crossed.any(axis=1)).tolist():
                (date,) = sample.date_labels(row, crossed[row].argmax())
                reasons[row] = (
                    f"on {date} {tc.Input.var(high).name} is violated but {tc.Input.var(low).name} "
                    "is not: the VaR columns cross, or a missing value counted as a violation"
                )
        return reasons

    def finding(self, values: tc.Array, sample: tc.Sample, /) -> tc.Array:
        """By the counts beyond the first level, and beyond one three quarters in. This is ours."""
        levels = self._levels()
        beyond = np.cumsum(self._cells(sample)[:, :0:-1], axis=1)[:, ::-1]
        if len(levels) == 1:
            return tc.Finding.of_count(beyond[:, 0], sample.days, levels[0])
        deep = max(1, 3 * len(levels) // 4)
        counts = beyond[:, 0], beyond[:, deep]
        return tc.Finding.of_tail(counts, sample.days, (levels[0], levels[deep]))

    def details(self, sample: tc.Sample, /) -> dict[str, Any]:
        cells, p_values = self._cells(sample), self.asymptotic_p_value(self.compute(sample), sample)
        zones = _zones(np.where(sample.horizon == 1, p_values, np.nan))
        return {
            "zone": [None if np.isnan(zone) else ZONES[int(zone)] for zone in zones],
            "observed": cells if np.isnan(cells).any() else cells.astype(int),
            "expected": tuple(np.round(sample.days * self._probabilities(), 9)),
            "df": self._df(sample.days),
        }

    def run_counts(self, counts: ArrayLike, **settings: Any) -> tc.Result:
        """Run the test on cell counts: the days below the first level, then each cell in turn."""
        cells, levels = np.asarray(counts, dtype=float), self._levels()
        if (
            cells.shape != (len(levels) + 1,)
            or (cells < 0).any()
            or (cells % 1).any()
            or not cells.any()
        ):
            raise tc.TailcheckError(
                f"give {len(levels) + 1} whole counts: the days below the first level, "
                f"then those from each of the {len(levels)} levels to the next"
            )
        pit = np.repeat([0, *levels], cells.astype(int))
        return self.replace(source="pit").run(tc.Sample({"pit": pit}), **settings)


def _zones(p_values: tc.Array) -> tc.Array:
    """Places in ZONES: the traffic light of Kratz, Lok and McNeil, on chi-square p-values.

    Amber is from 5% and red from 0.01%, as in section 4 of their paper of 2016.
    """
    return np.where(np.isnan(p_values), np.nan, (p_values <= 0.05) * 1.0 + (p_values <= 1e-4))


def levels_of(test: CellTest) -> list[float]:
    return test._levels()  # noqa: SLF001


def zone_map(test: CellTest, days: int, outer: tc.Array, inner: tc.Array) -> tc.Array:
    """A two-level test's zones for these counts at each level; NaN where none can occur."""
    is_possible = inner <= outer
    cells = np.stack([days - outer, outer - inner, inner], axis=-1)[is_possible].astype(float)
    zones = np.full(outer.shape, np.nan)
    zones[is_possible] = _zones(chi2_survival(test._statistic(cells, days), test._df(days)))  # noqa: SLF001
    return zones


def _from_pit(sample: tc.Sample, levels: list[float]) -> tc.Array:
    tail, width = sample.tail(levels[0]), len(levels) + 1
    index = tail.events.rows * width + np.searchsorted(levels, tail.pit, side="right")
    cells = np.bincount(index, minlength=sample.size * width).reshape(-1, width).astype(float)
    cells[:, 0] = sample.days - tail.events.counts
    return cells


def _from_violations(sample: tc.Sample, levels: list[float]) -> tc.Array:
    beyond = np.stack([sample.violations(level).counts for level in levels], axis=1)
    cells = -np.diff(beyond, prepend=sample.days, append=0).astype(float)
    for low, high in pairwise(levels):
        higher = sample.violations(high)
        cells[higher.sum(~sample.hits(low).take(higher.cells)) > 0] = np.nan
    return cells
