"""`forecast`: from prices or returns to a table that `run` accepts."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailcheck._api.keywords import ReadingKeywords, public
from tailcheck._base.errors import TailcheckError, TailcheckWarning, counted, plugin_at_fault
from tailcheck._base.fixes import Fix, Unclear
from tailcheck._base.spelling import for_the_caller
from tailcheck._data.inputs import LOSS, Array, Column, Input
from tailcheck._data.sample import Sample
from tailcheck._interfaces.models.forecasting import Forecaster
from tailcheck._laws.overlap import by_root_of_time
from tailcheck._reading.dataset import SINGLE_SERIES, Dataset, GivenColumn
from tailcheck._reading.headers.matching import Role
from tailcheck._reading.layout.columns import PNL
from tailcheck._reading.proposals.trials import Trials
from tailcheck._reading.read import Reading
from tailcheck._registry.configuration import Registry, configuration_of
from tailcheck._registry.sections import InputOptions, from_options

VAR_LEVELS = (0.95, 0.975, 0.99)
ES_LEVELS = (0.975,)

# In order of preference: a file with both closes means the adjusted one.
_PRICES = (
    Column("adjusted_close", "", ("adj close", "adjusted price", "adjusted", "close adj")),
    Column("price", "", ("prices", "close", "closing price", "last", "px last", "nav")),
)


@public
def forecast(
    data: Any,
    *,
    model: str | Mapping[str, Any] | Forecaster,
    levels: Sequence[float] = VAR_LEVELS,
    es_levels: Sequence[float] = ES_LEVELS,
    registry: Registry | str | os.PathLike[str] | None = None,
    **reading: Unpack[ReadingKeywords],
) -> pd.DataFrame:
    """Make a reference model's forecasts, each from earlier days alone, as a table for `run`.

    Args:
        data: A table with prices, which give log returns, or with a `pnl` or `loss` column.
        model: A forecaster, such as "ewma" or "historical:window=500".
        levels: The levels of VaR.
        es_levels: The levels of ES.
        registry: A `Registry`, or the path of a registry.yaml.
        **reading: The reading options of `run`. With `horizon`, each row has the P&L of that many
            days, and the one-day forecast from before them times the square root of the horizon.

    Returns:
        One row a day. Its `attrs["remarks"]` say how the input was read.
    """
    configuration = configuration_of(registry)
    label, forecaster = configuration.component("forecaster", model)
    wanted = [*map(Input.var, sorted(set(levels))), *map(Input.es, sorted(set(es_levels)))]
    options = from_options(InputOptions, reading)
    daily = options.model_copy(update={"horizon": None})
    readers = configuration.plugins.values("reader")
    dataset = Trials(Reading(daily, _PRICES, readers), partial(_read, data), "forecast").read()
    sources = _source_columns(dataset)
    frames, horizon = [], options.horizon or 1
    first = forecaster.history() + horizon - 1
    for number, (name, source) in enumerate(zip(dataset.portfolios, sources, strict=True)):
        dates, loss = _losses(dataset, number, source, options)
        if len(loss) <= first:
            raise TailcheckError(
                f"{dataset.name}: {label} needs more than {counted(first, 'return')}"
                f", and {name} has {len(loss):,}. Give more history or a shorter window."
            )
        with running_forecaster(label, name, dataset):
            columns = _forecast_columns(forecaster, loss, wanted, horizon)
        frames.append(pd.DataFrame({"date": dates[first:], "portfolio": name, **columns}))
    frame = pd.concat(frames, ignore_index=True)
    if dataset.portfolios == [SINGLE_SERIES]:
        del frame["portfolio"]
    if horizon > 1:
        dataset.remarks.append(
            f"Each row has the P&L of {horizon} days, and the one-day forecast from before them "
            f"times the square root of {horizon}. Test it with --horizon {horizon}."
        )
    frame.attrs["remarks"] = list(map(for_the_caller, [*dataset.remarks, *dataset.warnings]))
    return frame


def _read(source: Any, reading: Reading) -> Dataset:
    data = reading.read_as_written(source, "a price, pnl or loss column")
    sources = _source_columns(data)
    for wanted in dict.fromkeys(sources):
        _check_source(data, wanted, np.array([each == wanted for each in sources]))
    return data


def _source_columns(data: Dataset) -> list[Input]:
    """For each series, the column to forecast from: a mapped one, else the first that it has."""
    choices = [PNL, LOSS, *(Input(column.name) for column in _PRICES)]
    mapped = {name.rpartition("/")[2] for name in data.options.columns}
    present = sorted(
        (each for each in choices if each in data.columns), key=lambda each: each.name not in mapped
    )
    if not present:
        raise Unclear(f"{data.name} has no price, pnl or loss column.", is_about_columns=True)
    return [next((each for each in present if each in held), present[0]) for held in data.held]


def _check_source(data: Dataset, source: Input, users: Array) -> None:
    is_price, values, rows = source not in (PNL, LOSS), data.columns[source], data.spread(users)
    made = "the P&L is its log return" if is_price else "it is taken as it is"
    whose = "" if users.all() else data.in_portfolios(users)
    data.remarks.append(f"Forecasting from {source.name}{whose}; {made}.")
    given = [each for each in data.given if each.wanted == source]
    if is_price and (bad := rows & (values <= 0)).any():
        data.refuse(bad, "the price is not positive on <days>.", *_read_as("pnl", given, data, bad))
    unsigned = users & (data.total(values < 0) == 0) & (data.lengths > 30)
    if not unsigned[users].all():
        # Beside other series, one that is 0 on some days is idle, and no price.
        unsigned &= data.total(values == 0) == 0
    if not is_price and unsigned.any():
        fixes = _read_as("price", given, data, data.spread(unsigned))
        data.refuse(unsigned, f"{source.name} is never negative<where>, like a price.", *fixes)
    if (gaps := rows & np.isnan(values)).any():
        data.warnings.append(f"Skipped {data.days_text(gaps)} with no {source.name}.")


def _read_as(kind: str, given: Sequence[GivenColumn], data: Dataset, rows: Array) -> list[Fix]:
    """The first column that has these rows as another kind, alone; or else only the others."""
    odd = [each.address for each in given if rows[data.spread(data.series_of([each]))].any()]
    others = tuple(each.address for each in given if each.address != odd[0])
    return [Role(kind).fix(odd[0], "") + Fix(ignore=others), Fix(ignore=tuple(odd), surprise=1)]


def _losses(
    data: Dataset, number: int, source: Input, options: InputOptions
) -> tuple[Array, Array]:
    rows = data.rows(number)
    present = ~np.isnan(data.columns[source][rows])
    dates, values = data.dates[rows][present], data.columns[source][rows][present]
    if source == LOSS or (source == PNL and options.pnl_sign == "loss"):
        return dates, values
    return (dates, -values) if source == PNL else (dates[1:], -np.diff(np.log(values)))


@contextmanager
def running_forecaster(label: str, series: str, data: Dataset) -> Iterator[None]:
    """Its faults are its plugin's, and its warnings go to the data's."""
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always", TailcheckWarning)
        with plugin_at_fault(f"forecaster {label}"):
            yield
    data.warnings += [f"{series}: {each.message}" for each in caught]


def _forecast_columns(
    forecaster: Forecaster, loss: Array, wanted: Sequence[Input], horizon: int
) -> dict[str, Array]:
    tested = loss[None, forecaster.history() :]
    daily = Sample.of_forecast(tested, forecaster.forecast(loss[None]))
    sample = by_root_of_time(daily, horizon)
    forecasts = {each.name: sample.column(each.name)[0] for each in wanted}
    return {"pnl": 0.0 - sample.loss[0], **forecasts, "pit": sample.pit[0]}
