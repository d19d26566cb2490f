"""Right forecasts of losses whose volatility moves, for the regression tests.

Each design takes a shape (days, samples) and a generator, as in `sound_models`.
"""

from functools import partial

import numpy as np
from scipy import signal, stats

from validation.horizons import garch_losses
from validation.sound_models import Columns, Design, Shape, bounded, forecast_by, moved, right


def _with_instrument(columns: Columns, rng: np.random.Generator) -> Columns:
    """A persistent, skewed column that has nothing to do with the losses."""
    shocks = rng.standard_normal(columns["pnl"].shape)
    return columns | {"spread": np.exp(signal.lfilter([0.2], [1, -0.98], shocks, axis=0))}


def garch(df: float, shape: Shape, rng: np.random.Generator, scale: float = 1.0) -> Columns:
    loss, volatility = garch_losses(df, shape, rng)
    columns = forecast_by(stats.t(df, scale=np.sqrt(1 - 2 / df)), scale * loss / volatility)
    return _with_instrument(moved(columns, scale=volatility), rng)


def ewma(shape: Shape, rng: np.random.Generator) -> Columns:
    columns = right(stats.norm(), shape, rng)
    growth = np.log(0.94 + 0.06 * columns["pnl"] ** 2)
    volatility = np.exp((np.cumsum(growth, axis=0) - growth) / 2)
    return _with_instrument(moved(columns, scale=volatility), rng)


def outside(shape: Shape, rng: np.random.Generator) -> Columns:
    """The volatility is driven by other shocks, so VaR does not react to the losses."""
    volatility = garch_losses(6, shape, rng)[1]
    return _with_instrument(moved(right(stats.t(6), shape, rng), scale=volatility), rng)


def sluggish(shape: Shape, rng: np.random.Generator) -> Columns:
    """The forecast follows only the square root of the volatility."""
    loss, volatility = garch_losses(6, shape, rng)
    forecast = np.sqrt(volatility)
    columns = forecast_by(stats.t(6, scale=np.sqrt(2 / 3)), loss / forecast)
    return _with_instrument(moved(columns, scale=forecast), rng)


DESIGNS: dict[str, Design] = {
    "GARCH": partial(garch, 6),
    "GARCH, t3": partial(garch, 3),
    "EWMA": ewma,
    "Outside": outside,
    "Bounded": lambda shape, rng: _with_instrument(bounded(shape, rng), rng),
    "Power: 25% too low": partial(garch, 6, scale=4 / 3),
    "Power: sluggish": sluggish,
}

TESTS = [
    {"id": "dq-regression", "test": "dq-regression"},
    {"id": "with squared_pnl", "test": "dq-regression", "instruments": ["var", "squared_pnl"]},
    {"id": "with an own column", "test": "dq-regression", "instruments": ["spread"]},
    {"id": "with no lags", "test": "dq-regression", "lags": 0},
    {"id": "logit", "test": "logit"},
    {"id": "logit, ind", "test": "logit", "hypothesis": "ind"},
    {"id": "esr", "test": "esr"},
    {"id": "esr, auxiliary", "test": "esr", "version": "auxiliary"},
    {"id": "esr, intercept", "test": "esr", "version": "intercept"},
    {"id": "esr, one-sided", "test": "esr", "version": "intercept", "alternative": "greater"},
]
