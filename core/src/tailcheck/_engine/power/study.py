"""Estimate how often each test, and the verdict, rejects under a scenario."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product, starmap

import numpy as np

from tailcheck._base import limits
from tailcheck._base.errors import NotApplicable, plugin_at_fault
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._engine.observation.outcome import SKIPPED, STATUS_NAMES, UNDEFINED
from tailcheck._engine.power.columns import StandIns, reads_pits, with_refined_pits
from tailcheck._engine.seeds import scenario_stream, scenario_ties_stream
from tailcheck._engine.selection.subjects import (
    PanelBatch,
    SeriesBatch,
    check_portfolio_count,
    panel_of,
)
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._engine.verdict.p_value import Evaluation
from tailcheck._engine.workers.parallel import Runner
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.forecasting import Scenario
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic, portfolio_level
from tailcheck._laws.overlap import by_root_of_time
from tailcheck._records.power import PowerResult
from tailcheck._records.run import at_most
from tailcheck._registry.batteries import Battery
from tailcheck._registry.levels import choose_levels
from tailcheck._registry.sections import InputOptions

# Even a small study is split this many ways, for the workers and the progress bar.
_FEWEST_BLOCKS = 8
# A scenario may know every level. A battery that follows the data is fitted to these.
_USUAL_COLUMNS = (LOSS, Input.var(0.975), Input.var(0.99), Input.es(0.975))


@dataclass
class _Tally:
    test: str
    plugin: str
    rejected: Array
    undefined: int
    method: str = ""
    status: int = 0
    notes: list[str] = field(default_factory=list)

    def add(self, other: "_Tally") -> None:
        self.rejected = self.rejected + other.rejected
        self.undefined += other.undefined
        if other.status > self.status:
            self.status, self.notes = other.status, other.notes


@dataclass(frozen=True)
class Design:
    """What a study keeps the same for every scenario and number of days."""

    replications: int
    significances: Sequence[float]
    rows_are: InputOptions
    stand_ins: StandIns


def run_study(
    battery: Battery,
    scenarios: Mapping[str, Scenario],
    days: Sequence[int],
    design: Design,
    runner: Runner,
    advance: Callable[[int, int], None],
) -> list[PowerResult]:
    # Under `auto`, a p-value up to the highest level is as fine as each lower level needs.
    settings = battery.settings.model_copy(update={"significance": max(design.significances)})

    # The same evaluators serve scenarios that are alike, so that they share null distributions.
    @cache
    def evaluators(has_pits: bool, is_panel: bool) -> tuple[Evaluator, ...]:
        steps = choose_levels(battery.steps, [*_USUAL_COLUMNS, *[PIT] * has_pits])
        if not is_panel:
            return (Evaluator(steps, settings),)
        panel = [step for step in steps if isinstance(step.test, PanelStatistic)]
        return Evaluator([s for s in steps if s not in panel], settings), Evaluator(panel, settings)

    kinds = {
        label: (_has_pits(each, min(days), settings.seed), each.portfolio_count() > 1)
        for label, each in scenarios.items()
    }

    def task(label: str, n: int, block: range) -> Callable[[], dict[str, _Tally]]:
        return partial(_run_block, evaluators(*kinds[label]), scenarios[label], n, block, design)

    blocks = [
        (label, n, block)
        for n, label in product(days, scenarios)
        for block in _blocks_of(scenarios[label], n, design.replications)
    ]
    totals: dict[tuple[str, int], dict[str, _Tally]] = {c: {} for c in product(scenarios, days)}
    done, finished = 0, runner(starmap(task, blocks), len(blocks))
    for (label, n, block), tallies in zip(blocks, finished, strict=True):
        for name, tally in tallies.items():
            if (total := totals[label, n].setdefault(name, tally)) is not tally:
                total.add(tally)
        done += len(block)
        advance(done, len(totals) * design.replications)
    return [row for (label, n), own in totals.items() for row in _rows(own, label, n, design)]


def _has_pits(scenario: Scenario, days: int, seed: int) -> bool:
    return _simulate(scenario, 1, days, scenario_stream(seed, days, 0)).has(PIT)


def _blocks_of(scenario: Scenario, days: int, replications: int) -> list[range]:
    """The replications that are drawn together. Each block has its own random stream."""
    most = limits.BLOCK_CELLS // (days * scenario.portfolio_count())
    size = max(1, min(most, -(-replications // _FEWEST_BLOCKS)))
    return [range(n, min(n + size, replications)) for n in range(0, replications, size)]


def _run_block(
    evaluators: tuple[Evaluator, ...], scenario: Scenario, days: int, block: range, design: Design
) -> dict[str, _Tally]:
    seed, count = evaluators[0].settings.seed, scenario.portfolio_count()
    size, horizon = len(block), design.rows_are.horizon or 1
    daily = _simulate(scenario, size, days + horizon - 1, scenario_stream(seed, days, block.start))
    sample = by_root_of_time(daily, horizon)
    if reads_pits([step for each in evaluators for step in each.steps], sample):
        sample = with_refined_pits(sample, design.rows_are.pit_resolution)
    sample = design.stand_ins.added_to(sample)
    subjects: list[SeriesBatch | PanelBatch] = [SeriesBatch(sample, "1")]
    if count > 1:
        tests = [step.test for step in evaluators[1].steps if isinstance(step.test, PanelStatistic)]
        subjects = [
            SeriesBatch(sample.take(np.arange(size) * count)),
            _panels(sample, count, tests),
        ]
    tallies: dict[str, _Tally] = {}
    for evaluator, subject in zip(evaluators, subjects, strict=True):
        if evaluator.steps:
            evaluation = evaluator.evaluate(subject, scenario_ties_stream(seed, days, block.start))
            name = "verdict-panel" if "verdict" in tallies else "verdict"
            tallies |= _tallies(evaluation, design.significances, name)
    return tallies


def _simulate(scenario: Scenario, size: int, days: int, rng: np.random.Generator) -> Sample:
    with plugin_at_fault(f"scenario {name_of(type(scenario))!r}"):
        sample = scenario.simulate(size=size, days=days, rng=rng)
        if (sample.size, sample.days) != (size * scenario.portfolio_count(), days):
            raise ValueError(f"simulate() returned {sample.size} rows of {sample.days} days")
    return sample


def _panels(sample: Sample, count: int, tests: Sequence[PanelStatistic]) -> PanelBatch:
    names = [str(number + 1) for number in range(count)]
    shared: dict[tuple[float, ...], Panel] = {}
    found: dict[AnyTest, tuple[Panel, Sequence[str]] | NotApplicable] = {}
    for test in tests:
        try:
            check_portfolio_count(test, count)
            levels = tuple(portfolio_level(test, name) for name in names)
            if levels not in shared:
                shared[levels] = panel_of(sample, names, levels)
            found[test] = shared[levels], ()
        except (NotApplicable, LookupError) as reason:
            found[test] = NotApplicable(str(reason))
    return PanelBatch(sample.size // count, found)


def _tallies(
    evaluation: Evaluation, significances: Sequence[float], verdict: str
) -> dict[str, _Tally]:
    tallies = {}
    for outcome in evaluation.outcomes:
        rejected = np.array([np.count_nonzero(outcome.rejects(each)) for each in significances])
        step, undefined = outcome.step, int(np.sum(outcome.status == UNDEFINED))
        tally = _Tally(step.name, step.plugin, rejected, undefined, outcome.method)
        if (worst := int(outcome.status.max())) >= SKIPPED:
            tally.status, tally.notes = worst, [outcome.problem]
        tallies[step.id] = tally
    if any(not o.is_rule and o.status.min() < SKIPPED for o in evaluation.outcomes):
        p_values = evaluation.verdict.value
        rejected = np.array([np.count_nonzero(at_most(p_values, each)) for each in significances])
        undefined = int(np.isnan(p_values).sum())
        tallies[verdict] = _Tally("verdict", "core", rejected, undefined, evaluation.method)
    return tallies


def _rows(
    totals: dict[str, _Tally], scenario: str, days: int, design: Design
) -> Iterator[PowerResult]:
    """A rate r from n replications has the binomial standard error sqrt(r (1 - r) / n)."""
    replications, significances = design.replications, design.significances
    for name, tally in totals.items():
        for significance, rejected in zip(significances, tally.rejected.tolist(), strict=True):
            rate, ran = rejected / replications, tally.status < SKIPPED
            yield PowerResult(
                id=name,
                test=tally.test,
                plugin=tally.plugin,
                scenario=scenario,
                days=days,
                significance=significance,
                replications=replications,
                status=STATUS_NAMES[tally.status],
                method=tally.method if ran and tally.method else None,
                rejection_rate=rate if ran else None,
                standard_error=(rate * (1 - rate) / replications) ** 0.5 if ran else None,
                undefined_share=tally.undefined / replications if ran else None,
                notes=tally.notes,
            )
