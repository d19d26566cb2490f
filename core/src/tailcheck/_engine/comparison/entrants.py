"""Say which series of a dataset are which portfolio's models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcheck._base.errors import TailcheckError, listing
from tailcheck._data.inputs import LOSS, Array, Input
from tailcheck._engine.selection.segments import check_names
from tailcheck._reading.dataset import SINGLE_SERIES, Dataset

UNNAMED_MODEL = "internal"


@dataclass(frozen=True)
class Entrant:
    """One model of one portfolio, on all its own days."""

    portfolio: str
    model: str
    series: str
    """Its name in the dataset, and so in its own backtest."""

    dates: Array
    columns: dict[Input, Array]
    is_challenger: bool = False


def entrants_of(data: Dataset) -> list[Entrant]:
    found = []
    for number, (series, key) in enumerate(zip(data.portfolios, data.keys, strict=True)):
        rows = data.rows(number)
        columns = {each: data.columns[each][rows] for each in data.held[number]}
        names = key.portfolio or SINGLE_SERIES, key.model or UNNAMED_MODEL
        found.append(Entrant(*names, series, data.dates[rows], columns))
    if len(found) > 1 and not any(key.model for key in data.keys) and _have_one_pnl(found):
        data.remarks.append(
            f"{listing(data.portfolios)} have the same P&L, so they were taken for its models."
        )
        return [replace(each, portfolio=SINGLE_SERIES, model=each.portfolio) for each in found]
    return found


def _have_one_pnl(entrants: Sequence[Entrant]) -> bool:
    if not all(LOSS in each.columns for each in entrants):
        return False
    first, *others = entrants
    for other in others:
        _, own, theirs = np.intersect1d(first.dates, other.dates, return_indices=True)
        gaps = np.abs(first.columns[LOSS][own] - other.columns[LOSS][theirs])
        if not (gaps == 0).any() or (gaps > rounding_of(first.columns[LOSS])).any():
            return False
    return True


def rounding_of(loss: Array) -> float:
    """Two copies of a P&L may differ this much, as when one was saved with fewer digits."""
    return 0.005 * float(np.sqrt(np.nanmean(loss**2)))


def select_entrants(
    entrants: Sequence[Entrant], portfolios: Sequence[str], models: Sequence[str], source: str
) -> list[Entrant]:
    only_models = {each.model for each in entrants} - {each.portfolio for each in entrants}
    for kind, wanted in (("portfolio", portfolios), ("model", models)):
        if kind == "portfolio" and (mixed := set(wanted) & only_models):
            raise TailcheckError(f"{source}: {min(mixed)!r} was read as a model. Give --model.")
        check_names(wanted, {getattr(each, kind) for each in entrants}, kind, source)
        entrants = [each for each in entrants if not wanted or getattr(each, kind) in wanted]
    return list(entrants)
