"""The interface of a statistical test: of one series, or across portfolios."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, Self, TypeAlias

import numpy as np
from pydantic import Field

from tailcheck._base.errors import NotApplicable
from tailcheck._data.batch import B
from tailcheck._data.inputs import Array, Level
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._interfaces.component import Component
from tailcheck._interfaces.facts import Facts, Ruling
from tailcheck._records.run import Result

PerSample: TypeAlias = str | Sequence[str] | Array


class BatchStatistic(ABC, Generic[B]):
    """A function from a batch to one number a sample. Only `facts` and `compute` are required."""

    @abstractmethod
    def facts(self) -> Facts:
        """The inputs, the null hypothesis and how to simulate it."""

    def compute(self, batch: B, /) -> Array:
        """The statistic of each sample, NaN where it is undefined."""
        return np.array([float(self.compute_one(batch.take(row))) for row in range(batch.size)])

    def compute_one(self, batch: B, /) -> float:
        """The statistic of a batch of one: simpler to write than `compute`, and slower."""
        raise NotImplementedError("a test must define compute() or compute_one()")

    def asymptotic_p_value(self, values: Array, batch: B, /) -> Array | None:
        """The large-sample p-values, if the statistic has a limit law."""
        return None

    def exact_p_value(self, values: Array, batch: B, /) -> Array | None:
        """The finite-sample p-values, if they need no simulation."""
        return None

    def ruling(self, values: Array, batch: B, /) -> Ruling | None:
        """The outcome of a fixed rule. A test that has one stays out of the verdict."""
        return None

    def outside_verdict(self, batch: B, /) -> Array | bool:
        """True for samples whose p-value is shown, but should not count towards the verdict."""
        return False

    def why_undefined(self, batch: B, /) -> PerSample:
        """The reason for a NaN: one text, or one for each sample."""
        return "the statistic has no value for these data"

    def finding(self, values: Array, batch: B, /) -> PerSample:
        """What a rejection would mean, such as `Finding.CLUSTERING`."""
        return ""

    def in_plain_words(self, outcomes: Sequence[str], batch: B, /) -> PerSample:
        """Each sample's finding, or a rule's label, as a short reason with its figure.

        An example is "too many violations at 95%: 22 (12.5 expected)". Where it is empty, the core
        words the finding from the series' violations.
        """
        return ""

    def details(self, batch: B, /) -> Mapping[str, Any]:
        """Estimates and counts. An array or list has one entry a sample; all else is shared."""
        return {}

    def notes(self, batch: B, /) -> Mapping[int, Sequence[str]]:
        """Caveats for the reader, by the row of the sample that they concern."""
        return {}

    def adapted_to(self, batch: B, /) -> Self:
        """The variant that suits the columns at hand. It may raise `NotApplicable`."""
        return self

    def run(self, data: Any = None, var: Any = None, /, **columns_and_settings: Any) -> Result:
        """Run this test alone, as in `test.run(pnl, var)` or `test.run(pit=pit, seed=1)`.

        Without `var`, `data` is a `Sample`, a `Panel` or anything that `tailcheck.run` reads. No
        registry.yaml is consulted.
        """
        from tailcheck._api.single_statistic import run_one

        if var is not None or ("var" in columns_and_settings and data is not None):
            data, columns_and_settings = None, {"pnl": data, "var": var, **columns_and_settings}
        return run_one(self, data, columns_and_settings)


class Statistic(Component, BatchStatistic[Sample]):
    """A test of one series at a time."""

    kind = "test"

    def prepare(self, sample: Sample, /) -> Sample:
        """Clean observed data before gaps are dealt with. Null draws do not pass through here.

        Working columns added under names that start with "_" need no declaration.
        """
        return sample


class PanelStatistic(Component, BatchStatistic[Panel]):
    """A test of the violations of all portfolios together."""

    kind = "test"

    level: Level | dict[str, Level] = Field(
        default=0.99, description="VaR level, or a mapping from portfolio to level"
    )
    min_portfolios: int = Field(default=1, ge=1, description="skip data with fewer portfolios")


AnyTest: TypeAlias = Statistic | PanelStatistic


def portfolio_level(test: PanelStatistic, portfolio: str) -> float:
    """The VaR level at which a test takes one portfolio's violations."""
    if not isinstance(test.level, dict):
        return test.level
    if portfolio not in test.level:
        raise NotApplicable(f"`level` has no entry for portfolio {portfolio!r}")
    return test.level[portfolio]


def is_rule(test: AnyTest) -> bool:
    return type(test).ruling is not BatchStatistic.ruling
