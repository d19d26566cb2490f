"""Give each test the days that it can use, in batches of equal length."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._base.errors import NotApplicable
from tailcheck._data.inputs import Array, Input, how_to_supply
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._data.ties import with_ties_marked
from tailcheck._data.views import gap_patterns, restricted_to, transform_columns, unusable_days
from tailcheck._interfaces.facts import Facts
from tailcheck._interfaces.null_model import hints_of
from tailcheck._interfaces.statistic import (
    AnyTest,
    PanelStatistic,
    Statistic,
    is_rule,
    portfolio_level,
)
from tailcheck._laws.overlap import with_places


@dataclass(frozen=True)
class ObservedBatch:
    """Some series, on exactly the days that one test can use."""

    test: AnyTest
    facts: Facts
    rows: Array
    """Which series of the subject these are."""

    batch: Sample | Panel
    n: Array | int
    dropped: Sequence[Hashable] | None = None
    """Which days each row lost. Tests share a simulation only if they lost the same ones."""

    notes: Sequence[str] = ()
    subsample: int = 0
    """Which set of rows that do not overlap this is, from 1; or 0 for all the rows."""

    as_given: Sample | None = None
    """The batch without any ties counted as violations, if it has ties."""

    @property
    def laws_hold(self) -> bool:
        """False if the test's exact and asymptotic laws assume an independence that is absent."""
        return self.batch.horizon == 1 or self.facts.overlap == "own"


@dataclass(frozen=True)
class SeriesBatch:
    """Single series of equal length. A panel test sees each as a panel of one `portfolio`."""

    sample: Sample
    portfolio: str = ""
    allows_for_ties: bool = True

    @property
    def size(self) -> int:
        return self.sample.size

    @property
    def horizon(self) -> int:
        return self.sample.horizon

    def take(self, row: int) -> "SeriesBatch":
        return replace(self, sample=self.sample.take(row))

    def batches_for(self, test: AnyTest) -> list[ObservedBatch]:
        if isinstance(test, Statistic):
            test = test.adapted_to(self.sample)
            facts = test.facts()
            require(self.sample, facts.inputs)
            prepared = with_places(test.prepare(self.sample), self.horizon)
            return self._batches(test, facts, restricted_to(prepared, facts.inputs))
        check_portfolio_count(test, 1)
        level = portfolio_level(test, self.portfolio)
        require(self.sample, [Input.hits(level)])
        batches = []
        for observed in self._batches(
            test, test.facts(), restricted_to(self.sample, [Input.hits(level)])
        ):
            assert isinstance(observed.batch, Sample)
            panel = panel_of(observed.batch, [self.portfolio], [level])
            adapted = test.adapted_to(panel)
            batches.append(
                replace(observed, test=adapted, facts=adapted.facts(), batch=panel, as_given=None)
            )
        return batches

    def _batches(self, test: AnyTest, facts: Facts, sample: Sample) -> list[ObservedBatch]:
        batches = _by_usable_days(test, facts, sample)
        if not (self.allows_for_ties and counts_ties(test, facts)):
            return batches
        for number, each in enumerate(batches):
            assert isinstance(each.batch, Sample)
            if marked := with_ties_marked(each.batch):
                batches[number] = replace(each, batch=marked[0], as_given=marked[1])
        return batches


def counts_ties(test: AnyTest, facts: Facts) -> bool:
    """Whether it holds the violations to their promised rate, which ties may make up."""
    return not (is_rule(test) or hints_of(facts.null_model).has_own_rate)


@dataclass(frozen=True)
class PanelBatch:
    """For each panel test, its panel with notes on the alignment, or why it has none."""

    size: int
    by_test: Mapping[AnyTest, tuple[Panel, Sequence[str]] | NotApplicable]

    @property
    def horizon(self) -> int:
        found = [each for each in self.by_test.values() if not isinstance(each, NotApplicable)]
        return max((panel.horizon for panel, _ in found), default=1)

    def batches_for(self, test: AnyTest) -> list[ObservedBatch]:
        found = self.by_test[test]
        if isinstance(found, NotApplicable):
            raise found
        assert isinstance(test, PanelStatistic)
        panel, notes = found
        test = test.adapted_to(panel)
        return [
            ObservedBatch(test, test.facts(), np.arange(self.size), panel, panel.days, notes=notes)
        ]


def require(sample: Sample, inputs: Sequence[Input]) -> None:
    if absent := [how_to_supply(wanted) for wanted in inputs if not sample.has(wanted)]:
        raise NotApplicable(f"needs {'; and '.join(absent)}")


def check_portfolio_count(test: PanelStatistic, count: int) -> None:
    if count < test.min_portfolios:
        raise NotApplicable(f"needs at least {test.min_portfolios} portfolios")


def panel_of(sample: Sample, portfolios: Sequence[str], levels: Sequence[float]) -> Panel:
    """Panels from a sample that has each one's portfolios on consecutive rows."""
    count = len(portfolios)
    events = sample.violations(levels[0])
    if len(set(levels)) > 1:
        columns = [sample.hits(level)[number::count] for number, level in enumerate(levels)]
        events = type(events).of(np.stack(columns, axis=1).reshape(-1, sample.days))
    return Panel(
        events,
        size=sample.size // count,
        portfolios=portfolios,
        levels=levels,
        dates=sample.dates[::count],
        horizon=sample.horizon,
    )


def _by_usable_days(test: AnyTest, facts: Facts, sample: Sample) -> list[ObservedBatch]:
    gaps = unusable_days(sample)
    if gaps is None:
        sample = most_recent(sample, facts.last_days)
        return [ObservedBatch(test, facts, np.arange(sample.size), sample, sample.days)]
    split = _without_gaps if facts.gaps in ("drop", "mask") else _with_gaps
    return list(split(test, facts, sample, gaps))


def _with_gaps(test: AnyTest, facts: Facts, sample: Sample, gaps: Array) -> Iterator[ObservedBatch]:
    """Complete rows stay apart, so that their null model is the one that they have alone."""
    days = np.arange(sample.days)[None, -(facts.last_days or sample.days) :]
    lost = gaps[:, days[0]].sum(axis=1)
    for rows in (np.flatnonzero(lost == 0), np.flatnonzero(lost)):
        if len(rows):
            n = days.size - (lost[rows] if facts.gaps == "keep" else 0)
            yield ObservedBatch(test, facts, rows, _gathered(sample, rows, days), n)


def _without_gaps(
    test: AnyTest, facts: Facts, sample: Sample, gaps: Array
) -> Iterator[ObservedBatch]:
    window = facts.last_days or sample.days
    recent = gaps[:, -window:]
    # A window may reach back past some gaps, but days from before it cannot stand in for it all.
    gaps = gaps | recent.all(axis=1, keepdims=True)
    usable = sample.days - gaps.sum(axis=1)
    reaches_back = np.asarray(recent.any(axis=1) & ~gaps[:, :-window].all(axis=1))
    groups = [np.flatnonzero((usable == days) & ~reaches_back) for days in np.unique(usable)]
    for rows in [*filter(len, groups), *np.flatnonzero(reaches_back)[:, None]]:
        kept = np.nonzero(~gaps[rows])[1].reshape(len(rows), usable[rows[0]])[:, -window:]
        dropped = gap_patterns(gaps[rows])
        notes = []
        if reaches_back[rows[0]]:
            first, last = sample.date_labels(rows[0], kept[0, [0, -1]])
            notes = [f"Missing days were passed over, so it covers {first} to {last}."]
        yield ObservedBatch(
            test, facts, rows, _gathered(sample, rows, kept), kept.shape[1], dropped, notes
        )


def _gathered(sample: Sample, rows: Array, days: Array) -> Sample:
    return transform_columns(
        sample, (len(rows), days.shape[1]), lambda values: values[rows[:, None], days]
    )


def most_recent(sample: Sample, days: int | None) -> Sample:
    if days is None or days >= sample.days:
        return sample
    return transform_columns(sample, (sample.size, days), lambda values: values[:, -days:])
