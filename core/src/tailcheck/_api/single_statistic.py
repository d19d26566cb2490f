"""`Statistic.run`."""

from typing import Any

import numpy as np

from tailcheck._api.preparation import split_options, take_vectors_in_memory, warn, with_settings
from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import LOSS, PIT, Column
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._engine.backtest import Backtest
from tailcheck._engine.recording.rows import Label, records_of
from tailcheck._engine.selection.segments import Selection
from tailcheck._engine.selection.subjects import PanelBatch, SeriesBatch
from tailcheck._engine.verdict.evaluator import Evaluator
from tailcheck._engine.workers.parallel import in_this_process
from tailcheck._interfaces.statistic import PanelStatistic
from tailcheck._laws.overlap import at_horizon
from tailcheck._reading.dataset import SINGLE_SERIES
from tailcheck._reading.proposals.trials import read_or_propose
from tailcheck._reading.read import Reading
from tailcheck._records.run import Result
from tailcheck._registry.batteries import Battery, columns_wanted, inputs_of, step_of
from tailcheck._registry.plugins import columns_declared_beside
from tailcheck._registry.sections import InputOptions, Settings, from_options


def run_one(test: Any, data: Any, given: dict[str, Any]) -> Result:
    """`Statistic.run`: one test on one series or panel, with no registry."""
    names = Settings.model_fields.keys() | InputOptions.model_fields.keys()
    alone = Battery("", "", (step_of(test),), Settings())
    # A column may be called like an option: one of the test's own, or each day's df.
    names -= {each.name for each in inputs_of(alone)}
    names -= {"df"} if np.ndim(given.get("df", 0)) else set()
    options = {name: value for name, value in given.items() if name in names or data is not None}
    settings, reading = split_options(options, (Settings, InputOptions))
    vectors = take_vectors_in_memory(reading)
    battery = with_settings(alone, settings)
    if isinstance(data, Sample | Panel):
        if isinstance(data, Panel) and not isinstance(test, PanelStatistic):
            raise TailcheckError("this test takes a Sample, not a Panel")
        if (horizon := from_options(InputOptions, reading).horizon) is not None:
            data = at_horizon(data, horizon)
        subject = (
            SeriesBatch(data)
            if isinstance(data, Sample)
            else PanelBatch(data.size, {test: (data, ())})
        )
        labels = [Label(row, SINGLE_SERIES, None) for row in range(data.size)]
        records = records_of(Evaluator(battery.steps, battery.settings), subject, labels)
        found = [row.results[0] for row in records.rows]
    else:
        arrays = {name: value for name, value in given.items() if name not in names}
        source = arrays if data is None else data
        how = from_options(InputOptions, reading)
        wanted = columns_wanted(battery)
        how_read = Reading(how, _own_columns(test))
        dataset = read_or_propose(how_read, lambda each: each.read(source, wanted, vectors))
        work = Backtest(dataset, battery, Selection())
        found = work.run(in_this_process, lambda done, total: None).results
        warn(dataset.warnings, depth=4)
    if len(found) > 1:
        raise TailcheckError("the data hold several series. Use tailcheck.run(data, tests=[test]).")
    if found[0].status in ("skipped", "error"):
        raise TailcheckError(f"{found[0].test}: {found[0].notes[0]}")
    return found[0]


def _own_columns(test: Any) -> list[Column]:
    """The columns that a test reads or its package declares, as no registry supplies them."""
    inputs = [
        each for each in test.facts().inputs if each.level is None and each not in (PIT, LOSS)
    ]
    return [*columns_declared_beside(test), *(Column(each.name, "") for each in inputs)]
