"""One test on one series: `Statistic.run`, and the functions of `tailcheck.tests`."""

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._api.keywords import check_keywords
from tailcheck._api.laws import with_law_written
from tailcheck._api.preparation import split_options, take_vectors_in_memory, warn, with_settings
from tailcheck._base.errors import TailcheckError, listing
from tailcheck._base.options import check_level
from tailcheck._base.spelling import respelling_errors
from tailcheck._data.inputs import LOSS, PIT, Column, Input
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
from tailcheck._reading.headers.matching import Role, Vocabulary
from tailcheck._reading.proposals.trials import read_or_propose
from tailcheck._reading.read import Reading
from tailcheck._records.run import Result
from tailcheck._registry.batteries import (
    Battery,
    Step,
    columns_wanted,
    inputs_of,
    set_level,
    step_of,
)
from tailcheck._registry.plugins import columns_declared_beside
from tailcheck._registry.sections import InputOptions, Settings, from_options

OPTIONS = Settings.model_fields.keys() | InputOptions.model_fields.keys()
USUAL_LEVEL = 0.99
# The columns that have a level, and the option that may give it instead.
_LEVELLED = {"var": "var_level", "hit": "var_level", "es": "es_level"}
# From `warn` up to the user's line, through `run_one` and the method or function that called it.
_DEPTH = 4


def run_one(
    test: Any, data: Any, given: Mapping[str, Any], declared: Sequence[Column] = ()
) -> Result:
    """A test or its `Step`. `given` are options; and columns too, if there are no `data`."""
    step = test if isinstance(test, Step) else step_of(test)
    with respelling_errors():
        found, warnings = _results(step, data, given, declared)
        if len(found) > 1:
            raise TailcheckError(
                f"the data hold several series. Use tailcheck.run(data, tests={step.id!r})."
            )
        if found[0].status in ("skipped", "error"):
            problem = f"{found[0].id}: {found[0].notes[0]}"
            if data is None and found[0].status == "skipped":
                arrays = [f"{name}=" for name, each in given.items() if each is not None]
                problem = f"{problem.rstrip('.')}. It was given {listing(arrays, 10)}."
            raise TailcheckError(problem)
    warn(warnings, _DEPTH)
    return found[0]


def _results(
    step: Step, data: Any, given: Mapping[str, Any], declared: Sequence[Column]
) -> tuple[list[Result], list[str]]:
    """With the warnings."""
    battery = Battery("", "", (step,), Settings())
    # A column may be called like an option: one of the test's own, or each day's df.
    names = OPTIONS - {each.name for each in inputs_of(battery)}
    names -= {"skew", *["df"] * np.ndim(given.get("df", 0))} if data is None else set()
    options = {name: each for name, each in given.items() if name in names or data is not None}
    arrays = {name: each for name, each in given.items() if name not in options}
    warnings: list[str] = []
    if data is None:
        battery, arrays, warnings = _at_their_levels(battery, arrays, options)
        data = _side_by_side(arrays)
    else:
        check_keywords("run", options, OPTIONS)
    settings, reading = split_options(with_law_written(options, data), (Settings, InputOptions))
    vectors, battery = take_vectors_in_memory(reading), with_settings(battery, settings)
    how = from_options(InputOptions, reading)
    if isinstance(data, Sample | Panel):
        return _of_a_batch(
            battery, data if how.horizon is None else at_horizon(data, how.horizon)
        ), []
    wanted, template = columns_wanted(battery), Reading(how, _columns_of(step.test, declared))
    dataset = read_or_propose(template, lambda each: each.read(data, wanted, vectors))
    record = Backtest(dataset, battery, Selection()).run(in_this_process, lambda done, total: None)
    return record.results, [*warnings, *dataset.warnings]


def _of_a_batch(battery: Battery, data: Sample | Panel) -> list[Result]:
    test = battery.steps[0].test
    subject: SeriesBatch | PanelBatch
    if isinstance(data, Sample):
        subject = SeriesBatch(data)
    elif isinstance(test, PanelStatistic):
        subject = PanelBatch(data.size, {test: (data, ())})
    else:
        raise TailcheckError("this test takes a Sample, not a Panel")
    labels = [Label(row, SINGLE_SERIES, None) for row in range(data.size)]
    records = records_of(Evaluator(battery.steps, battery.settings), subject, labels)
    return [row.results[0] for row in records.rows]


def _at_their_levels(
    battery: Battery, given: Mapping[str, Any], options: Mapping[str, Any]
) -> tuple[Battery, dict[str, Any], list[str]]:
    """`var`, `es` and `hit` as `var_99` and so on, at the level that is given or the test's own."""
    arrays = {name: each for name, each in given.items() if each is not None}
    if np.ndim(arrays.get("level", 0)):
        return battery, arrays, []  # It is a column, and the reading knows what to do with it.
    asked, own = arrays.pop("level", None), getattr(battery.steps[0].test, "level", None)
    kinds = [
        kind for kind, option in _LEVELLED.items() if kind in arrays and not options.get(option)
    ]
    if asked is not None and not isinstance(asked, Mapping):
        asked = _as_level(asked)
    if asked is not None and (own is not None or not kinds):
        battery = set_level(battery, asked)
    level = next(each for each in (asked, own, USUAL_LEVEL) if isinstance(each, Real))
    warnings = []
    if _role_of(arrays.get("pnl")).kind == "loss" and not options.get("pnl_sign"):
        raise TailcheckError(
            f"pnl is named {arrays['pnl'].name!r}. If a loss is positive in it, give "
            "--pnl-sign loss; and otherwise --pnl-sign profit."
        )
    for kind in kinds:
        values = arrays.pop(kind)
        for each, column in (values if isinstance(values, Mapping) else {level: values}).items():
            wanted = Input(kind, _as_level(each))
            if wanted.name in arrays:
                raise TailcheckError(f"{kind} and {wanted.name} are the same column. Give one.")
            arrays[wanted.name] = column
            if problem := _other_level_in_name(column, wanted):
                if asked is None and column is values:
                    raise TailcheckError(problem)
                warnings.append(problem)
    return battery, arrays, warnings


def _as_level(given: Any) -> float:
    if not isinstance(given, Real):
        raise TailcheckError(f"give a number as the level, such as 0.99, not {given!r}")
    return check_level(float(given))


def _role_of(column: Any) -> Role:
    """A Series such as frame["var_95"] says what it is."""
    name = getattr(column, "name", None)
    roles = Vocabulary((), InputOptions()).own_readings(name) if isinstance(name, str) else ()
    return roles[0] if roles else Role("")


def _other_level_in_name(column: Any, wanted: Input) -> str | None:
    role = _role_of(column)
    if role.kind != wanted.kind or role.confidence in (None, wanted.level):
        return None
    return (
        f"{wanted.kind} is named {column.name!r}, but is taken at a level of {wanted.level}. If "
        f"its name is right, give level={role.confidence}."
    )


def _side_by_side(arrays: Mapping[str, Any]) -> Any:
    """A frame with one column is that column. Wider ones have a column for each portfolio."""
    if arrays.keys() == {"pnl"} and _is_a_table(arrays["pnl"]):
        return arrays["pnl"]
    if "pnl" in arrays and np.asarray(arrays["pnl"]).dtype == bool:
        raise TailcheckError(
            "pnl holds True and False. If those mark violations, give them as hit=."
        )
    frames = {name: each for name, each in arrays.items() if isinstance(each, pd.DataFrame)}
    single = {name: each.iloc[:, 0] for name, each in frames.items() if each.shape[1] == 1}
    if len(single) == len(frames):
        return {**arrays, **single}
    first = next(iter(frames.values()))
    if len(frames) < len(arrays) or not all(first.index.equals(e.index) for e in frames.values()):
        raise TailcheckError("if one column is a DataFrame, all must be, with the same index")
    return pd.concat(frames, axis=1)


def _is_a_table(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | Mapping) or len(getattr(given, "columns", ())) > 1


def _columns_of(test: Any, declared: Sequence[Column]) -> list[Column]:
    """With those that a test reads or its package declares, as no registry may supply them."""
    inputs = [
        each for each in test.facts().inputs if each.level is None and each not in (PIT, LOSS)
    ]
    own = [*columns_declared_beside(test), *(Column(each.name, "") for each in inputs)]
    return [*declared, *own]
