"""Sound and faulty models of a P&L that spans several days, for the tables of docs/horizons.md."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Columns = dict[str, np.ndarray]
_PATHS = 2_000_000
_ALPHA, _BETA = 0.08, 0.9
_BURN_IN = 300
# The standard deviations at which the law of a GARCH sum is simulated. The long-run one is 1.
_VOLATILITIES = np.geomspace(0.4, 6, 9)


def _shocks(df: float | None, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    if df is None:
        return rng.standard_normal(shape)
    return rng.standard_t(df, shape) * np.sqrt(1 - 2 / df)


def _garch(shocks: np.ndarray, first: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Daily losses and their standard deviations, with days on the first axis."""
    variance = np.full(shocks.shape, first**2)
    for day in range(1, len(shocks)):
        growth = _ALPHA * shocks[day - 1] ** 2 + _BETA
        variance[day] = 1 - _ALPHA - _BETA + growth * variance[day - 1]
    return shocks * np.sqrt(variance), np.sqrt(variance)


def garch_losses(
    df: float | None, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The same, from new shocks, once the start is forgotten."""
    daily, volatility = _garch(_shocks(df, (_BURN_IN + shape[0], shape[1]), rng))
    return daily[_BURN_IN:], volatility[_BURN_IN:]


@cache
def _law_of_sum(df: float | None, horizon: int, volatility: float | None = None) -> np.ndarray:
    """Sorted draws, mirrored. With a `volatility`, those of a GARCH that starts there."""
    daily = _shocks(df, (horizon, _PATHS), np.random.default_rng(_PATHS))
    if volatility is not None:
        daily = _garch(daily, volatility)[0] / volatility
    return np.sort(np.concatenate([daily.sum(axis=0), -daily.sum(axis=0)]))


def _forecast(loss: np.ndarray, law: np.ndarray) -> Columns:
    return {
        "pit": (np.searchsorted(law, loss) + 0.5) / (len(law) + 1),
        "var_975": np.full(loss.shape, law[int(0.975 * len(law))]),
        "var_99": np.full(loss.shape, law[int(0.99 * len(law))]),
        "es_975": np.full(loss.shape, law[int(0.975 * len(law)) :].mean()),
    }


def _sums(daily: np.ndarray, horizon: int) -> np.ndarray:
    return sliding_window_view(daily, horizon, axis=0).sum(axis=-1)


def independent(
    df: float | None,
    shape: tuple[int, int],
    horizon: int,
    rng: np.random.Generator,
    scale: float = 1.0,
) -> Columns:
    """Independent daily shocks. The forecast is the true law of their sum, unless scaled."""
    loss = scale * _sums(_shocks(df, (shape[0] + horizon - 1, shape[1]), rng), horizon)
    return {"loss": loss, **_forecast(loss, _law_of_sum(df, horizon))}


def garch(
    df: float | None, shape: tuple[int, int], horizon: int, rng: np.random.Generator
) -> Columns:
    """The forecast is the true law of the sum, given the volatility at its start."""
    daily, volatility = garch_losses(df, (shape[0] + horizon - 1, shape[1]), rng)
    loss, volatility = _sums(daily, horizon), volatility[: shape[0]]
    columns = dict.fromkeys(("pit", "var_975", "var_99", "es_975"), np.zeros(shape))
    for start, weights in zip(_VOLATILITIES, np.eye(len(_VOLATILITIES)), strict=True):
        share = np.interp(np.log(volatility), np.log(_VOLATILITIES), weights)
        for name, values in _forecast(loss / volatility, _law_of_sum(df, horizon, start)).items():
            columns[name] = columns[name] + share * values * (1 if name == "pit" else volatility)
    return {"loss": loss, **columns}


def var_alone(
    df: float | None,
    shape: tuple[int, int],
    horizon: int,
    rng: np.random.Generator,
    scale: float = 1.0,
) -> Columns:
    """As most margin files are: the loss and one VaR."""
    columns = independent(df, shape, horizon, rng, scale)
    return {name: columns[name] for name in ("loss", "var_99")}


DESIGNS: dict[str, Callable[[tuple[int, int], int, np.random.Generator], Columns]] = {
    "Normal": partial(independent, None),
    "t5": partial(independent, 5),
    "GARCH": partial(garch, None),
    "GARCH with t6": partial(garch, 6),
    "t3": partial(independent, 3),
    "Power: risk 25% higher": partial(independent, None, scale=1.25),
    "VaR alone: normal": partial(var_alone, None),
    "VaR alone: t5": partial(var_alone, 5),
    "VaR alone: t3": partial(var_alone, 3),
    "VaR alone, power: risk 25% higher": partial(var_alone, None, scale=1.25),
}
