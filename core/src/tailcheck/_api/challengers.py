"""Benchmarks for a comparison, forecast from each portfolio's own P&L."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._api.forecast import running_forecaster
from tailcheck._base.errors import PluginUnavailable, TailcheckError, counted
from tailcheck._data.inputs import LOSS, PIT, Array, Input
from tailcheck._engine.comparison.lineup import Entrant, NotComparable
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.forecasting import Forecaster
from tailcheck._reading.checks.discrete import find_atoms
from tailcheck._reading.checks.pit_grids import find_resolutions, refine_pits
from tailcheck._reading.dataset import Dataset, SeriesKey
from tailcheck._records.comparison import fewest_days

_USUAL = (Input.var(0.975), Input.var(0.99), Input.es(0.975))


@dataclass(frozen=True)
class Challenger:
    label: str
    forecaster: Forecaster

    def entrant(self, models: Sequence[Entrant], asked: Sequence[Input], data: Dataset) -> Entrant:
        """It forecasts what was asked, and what the models do. Its warnings go to the data's."""
        dates, loss = _pnl_of(models)
        first = self.forecaster.history() + data.horizon - 1
        if len(loss) < first + fewest_days(data.horizon):
            raise NotComparable(self._too_short(first, len(loss)))
        held = [w for each in models for w in each.columns if w.kind in ("var", "es")]
        wanted = list(dict.fromkeys([*asked, *(held or _USUAL)]))
        series = SeriesKey(models[0].portfolio, self.label).name
        try:
            with running_forecaster(self.label, series, data):
                columns = self._columns(loss, wanted, data.horizon)
        except PluginUnavailable:
            raise
        except TailcheckError as error:
            advice = "Try another, or leave days without a position out of the data."
            raise NotComparable(
                f"the challenger {self.label} cannot run: {error}. {advice}"
            ) from None
        return Entrant(models[0].portfolio, self.label, series, dates[first:], columns, True)

    def _columns(self, loss: Array, wanted: Sequence[Input], horizon: int) -> dict[Input, Array]:
        """A row's P&L began `horizon` rows earlier, so only the rows up to then may be used."""
        forecast, unknown = self.forecaster.forecast(loss[None]), horizon - 1
        tested = loss[self.forecaster.history() + unknown :]
        padded = np.pad(tested, (0, unknown))[None]
        columns = {LOSS: padded, PIT: 1 - forecast.tail_probability(padded)}
        for each in wanted:
            columns[each] = (forecast.var if each.kind == "var" else forecast.es)(each.level or 0)
        return {w: np.broadcast_to(v, padded.shape)[0, : len(tested)] for w, v in columns.items()}

    def _too_short(self, needed: int, days: int) -> str:
        advice = "Give more history."
        if "window" in type(self.forecaster).model_fields:
            shorter = f"{name_of(type(self.forecaster))}:window={max(days // 5, 20)}"
            advice = f"Give more history, or a shorter window, as in --challenger {shorter}."
        return (
            f"the challenger {self.label} needs {counted(needed, 'day')} of P&L before its first "
            f"forecast, which leaves too few of the {days:,} to compare. {advice}"
        )


def with_free_labels(
    forecasters: Mapping[str, Forecaster], entrants: Sequence[Entrant]
) -> list[Challenger]:
    """The data may have a model that is called ewma too."""
    taken = {each.model for each in entrants}
    return [
        Challenger(f"{label} (challenger)" if label in taken else label, forecaster)
        for label, forecaster in forecasters.items()
    ]


def _pnl_of(models: Sequence[Entrant]) -> tuple[Array, Array]:
    """On every day for which any of the models has it, from the first that is not 0."""
    with_pnl = [each for each in models if LOSS in each.columns]
    if not with_pnl:
        raise NotComparable("a challenger is forecast from the P&L, and there is none.")
    dates = np.concatenate([each.dates for each in with_pnl])
    loss = np.concatenate([each.columns[LOSS] for each in with_pnl])
    days, firsts = np.unique(dates[~np.isnan(loss)], return_index=True)
    loss = loss[~np.isnan(loss)][firsts]
    opening = int(np.argmax(loss != 0))
    return days[opening:], loss[opening:]


def as_dataset(challengers: Sequence[Entrant], like: Dataset) -> Dataset:
    """For their own backtests. Historical simulation gives PITs on a grid, as in any file."""
    columns = {
        wanted: np.concatenate(
            [each.columns.get(wanted, np.full(len(each.dates), np.nan)) for each in challengers]
        )
        for wanted in dict.fromkeys(wanted for each in challengers for wanted in each.columns)
    }
    data = Dataset(
        like.name,
        [each.series for each in challengers],
        np.cumsum([0, *(len(each.dates) for each in challengers)]),
        np.concatenate([each.dates for each in challengers]),
        columns,
        [SeriesKey(each.portfolio, each.model) for each in challengers],
    )
    data = replace(data, has_dates=like.has_dates, horizon=like.horizon, book_days=like.book_days)
    data.allows_for_atoms = like.allows_for_atoms
    atoms = find_atoms(data)
    refine_pits(data, find_resolutions(data, atoms), atoms)
    return data
