"""By how much VaR would have to be multiplied: a quantile of loss / VaR."""

from functools import lru_cache
from typing import Any

import numpy as np

from tailcheck._data.inputs import Array
from tailcheck.numerics import count_probabilities

_EACH_SIDE = 0.05


def var_scales(
    loss: Array, var: Array, level: float, horizon: int = 1
) -> list[dict[str, Any] | None]:
    """For each row, the quantile of loss / VaR at the level, with a 90% interval.

    The estimate is the ratio of rank ceil(n * level). The interval lies between two other ranks,
    and holds for any law of independent days: it is
    `scipy.stats.quantile_test(...).confidence_interval`. Under overlap the ranks come from the law
    of overlapping counts, which assumes normal daily shocks. Days that lack either value, or whose
    VaR is not positive, are left out.
    """
    with np.errstate(all="ignore"):
        ratios = np.sort(np.where(var > 0, loss / var, np.nan), axis=1)
    found: list[dict[str, Any] | None] = []
    for row, days in zip(ratios, (~np.isnan(ratios)).sum(axis=1).tolist(), strict=True):
        values = [
            float(row[rank - 1]) if 1 <= rank <= days else None
            for rank in _ranks(days, level, horizon)
        ]
        named = dict(zip(("estimate", "low", "high"), values, strict=True))
        found.append({"level": level, **named} if days else None)
    return found


@lru_cache(maxsize=4096)
def _ranks(days: int, level: float, horizon: int) -> tuple[int, int, int]:
    """From 1 for the smallest. A rank of 0 or days + 1 is an open end.

    The number of ratios below the true quantile is that of the days without a violation.
    """
    at_most = np.cumsum(count_probabilities(days, 1 - level, horizon)[::-1])
    low = int(np.searchsorted(at_most, _EACH_SIDE, side="right"))
    high = int(np.searchsorted(at_most, 1 - _EACH_SIDE)) + 1
    return int(np.ceil(round(days * level, 9))), low, high
