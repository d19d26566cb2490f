"""`compare`: rank the models of each portfolio, and put their own verdicts beside the ranks."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from pydantic import ValidationError

from tailcheck._api import run
from tailcheck._api.challengers import Challenger, as_dataset, with_free_labels
from tailcheck._api.keywords import CompareKeywords, public
from tailcheck._api.laws import with_law_written
from tailcheck._api.preparation import warn
from tailcheck._api.results import Comparison, Making, just_made, presented
from tailcheck._api.run import Job
from tailcheck._base.errors import TailcheckError, listing
from tailcheck._base.grouping import group_by
from tailcheck._base.spelling import respelling_errors
from tailcheck._data.inputs import LOSS, Input
from tailcheck._engine.comparison.diagnostics import exhibit_of
from tailcheck._engine.comparison.judgement import Contest
from tailcheck._engine.comparison.lineup import (
    Entrant,
    Lineup,
    NotComparable,
    entrants_of,
    select_entrants,
)
from tailcheck._engine.comparison.ranking import rank_by_period, rank_models, summary_of
from tailcheck._engine.comparison.scoring import check_consistent, forecasts_scored
from tailcheck._engine.selection.segments import check_names
from tailcheck._engine.workers.parallel import Runner, runner_for
from tailcheck._interfaces.component import plain_form
from tailcheck._interfaces.models.forecasting import Forecaster
from tailcheck._interfaces.models.scoring import ComparisonTest, Score
from tailcheck._interfaces.statistic import PanelStatistic
from tailcheck._legacy.releases import EARLIER_COMPARISON_TEST, earlier_comparison_test
from tailcheck._reading.assembly.merge import FilesDisagree
from tailcheck._reading.dataset import SINGLE_SERIES, Dataset
from tailcheck._reading.files.opening import FILE_COLUMN
from tailcheck._records.comparison import ModelInPeriod, ModelPair, RankedModel
from tailcheck._records.run import Verdict
from tailcheck._registry.batteries import Battery
from tailcheck._registry.configuration import (
    BatteryChoice,
    Configuration,
    Registry,
    configuration_of,
)
from tailcheck._registry.sections import CompareOptions, from_options


@public
def compare(
    data: Any,
    *,
    battery: BatteryChoice | None = None,
    registry: Registry | str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: bool = False,
    verbose: bool | None = None,
    title: str | None = None,
    **options: Unpack[CompareKeywords],
) -> Comparison:
    """Rank the models of each portfolio by a score, and say which were worse on these days.

    Beside that stands the answer for the long run, which needs far more data.

    Args:
        data: Anything that `run` reads, or a dict with a DataFrame for each model.
        battery: The battery, or the list of tests, that gives each model its own verdict.
        registry: A `Registry`, or the path of a registry.yaml.
        workers: The number of processes for those verdicts.
        progress: Show a progress bar in a terminal.
        verbose: Have the results show every test and note, and how the input was read.
        title: That of their report.
        **options: `score`, `decided_by`, `level`, `against`, `challenger` and `models`; and those
            of `run`, except for `rolling` and `step`. They override registry.yaml.
    """
    job, rules = job_and_rules(configuration_of(registry), battery, with_law_written(options, data))
    comparison = run_comparison(data, job, rules, workers, progress)
    warn(comparison.warnings)
    return presented(comparison, verbose, title)


@dataclass(frozen=True)
class Rules:
    """The options of a comparison, with its components built."""

    score: Score
    forecasters: Mapping[str, Forecaster]
    """The challengers, by label."""

    level: float | None
    models: tuple[str, ...]
    against: str | None
    decided_by: ComparisonTest | None
    """The test of the long run. Like the next, None under a score that is not consistent."""

    period_test: ComparisonTest | None

    @property
    def asked_for(self) -> list[Input]:
        """The forecasts to score, if the level is given and not left to the data."""
        return [] if self.level is None else forecasts_scored(self.score, self.level)

    def record(self) -> dict[str, Any]:
        return {name: plain_form(value) for name, value in vars(self).items()}


def job_and_rules(
    configuration: Configuration, battery: BatteryChoice | None, options: Mapping[str, Any]
) -> tuple[Job, Rules]:
    """registry.yaml, overridden by the keywords or flags."""
    own = {name: options.get(name) for name in CompareOptions.model_fields}
    return run.job_of(configuration, battery, (), None, (), options), _rules_of(configuration, own)


def _rules_of(configuration: Configuration, own: dict[str, Any]) -> Rules:
    # These may be objects, which the model of a file cannot hold.
    score, challenger, decided_by = map(own.pop, ("score", "challenger", "decided_by"))
    options = configuration.file.compare.updated(from_options(CompareOptions, own))
    specs = options.challenger if challenger is None else challenger
    specs = [specs] if isinstance(specs, str | Mapping | Forecaster) else specs
    _, built = configuration.component("score", options.score if score is None else score)
    forecasters = dict(configuration.component("forecaster", each) for each in specs)
    tests: dict[str, ComparisonTest] = {}
    if built.consistent:
        # The chosen test comes last, and so replaces the one with the same question.
        for spec in ("long-run", "period", decided_by or options.decided_by):
            _, test = configuration.component("comparison", spec)
            tests[test.about] = test
    chosen = options.level, options.models, options.against
    return Rules(built, forecasters, *chosen, tests.get("long-run"), tests.get("period"))


def recorded_rules(record: Mapping[str, Any], configuration: Configuration) -> Rules:
    """The reverse of `Rules.record`."""
    options = from_options(CompareOptions, {n: record[n] for n in ("level", "models", "against")})
    forecasters = {
        label: configuration.component("forecaster", spec)[1]
        for label, spec in record["forecasters"].items()
    }
    _, score = configuration.component("score", record["score"])

    def as_it_was(entry: Any) -> Any:
        if entry is None or not score.consistent:
            return None
        spec = earlier_comparison_test(entry, configuration.plugins)
        return configuration.component("comparison", spec)[1]

    long_run = as_it_was(record.get("decided_by") or EARLIER_COMPARISON_TEST)
    chosen = options.level, options.models, options.against
    return Rules(score, forecasters, *chosen, long_run, as_it_was(record.get("period_test")))


def with_todays_test(rules: Rules) -> Rules:
    """The long-run test, with today's defaults for the parameters that came later."""
    if (test := rules.decided_by) is None or not test.earlier_defaults:
        return rules
    kept = {name: value for name, value in test if name not in test.earlier_defaults}
    return replace(rules, decided_by=type(test)(**kept))


def run_comparison(
    source: Any, job: Job, rules: Rules, workers: int | None = None, progress: bool = False
) -> Comparison:
    plugins, score = job.configuration.plugins, rules.score
    with runner_for(workers, None, plugins.versions) as runner:
        job, data = _read(source, job, rules)
        # Everything but the list of periods is about all the days together.
        whole = replace(job, selection=job.selection.model_copy(update={"by": None}))
        if not rules.forecasters and data.other_readings:
            raise data.other_readings
        with respelling_errors(job.configuration.naming_keys(job.keys)):
            lineups, not_compared = _lineups(data, whole, rules)
        if score.consistent:
            first = next(iter(lineups.values()))
            check_consistent(score, first.level, float(np.abs(first.loss).mean()) or 1.0)
        everyone = [each for lineup in lineups.values() for each in lineup.entrants]
        verdicts, warnings, has_failed = _own_verdicts(everyone, data, whole, runner, progress)
    tests = rules.decided_by, rules.period_test, plugins.build("comparison", "textbook")
    others, settings = _other_scores(job, score), job.battery.settings
    contest = Contest(score, others, settings, rules.against, *tests, job.methods.score_rounding)
    models: list[RankedModel] = []
    pairs: list[ModelPair] = []
    periods: list[ModelInPeriod] = []
    for portfolio, lineup in lineups.items():
        own, between = rank_models(lineup, contest)
        models += [_with_verdict(each, verdicts.get((portfolio, each.model))) for each in own]
        pairs += between
        if job.selection.by:
            periods += rank_by_period(lineup, contest, job.selection.by)
        data.remarks += [each for each in dict.fromkeys(lineup.remarks) if each not in data.remarks]
        warnings += [_of(portfolio, doubt) for doubt in lineup.doubts]
    warnings += [f"Not compared: {_of(name, reason)}" for name, reason in not_compared.items()]
    comparison = Comparison(
        models=models,
        pairs=pairs,
        summary=summary_of(models),
        periods=periods,
        not_compared=not_compared,
        remarks=data.remarks,
        warnings=list(dict.fromkeys([*data.warnings, *warnings])),
        provenance=run.provenance_for(job, data) | {"compare": rules.record()},
    )
    exhibit, files = partial(exhibit_of, lineups, score), run.files_read(job, data)
    return just_made(comparison, Making(job.configuration, files, None, exhibit, has_failed))


def _read(source: Any, job: Job, rules: Rules) -> tuple[Job, Dataset]:
    """The job comes back with the reading options that were used."""
    if isinstance(source, Mapping) and all(isinstance(e, pd.DataFrame) for e in source.values()):
        source = [frame.assign(model=name) for name, frame in source.items()]
    try:
        return job, run.read_for(job, source, rules.asked_for, keeps_models=True)
    except FilesDisagree:
        if "model" in job.reading.columns or job.reading.strict:
            raise
    columns = job.reading.columns | {"model": FILE_COLUMN}
    job = replace(job, reading=job.reading.model_copy(update={"columns": columns}))
    data = run.read_for(job, source, rules.asked_for, keeps_models=True)
    data.remarks.append("The files differ on the same days, so each was taken for one model.")
    return job, data


def _lineups(data: Dataset, job: Job, rules: Rules) -> tuple[dict[str, Lineup], dict[str, str]]:
    """By portfolio: those that can be compared, and why the others cannot."""
    found = select_entrants(entrants_of(data), job.selection.portfolios, rules.models, data.name)
    challengers = with_free_labels(rules.forecasters, found)
    names = {each.model for each in found} | {each.label for each in challengers}
    check_names(filter(None, [rules.against]), names, "model", "the comparison")
    lineups, reasons = {}, {}
    for portfolio, models in group_by(found, lambda each: each.portfolio).items():
        try:
            lineups[portfolio] = _lineup(models, challengers, data, job, rules)
        except NotComparable as reason:
            reasons[portfolio] = str(reason)
    if not lineups:
        portfolio, reason_text = next(iter(reasons.items()))
        others = f" Nor can {listing(list(reasons)[1:])} be compared." * (len(reasons) > 1)
        raise TailcheckError(f"{data.name}: {_of(portfolio, reason_text)}{others}")
    if challengers:
        data.remarks.append(
            "A challenger knows only the earlier P&L, and not the positions. Its first days are "
            "history, and are not compared."
        )
    return lineups, reasons


def _lineup(
    models: list[Entrant], challengers: Sequence[Challenger], data: Dataset, job: Job, rules: Rules
) -> Lineup:
    added = [each.entrant(models, rules.asked_for, data) for each in challengers]
    # Beside challengers, a P&L with no forecast is only their history.
    models = [*(each for each in models if not added or list(each.columns) != [LOSS]), *added]
    if rules.against not in (None, *(each.model for each in models)):
        raise NotComparable(f"there is no model {rules.against!r} to test against.")
    return job.methods.lineup_of(models, rules.score, rules.level, job.selection, data.horizon)


def _of(portfolio: str, sentence: str) -> str:
    return sentence if portfolio == SINGLE_SERIES else f"{portfolio}: {sentence}"


def _other_scores(job: Job, deciding: Score) -> list[Score]:
    """Every installed one that needs no parameters."""
    found = []
    for each in job.configuration.plugins.values("score"):
        with suppress(ValidationError):
            found += [each()] if each is not type(deciding) else []
    return found


def _own_verdicts(
    everyone: Sequence[Entrant], data: Dataset, job: Job, runner: Runner, progress: bool
) -> tuple[dict[tuple[str, str], Verdict], list[str], bool]:
    """The verdicts by portfolio and model, the warnings, and whether a test failed to run."""
    policies = [replace(each, battery=_for_one_series(each.battery)) for each in job.policies]
    job = replace(job, battery=_for_one_series(job.battery), policies=policies)
    own, challengers = ([e for e in everyone if e.is_challenger == flag] for flag in (False, True))
    groups = [(own, data)] if own else []
    groups += [(challengers, as_dataset(challengers, data))] if challengers else []
    verdicts: dict[tuple[str, str], Verdict] = {}
    warnings, has_failed = [], False
    for group, dataset in groups:
        names = {each.series: (each.portfolio, each.model) for each in group}
        selection = job.selection.model_copy(update={"portfolios": tuple(names)})
        _, record = run.run_battery(dataset, replace(job, selection=selection), runner, progress)
        verdicts |= {names[each.series]: each for each in record.verdicts}
        failures = [each.notes[0] for each in record if each.status == "error"]
        warnings += record.warnings if dataset is data else failures
        has_failed |= bool(failures)
    if not job.battery.steps:
        warnings.append("The battery has only tests across portfolios, and so gives no verdicts.")
    return verdicts, warnings, has_failed


def _for_one_series(battery: Battery) -> Battery:
    """Models of one P&L are not portfolios, so tests across them would mean nothing."""
    steps = tuple(each for each in battery.steps if not isinstance(each.test, PanelStatistic))
    return replace(battery, steps=steps)


def _with_verdict(model: RankedModel, verdict: Verdict | None) -> RankedModel:
    if verdict is None:
        return model
    return replace(
        model,
        verdict_reject=verdict.reject,
        verdict_p_value=verdict.p_value,
        verdict_days=verdict.days,
        findings=list(verdict.findings),
        rulings=verdict.rulings,
    )
