"""`power`: join a battery and scenarios in the engine."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Unpack

import numpy as np

from tailcheck._api.keywords import SimulationKeywords, public
from tailcheck._api.preparation import setup_warnings, split_options, warn, with_settings
from tailcheck._api.results import Making, PowerResults, just_made, presented
from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import Input
from tailcheck._engine.power.columns import StandIns, plain_columns
from tailcheck._engine.power.study import Design, run_study
from tailcheck._engine.selection.advice import no_test_ran
from tailcheck._engine.workers.cluster import DaskClient
from tailcheck._engine.workers.parallel import runner_for
from tailcheck._interfaces.component import plain_form, summary_of
from tailcheck._interfaces.models.forecasting import Scenario
from tailcheck._output.terminal.progress import progress_bar
from tailcheck._reading.proposals.trials import Trials
from tailcheck._reading.read import Reading
from tailcheck._registry.batteries import Battery, inputs_of
from tailcheck._registry.configuration import (
    BatteryChoice,
    Configuration,
    Registry,
    TestSpec,
    configuration_of,
)
from tailcheck._registry.provenance import provenance_of
from tailcheck._registry.sections import InputOptions, Settings, from_options

ScenarioSpec = str | Mapping[str, Any] | Scenario


@public
def power(
    *,
    scenario: ScenarioSpec | Sequence[ScenarioSpec],
    days: int | Sequence[int] = 250,
    replications: int = 1000,
    battery: BatteryChoice | None = None,
    tests: TestSpec | Sequence[TestSpec] = (),
    registry: Registry | str | os.PathLike[str] | None = None,
    significance: float | Sequence[float] | None = None,
    pit_resolution: str | int | None = None,
    horizon: int | None = None,
    data: Any = None,
    workers: int | None = None,
    executor: Executor | DaskClient | None = None,
    progress: bool = False,
    **settings: Unpack[SimulationKeywords],
) -> PowerResults:
    """Estimate how often each test, and the verdict, rejects.

    Several scenarios, sample sizes or significance levels make a grid.

    Args:
        scenario: The true process and the model of it, such as "t5" or "normal:scale=1.2".
        days: The length of each sample.
        replications: The number of samples.
        battery: As for `run`.
        tests: As for `run`.
        registry: A `Registry`, or the path of a registry.yaml.
        significance: The level at which a p-value rejects.
        pit_resolution: As for `run`.
        horizon: Each row then adds up so many days, and is held against the first day's forecast
            times the square root of the horizon.
        data: A table with any columns of your own that the tests read. Every sample gets the last
            days of it. Without it they get a made-up series.
        workers: The number of processes. It changes no result.
        executor: A Dask `Client`, or an executor of `concurrent.futures`, to take the work instead.
        progress: Show a progress bar in a terminal.
        **settings: How p-values are found. They override registry.yaml.
    """
    found = configuration_of(registry)
    levels = [] if significance is None else np.atleast_1d(significance).tolist()
    chosen = found.battery(battery, tests)
    (given,) = split_options(settings, (Settings,))
    for level in levels[::-1] or [None]:
        chosen = with_settings(chosen, given | {"significance": level})
    specs = [scenario] if isinstance(scenario, str | Mapping | Scenario) else scenario
    scenarios = dict(found.component("scenario", spec) for spec in specs)
    sizes = list(dict.fromkeys(np.atleast_1d(days).tolist()))
    if not scenarios or not sizes or replications < 1:
        raise TailcheckError("a power study needs a scenario, days and at least one replication")
    if replications > limits.REPLICATIONS:
        raise TailcheckError(
            f"{replications:,} replications are past the limit of {limits.REPLICATIONS:,}, which "
            "already gives each rate to 0.02 percentage points. Ask for fewer."
        )
    if not all(isinstance(n, int) and 2 <= n <= limits.POWER_DAYS for n in sizes):
        raise TailcheckError(f"days must be whole numbers from 2 to {limits.POWER_DAYS:,}")
    levels = levels or [chosen.settings.significance]
    rows_are = from_options(InputOptions, {"pit_resolution": pit_resolution, "horizon": horizon})
    stand_ins, doubts = _stand_ins(chosen, found, data)
    with (
        runner_for(workers, executor, found.plugins.versions) as runner,
        progress_bar("Simulating", progress) as bar,
    ):
        design = Design(replications, levels, rows_are, stand_ins)
        rows = run_study(chosen, scenarios, sizes, design, runner, bar)
    if all(row.status == "skipped" for row in rows):
        raise no_test_ran(rows, "these scenarios", "")
    results = PowerResults(
        results=rows,
        scenarios={label: summary_of(type(each)) for label, each in scenarios.items()},
        warnings=[*doubts, *setup_warnings(found, chosen, rows, rows_are.horizon or 1)],
        provenance={
            "scenarios": plain_form(scenarios),
            "pit_resolution": rows_are.pit_resolution,
            "horizon": rows_are.horizon,
            "columns": {
                name: "made up" if values is None else hashlib.sha256(values.tobytes()).hexdigest()
                for name, values in stand_ins.columns.items()
            },
            **provenance_of(chosen, found),
        },
    )
    warn(results.warnings)
    return presented(just_made(results, Making(found)), False, None)


def _stand_ins(
    battery: Battery, configuration: Configuration, data: Any
) -> tuple[StandIns, list[str]]:
    """With the warnings from reading the data."""
    plugins = configuration.plugins
    names = plain_columns(inputs_of(battery), plugins.values("column"))
    if data is None:
        return StandIns(dict.fromkeys(names)), []
    if not names:
        raise TailcheckError("none of these tests reads a column of your own. Leave the data out.")
    options, named = configuration.input_options({}), plugins.undeclared_columns(inputs_of(battery))
    reading = Reading(options, plugins.values("column"), plugins.values("reader"), named=named)
    purpose = f"the column {listing(names)}"
    dataset = Trials(reading, lambda each: each.read_as_written(data, purpose), None).read()
    if len(dataset.portfolios) > 1:
        raise TailcheckError(f"{dataset.name} has several series. Give the data of one.")
    if absent := [name for name in names if Input.named(name) not in dataset.columns]:
        raise TailcheckError(f"{dataset.name} has no column {listing(absent)}, which a test reads")
    columns = {name: dataset.columns[Input.named(name)] for name in names}
    filled = {name: values[~np.isnan(values)] for name, values in columns.items()}
    return StandIns(filled), dataset.warnings
