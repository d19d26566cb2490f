"""`run`: join the configuration, the reading and the engine."""

import os
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

from tailcheck._api.keywords import RunKeywords, public
from tailcheck._api.laws import with_law_written
from tailcheck._api.preparation import (
    setup_warnings,
    split_options,
    take_vectors_in_memory,
    warn,
    with_settings,
)
from tailcheck._api.results import Making, Results, just_made, presented, write_exceptions
from tailcheck._base.days import files_in
from tailcheck._base.spelling import respelling_errors
from tailcheck._data.inputs import Input
from tailcheck._engine.backtest import Backtest
from tailcheck._engine.exhibits import Exhibits
from tailcheck._engine.methods import CURRENT, Methods
from tailcheck._engine.recording.gates import gates_named, idle_gate_warnings
from tailcheck._engine.selection.advice import no_test_ran, reading_advice
from tailcheck._engine.selection.segments import Selection
from tailcheck._engine.workers.cluster import DaskClient
from tailcheck._engine.workers.parallel import Runner, runner_for
from tailcheck._interfaces.component import parameters_of
from tailcheck._interfaces.io.plot import Gallery
from tailcheck._output.files.tables import check_table_name
from tailcheck._output.files.writing import check_writable
from tailcheck._output.terminal.progress import progress_bar
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.derived.vectors import with_weights_listed
from tailcheck._reading.files.readers import Readers
from tailcheck._records.run import RunRecord
from tailcheck._records.standing import with_standings
from tailcheck._registry.batteries import Battery, columns_wanted, set_level
from tailcheck._registry.configuration import (
    BatteryChoice,
    Configuration,
    Registry,
    TestSpec,
    configuration_of,
)
from tailcheck._registry.policies import Policy
from tailcheck._registry.provenance import policy_record, provenance_of
from tailcheck._registry.sections import InputOptions, Settings, from_options

_OPTION_GROUPS = (Settings, InputOptions, Selection)


@public
def run(
    data: Any,
    *,
    battery: BatteryChoice | None = None,
    tests: TestSpec | Sequence[TestSpec] = (),
    level: float | None = None,
    registry: Registry | str | os.PathLike[str] | None = None,
    exceptions: str | os.PathLike[str] | None = None,
    fail_on: str | Sequence[str] | None = None,
    workers: int | None = None,
    executor: Executor | DaskClient | None = None,
    progress: bool = False,
    verbose: bool | None = None,
    title: str | None = None,
    **options: Unpack[RunKeywords],
) -> Results:
    """Backtest the forecasts in the data, and give each series a verdict.

    Args:
        data: A file, a folder, a DataFrame, an Arrow table, a dict of arrays, or a list of them.
        battery: The name of a battery, or one in the form that registry.yaml has.
        tests: Names, mappings as in registry.yaml, or test objects. They run instead of the
            default battery, or on top of one that is given.
        level: Set in every test that has a level.
        registry: A `Registry`, or the path of a registry.yaml.
        exceptions: A file to list the exceptions in.
        fail_on: The gates to judge. The results' `gates` then say what failed each.
        workers: The number of processes. Without it, a long run starts them by itself.
        executor: A Dask `Client`, or an executor of `concurrent.futures`, to take the work instead.
        progress: Show a progress bar in a terminal.
        verbose: Have the results show every test and note, and how the input was read.
        title: That of their report.
        **options: The command's other flags, with underscores. They override registry.yaml.

    Raises:
        TailcheckError: The input is bad. A mere doubt about it gives a `TailcheckWarning`.
    """
    given = with_law_written(options, data)
    job = job_of(configuration_of(registry), battery, tests, level, fail_on, given)
    if (listing := job.configuration.exceptions_path(exceptions)) is not None:
        check_table_name(listing)
        check_writable(listing, ())
    results = backtest(data, job, workers, executor, progress)
    write_exceptions(results, listing)
    warn(results.warnings)
    return presented(results, verbose, title)


@dataclass(frozen=True)
class Job:
    """Everything about a run but its data."""

    configuration: Configuration
    battery: Battery
    reading: InputOptions
    selection: Selection
    policies: Sequence[Policy] = ()
    gates: Sequence[str] = ()
    # From Python 3.13, comparing two jobs would compare even the same frame cell by cell.
    vectors: Any = field(default=None, compare=False)
    """Those that were given in memory, and not as files."""

    listed_files: Sequence[str] = ()
    """Those that its options and its policies name, such as calendars."""

    keys: Collection[str] = ()
    """The options that registry.yaml gave it."""

    methods: Methods = CURRENT
    warnings: Sequence[str] = ()
    """From reading the weights."""


def job_of(
    configuration: Configuration,
    battery: BatteryChoice | None,
    tests: TestSpec | Sequence[TestSpec],
    level: float | None,
    fail_on: str | Sequence[str] | None,
    options: Mapping[str, Any],
) -> Job:
    """registry.yaml, overridden by the keywords or flags."""
    settings, reading, selection = split_options(options, _OPTION_GROUPS)
    vectors = take_vectors_in_memory(reading)
    chosen = set_level(configuration.battery(battery, tests), level)
    policies = configuration.policies(chosen if battery or tests else None, level)
    reading = configuration.input_options(reading)
    days = [days for each in policies for days in (each.calendar, each.holidays)]
    readers = Readers(configuration.plugins.values("reader"))
    with readers.named_in_refusals():
        # A result stores the weights, and not the name of their file.
        with_weights = with_weights_listed(reading, readers)
    return Job(
        configuration,
        with_settings(chosen, settings),
        with_weights,
        from_options(Selection, selection),
        tuple(replace(each, battery=with_settings(each.battery, settings)) for each in policies),
        configuration.file.fail_on if fail_on is None else gates_named(fail_on),
        vectors,
        [*reading.files(), *(name for each in days for name in files_in(each))],
        configuration.keys_in_force(options),
        warnings=list(readers.faults.values()),
    )


def backtest(
    source: Any,
    job: Job,
    workers: int | None = None,
    executor: Executor | DaskClient | None = None,
    progress: bool = False,
) -> Results:
    plugins = job.configuration.plugins
    # Workers start up while the data are read.
    with runner_for(workers, executor, plugins.versions) as runner:
        data = read_for(job, source)
        work, record = run_battery(data, job, runner, progress)
    if all(result.status == "skipped" for result in record):
        raise data.other_readings or no_test_ran(record.results, data.name, reading_advice(data))
    record.provenance = provenance_for(job, data)
    record.verdicts = with_standings(record)
    record.gates = job.methods.failures(record, job.gates)
    record.warnings += idle_gate_warnings(record, job.gates)
    gallery = Gallery(Exhibits(work, record).of, plugins.values("plot"), data.hierarchy)
    making = Making(job.configuration, files_read(job, data), gallery)
    return just_made(Results(**vars(record)), making)


def read_for(
    job: Job, source: Any, further: Collection[Input] = (), keeps_models: bool = False
) -> Dataset:
    """`further` are inputs to derive from vectors or a law, besides those of the tests."""
    batteries = [job.battery, *(policy.battery for policy in job.policies)]
    wanted = {needed for each in batteries for needed in columns_wanted(each)} | set(further)
    plugins = job.configuration.plugins
    named = plugins.undeclared_columns(wanted)
    reading = job.methods.reading(
        job.reading,
        plugins.values("column"),
        plugins.values("reader"),
        keeps_models,
        named,
        job.policies,
    )
    with respelling_errors(job.configuration.naming_keys(job.keys)):
        data = job.methods.read(reading, lambda each: each.read(source, wanted, job.vectors))
    data.warnings += job.warnings
    return data


def run_battery(
    data: Dataset, job: Job, runner: Runner, progress: bool
) -> tuple[Backtest, RunRecord]:
    work = Backtest(data, job.battery, job.selection, job.policies, job.methods)
    with progress_bar("Testing", progress) as advance:
        record = work.run(runner, advance, "incomplete" in job.gates)
    record.warnings += _setup_warnings(job, record)
    return work, record


def provenance_for(job: Job, data: Dataset) -> dict[str, Any]:
    """Calendars and holidays stand in it as the dates that were used."""
    listed = data.listed_days
    policies = [replace(each, **listed.get(n, {})) for n, each in enumerate(job.policies)]
    reading = job.reading.model_copy(update={"table": job.reading.table or data.origin.table})
    described = {
        "name": data.origin.title,
        "sha256": data.origin.sha256,
        "files": data.origin.files,
        "rows": len(data.dates),
        "options": parameters_of(reading.model_copy(update=listed.get(None))),
    }
    return {
        "input": described,
        "selection": parameters_of(job.selection),
        **provenance_of(job.battery, job.configuration),
        "policies": list(map(policy_record, policies)),
        "fail_on": list(job.gates),
    }


def files_read(job: Job, data: Dataset) -> list[Path]:
    """No output may overwrite one of these."""
    return [*data.origin.paths, *(Path(name).absolute() for name in job.listed_files)]


def _setup_warnings(job: Job, record: RunRecord) -> list[str]:
    """Each policy has its own tests and number of simulations."""
    policy_of = {verdict.series: verdict.policy for verdict in record.verdicts}
    found = []
    for number in dict.fromkeys([None, *policy_of.values()]):
        battery = job.battery if number is None else job.policies[number].battery
        own = [result for result in record if policy_of.get(result.series) == number]
        found += setup_warnings(job.configuration, battery, own, job.reading.horizon or 1)
    return list(dict.fromkeys(found))
