"""`run` and `power`: join configuration, reading and the engine."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tailcheck._api.power_results import PowerResult, PowerResults
from tailcheck._api.results import Result, Results
from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, TailcheckWarning, nearest
from tailcheck._data.inputs import LOSS, PIT, Column, Input
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._engine.backtest import Backtest, no_test_ran, reading_advice
from tailcheck._engine.evaluator import Evaluator
from tailcheck._engine.parallel import executor_for
from tailcheck._engine.power import study
from tailcheck._engine.records import Label, records_of
from tailcheck._engine.slices import Selection
from tailcheck._engine.subjects import Panels, Series
from tailcheck._interfaces.component import name_of, parameters_of, summary_of
from tailcheck._interfaces.panel_statistic import PanelStatistic
from tailcheck._interfaces.scenario import Scenario
from tailcheck._output.progress import progress_bar
from tailcheck._output.wording import is_outside_verdict
from tailcheck._reading.dataset import SINGLE_SERIES
from tailcheck._reading.read import read
from tailcheck._registry.batteries import Battery, at_level, step_of
from tailcheck._registry.models import InputOptions, Settings, from_options
from tailcheck._registry.provenance import provenance_of
from tailcheck._registry.registry import Registry, TestSpec, as_registry

ScenarioSpec = str | Mapping[str, Any] | Scenario
_OPTION_GROUPS = (Settings, InputOptions, Selection)
RUN_OPTIONS = [name for group in _OPTION_GROUPS for name in group.model_fields]


def run(
    data: Any,
    *,
    battery: str | None = None,
    tests: Sequence[TestSpec] = (),
    level: float | None = None,
    registry: Registry | str | os.PathLike[str] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    **options: Any,
) -> Results:
    """Backtest a file, a folder, a DataFrame, an Arrow table, a dict of arrays, or a list of them.

    `tests` are names, mappings as in registry.yaml, or test objects; they run instead of the
    default battery, or on top of a named one. `level` is set in every test that has one.
    `options` override registry.yaml:

    - p-values: significance, simulations, seed, p_value, ties, verdict
    - reading: columns, ignore, var_level, es_level, pnl_sign, var_sign, pit_direction,
      pit_resolution, forecast_dated, missing, date_order, decimal, sheet, encoding, strict
    - selection: portfolios, start, end, last, by, rolling, step

    Bad input raises `TailcheckError`, and a doubt about the data gives a `TailcheckWarning`.
    """
    found = as_registry(registry)
    settings, reading, selection = _split(options, _OPTION_GROUPS)
    chosen = _with_settings(at_level(found._battery(battery, tests), level), settings)
    reading = found._input_options(reading)
    with executor_for(workers, given=executor) as pool:
        results = backtest(
            data, chosen, found, reading, from_options(Selection, selection), pool, progress
        )
    _warn(results.warnings)
    return results


def backtest(
    source: Any,
    battery: Battery,
    registry: Registry,
    reading: InputOptions,
    selection: Selection,
    executor: Executor | None = None,
    progress: bool = False,
) -> Results:
    plugins = registry._plugins
    data = read(source, reading, plugins.values("column"), _inputs_of(battery))
    work = Backtest(data, battery, selection)
    with progress_bar("Testing", progress) as advance:
        found, verdicts, wording = work.run(executor, advance)
    if all(result.status == "skipped" for result in found):
        raise no_test_ran(found, data.name, reading_advice(data))
    described = {
        "name": data.origin.title,
        "sha256": data.origin.sha256,
        "files": data.origin.files,
        "rows": len(data.dates),
        "options": parameters_of(reading),
    }
    results = Results(
        results=found,
        verdicts=verdicts,
        tests=wording,
        remarks=data.remarks,
        warnings=[*data.warnings, *work.warnings, *_setup_warnings(registry, battery, found)],
        provenance={
            "input": described,
            "selection": parameters_of(selection),
            **provenance_of(battery, plugins.versions),
        },
    )
    results._backtest, results._plots = work, plugins.values("plot")
    results._inputs = data.origin.paths
    return results


def _inputs_of(battery: Battery) -> set[Input]:
    found: set[Input] = set()
    for step in battery.steps:
        # A test that fails here fails again when it is run, and is reported then.
        with suppress(Exception, SystemExit):
            found |= set(step.test.facts().inputs if step.test else ())
    return found


def power(
    *,
    scenario: ScenarioSpec | Sequence[ScenarioSpec],
    days: int | Sequence[int] = 250,
    replications: int = 1000,
    battery: str | None = None,
    tests: Sequence[TestSpec] = (),
    registry: Registry | str | os.PathLike[str] | None = None,
    significance: float | Sequence[float] | None = None,
    pit_resolution: str | int | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
    **settings: Any,
) -> PowerResults:
    """Estimate how often each test, and the verdict, rejects.

    Several scenarios, sample sizes or significance levels make a grid. `settings` override
    registry.yaml: simulations, seed, p_value, ties, verdict. The numbers do not depend on
    `workers` or on `executor`, which may be any `concurrent.futures` executor.
    """
    found = as_registry(registry)
    levels = [] if significance is None else np.atleast_1d(significance).tolist()
    chosen = found._battery(battery, tests)
    (given,) = _split(settings, (Settings,))
    for level in levels[::-1] or [None]:
        chosen = _with_settings(chosen, given | {"significance": level})
    specs = [scenario] if isinstance(scenario, str | Mapping | Scenario) else scenario
    scenarios = dict(found._component("scenario", spec) for spec in specs)
    sizes = list(dict.fromkeys(np.atleast_1d(days).tolist()))
    if not scenarios or not sizes or replications < 1:
        raise TailcheckError("a power study needs a scenario, days and at least one replication")
    if not all(isinstance(n, int) and 2 <= n <= limits.POWER_DAYS for n in sizes):
        raise TailcheckError(f"days must be whole numbers from 2 to {limits.POWER_DAYS:,}")
    levels = levels or [chosen.settings.significance]
    resolution = from_options(InputOptions, {"pit_resolution": pit_resolution}).pit_resolution
    with executor_for(workers, given=executor) as pool, progress_bar("Simulating", progress) as bar:
        rows = study(
            chosen, list(scenarios.items()), sizes, replications, levels, resolution, pool, bar
        )
    if all(row.status == "skipped" for row in rows):
        raise no_test_ran(rows, "these scenarios", "")
    described = {
        label: {"type": name_of(type(each)), **parameters_of(each)}
        for label, each in scenarios.items()
    }
    results = PowerResults(
        results=rows,
        scenarios={label: summary_of(type(each)) for label, each in scenarios.items()},
        warnings=_setup_warnings(found, chosen, rows),
        provenance={
            "scenarios": described,
            "pit_resolution": resolution,
            **provenance_of(chosen, found._plugins.versions),
        },
    )
    _warn(results.warnings)
    return results


def run_one(test: Any, data: Any, given: dict[str, Any]) -> Result:
    """`Statistic.run`: one test on one series or panel, with no registry."""
    names = Settings.model_fields.keys() | InputOptions.model_fields.keys()
    options = {name: value for name, value in given.items() if name in names or data is not None}
    settings, reading = _split(options, (Settings, InputOptions))
    battery = _with_settings(Battery("", "", (step_of(test),), Settings()), settings)
    if isinstance(data, Sample | Panel):
        if isinstance(data, Panel) and not isinstance(test, PanelStatistic):
            raise TailcheckError("this test takes a Sample, not a Panel")
        subject = (
            Series(data) if isinstance(data, Sample) else Panels(data.size, {test: (data, ())})
        )
        labels = [Label(row, SINGLE_SERIES, None) for row in range(data.size)]
        records = records_of(Evaluator(battery.steps, battery.settings), subject, labels)
        found = [results[0] for _, results, _ in records.rows]
    else:
        arrays = {name: value for name, value in given.items() if name not in names}
        source = arrays if data is None else data
        how = from_options(InputOptions, reading)
        dataset = read(source, how, _own_columns(test), _inputs_of(battery))
        found, _, _ = Backtest(dataset, battery, Selection()).run(None, lambda done, total: None)
        _warn(dataset.warnings, depth=4)
    if len(found) > 1:
        raise TailcheckError("the data hold several series. Use tailcheck.run(data, tests=[test]).")
    if found[0].status in ("skipped", "error"):
        raise TailcheckError(f"{found[0].test}: {found[0].notes[0]}")
    return found[0]


def _own_columns(test: Any) -> list[Column]:
    """The columns that a test reads or its package declares, as no registry supplies them."""
    package = sys.modules.get(type(test).__module__.partition(".")[0])
    inputs = [
        each for each in test.facts().inputs if each.level is None and each not in (PIT, LOSS)
    ]
    declared: list[Column] = getattr(package, "tailcheck_columns", list)()
    return [*declared, *(Column(each.name, "") for each in inputs)]


def _split(options: Mapping[str, Any], groups: Sequence[Any]) -> list[Any]:
    valid = [name for group in groups for name in group.model_fields]
    for name in options:
        if name not in valid:
            raise TailcheckError(
                f"unknown option {name!r}. {nearest(name, [*valid, 'tests', 'battery'])}"
            )
    given = {name: value for name, value in options.items() if value is not None}
    return [{n: v for n, v in given.items() if n in group.model_fields} for group in groups]


def _with_settings(battery: Battery, given: Mapping[str, Any]) -> Battery:
    settings = battery.settings.updated(from_options(Settings, given))
    fewest = int(np.ceil(1 / settings.significance - 1e-9)) - 1
    if settings.simulations < fewest and settings.p_value == "finite-sample":
        raise TailcheckError(
            f"with simulations: {settings.simulations}, no p-value can reach "
            f"{settings.significance:g}. Use at least {fewest}; 9999 is usual."
        )
    return replace(battery, settings=settings)


def _votes(result: Result | PowerResult) -> bool:
    if result.status == "skipped":
        return False
    if isinstance(result, PowerResult):
        return result.test != "verdict"
    return not result.ruling and not is_outside_verdict(result)


def _setup_warnings(
    registry: Registry, battery: Battery, results: Sequence[Result] | Sequence[PowerResult]
) -> list[str]:
    found = [*registry._warnings(), *(r.notes[0] for r in results if r.status == "error")]
    settings, count = battery.settings, len({r.id for r in results if _votes(r)})
    too_few = count > 1 and (count + 1) / (settings.simulations + 1) > settings.significance
    if too_few and settings.p_value == "finite-sample":
        found.append(
            f"{settings.simulations} simulations are too few for a verdict on {count} tests: "
            "it may be unable to reject. 9999 is usual."
        )
    return list(dict.fromkeys(found))[:50]


def _warn(messages: Sequence[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, TailcheckWarning, stacklevel=depth)
