"""Models as banks run them, right or wrong in a known way, in the columns of a bank's file.

Each design takes a shape (days, samples) and a generator, and gives arrays of that shape.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

import tailcheck as tc

Shape = tuple[int, int]
Columns = dict[str, np.ndarray]
Design = Callable[[Shape, np.random.Generator], Columns]
LEVELS = {"var_975": 0.975, "var_99": 0.99}


def forecast_by(law: Any, loss: np.ndarray) -> Columns:
    """The columns of a forecaster who believes in a SciPy law."""
    shortfall = law.expect(lb=law.ppf(0.975), conditional=True)
    forecasts = {name: law.ppf(level) for name, level in LEVELS.items()} | {"es_975": shortfall}
    columns = {name: np.full(loss.shape, value) for name, value in forecasts.items()}
    return {"pnl": -loss, "pit": law.cdf(loss), **columns}


def right(law: Any, shape: Shape, rng: np.random.Generator) -> Columns:
    return forecast_by(law, law.rvs(shape, random_state=rng))


def mirrored(law: Any, shape: Shape, rng: np.random.Generator) -> Columns:
    """Right forecasts of a loss that is minus the law's variable."""
    gain = law.rvs(shape, random_state=rng)
    forecasts = {name: -law.ppf(1 - level) for name, level in LEVELS.items()}
    forecasts["es_975"] = -law.expect(ub=law.ppf(0.025), conditional=True)
    columns = {name: np.full(shape, value) for name, value in forecasts.items()}
    return {"pnl": gain, "pit": law.sf(gain), **columns}


def moved(columns: Columns, mean: Any = 0.0, scale: Any = 1.0) -> Columns:
    """The same forecaster, for losses of another mean and scale."""
    amounts = {name: mean + scale * columns[name] for name in (*LEVELS, "es_975")}
    return columns | amounts | {"pnl": scale * columns["pnl"] - mean}


def in_turns(first: Columns, second: Columns, period: int) -> Columns:
    is_first = (np.arange(len(first["pnl"])) // period % 2 == 0)[:, None]
    return {name: np.where(is_first, first[name], second[name]) for name in first}


def historical(
    window: int, shape: Shape, rng: np.random.Generator, law: Any = stats.norm, decimals: int = 16
) -> Columns:
    """The PIT is the share of the window below the loss; VaR and ES are the window's."""
    loss = law.rvs(size=(shape[0] + window, shape[1]), random_state=rng)
    columns = {name: np.empty(shape) for name in ("pit", "es_975", *LEVELS)}
    for sample, own in enumerate(loss.T):
        past = np.sort(sliding_window_view(own[:-1], window))
        columns["pit"][:, sample] = (past < own[window:, None]).mean(axis=1).round(decimals)
        columns["es_975"][:, sample] = past[:, -round(0.025 * window) :].mean(axis=1)
        for name, level in LEVELS.items():
            below, share = divmod(level * (window - 1), 1)
            columns[name][:, sample] = past[:, int(below) : int(below) + 2] @ [1 - share, share]
    return {"pnl": -loss[window:], **columns}


def own_forecaster(
    shape: Shape, rng: np.random.Generator, law: Any = stats.norm, decimals: int = 16
) -> Columns:
    """What `tailcheck forecast --model historical` writes."""
    loss = law.rvs(size=(shape[0] + 250, shape[1]), random_state=rng)
    frame = tc.forecast({"loss": loss}, model="historical").drop(columns=["date", "portfolio"])
    frame["pit"] = frame["pit"].round(decimals)
    return {name: frame[name].to_numpy().reshape(shape[::-1]).T for name in frame}


def rounded(decimals: int, shape: Shape, rng: np.random.Generator) -> Columns:
    columns = right(stats.norm(), shape, rng)
    return columns | {"pit": columns["pit"].round(decimals)}


def changing_tails(shape: Shape, rng: np.random.Generator) -> Columns:
    heavy, light = (right(stats.t(df, scale=np.sqrt(1 - 2 / df)), shape, rng) for df in (3, 30))
    return in_turns(heavy, light, 125)


def flipping_skew(df: int, shape: Shape, rng: np.random.Generator) -> Columns:
    law = stats.chi2(df, loc=-np.sqrt(df / 2), scale=1 / np.sqrt(2 * df))
    return in_turns(right(law, shape, rng), mirrored(law, shape, rng), 63)


def garch_with_swinging_mean(shape: Shape, rng: np.random.Generator) -> Columns:
    columns, variance = right(stats.norm(), shape, rng), np.ones(shape)
    for day in range(1, shape[0]):
        variance[day] = 0.05 + (0.1 * columns["pnl"][day - 1] ** 2 + 0.85) * variance[day - 1]
    swing = 0.3 * (1 + np.sin(2 * np.pi * np.arange(shape[0]) / 125))[:, None]
    return moved(columns, -swing * np.sqrt(variance), np.sqrt(variance))


def flat_spell(has_placeholder: bool, shape: Shape, rng: np.random.Generator) -> Columns:
    """No position for 60 days. The PIT is then drawn at random, as for any atom, or is 0.5."""
    is_flat = ((np.arange(shape[0]) >= 100) & (np.arange(shape[0]) < 160))[:, None]
    columns = moved(right(stats.norm(), shape, rng), scale=np.where(is_flat, 1e-6, 1))
    pit = np.where(is_flat & has_placeholder, 0.5, columns["pit"])
    return columns | {"pnl": np.where(is_flat, 0, columns["pnl"]), "pit": pit}


def monte_carlo(shape: Shape, rng: np.random.Generator) -> Columns:
    """Each day's PIT is a count among 2,000 new scenarios of the right t4 law."""
    columns = right(stats.t(4), shape, rng)
    return columns | {"pit": rng.binomial(2000, columns["pit"]) / 2000}


def bounded(shape: Shape, rng: np.random.Generator) -> Columns:
    """Long options: the loss has a ceiling, and the position changes every day."""
    size = np.exp(signal.lfilter([0.2], [1, -0.9], rng.standard_normal(shape), axis=0))
    return moved(mirrored(stats.gamma(3, loc=-3), shape, rng), scale=size)


SOUND: dict[str, Design] = {
    **{f"Historical simulation, PIT = k/{n:,}": partial(historical, n) for n in (250, 500, 1000)},
    "`tailcheck forecast --model historical`": own_forecaster,
    **{f"Exact PITs with {n} decimals": partial(rounded, n) for n in (2, 3, 4)},
    "t3 and t30 in turns of 125 days": changing_tails,
    **{f"Chi-square({n}), skew flipping every 63 days": partial(flipping_skew, n) for n in (4, 20)},
    "GARCH with a swinging mean": garch_with_swinging_mean,
    "Flat for 60 days": partial(flat_spell, False),
    "Flat for 60 days, with a PIT of 0.5": partial(flat_spell, True),
    "t3": partial(right, stats.t(3)),
    "Historical simulation of t4, k/252 with 4 decimals": partial(
        historical, 252, law=stats.t(4), decimals=4
    ),
    "`forecast --model historical` of t4, with 6 decimals": partial(
        own_forecaster, law=stats.t(4), decimals=6
    ),
    "Monte Carlo with 2,000 scenarios": monte_carlo,
    "A bounded loss and a changing position": bounded,
}


def mistaken(change: Callable[..., np.ndarray], shape: Shape, rng: np.random.Generator) -> Columns:
    """A standard normal forecast of losses that are not."""
    return forecast_by(stats.norm(), change(rng.standard_normal(shape), rng))


def _with_large_loss(loss: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    loss[rng.integers(len(loss), size=loss.shape[1]), np.arange(loss.shape[1])] = 6
    return loss


def _with_jumps_in_profit(loss: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return loss - 4 * (rng.random(loss.shape) < 0.01)


# Each with whether it understates the risk of loss.
FAULTY: dict[str, tuple[Design, bool]] = {
    name: (partial(mistaken, change), understates)
    for name, change, understates in (
        ("One loss of 6 standard deviations", _with_large_loss, True),
        ("Scale 1.15", lambda loss, rng: 1.15 * loss, True),
        ("Scale 1.5", lambda loss, rng: 1.5 * loss, True),
        ("Scale 0.85", lambda loss, rng: 0.85 * loss, False),
        ("Scale 0.7", lambda loss, rng: 0.7 * loss, False),
        ("Scale 0.7 and one such loss", lambda loss, rng: _with_large_loss(0.7 * loss, rng), True),
        ("Profits 1.5 times too large", lambda loss, rng: np.minimum(loss, 1.5 * loss), False),
        ("Jumps in profit", _with_jumps_in_profit, False),
    )
}


def verdicts(columns: Columns, **options: Any) -> list[tc.Verdict]:
    """Each sample's own verdict, through the same reading as a file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tc.TailcheckWarning)
        results = tc.run(columns, **options)
    return [each for each in results.verdicts if each.days]


def without(columns: Columns, *names: str) -> Columns:
    return {name: values for name, values in columns.items() if name not in names}


# For 50 desks and 250 days: which days each has.
CALENDARS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "One calendar": lambda rng: np.ones((50, 250), dtype=bool),
    "Each lacks about 8 days": lambda rng: rng.random((50, 250)) > 8 / 250,
    "One desk is 30 days old": lambda rng: np.arange(250) >= np.r_[220, np.zeros(49)][:, None],
    "Half start in the first 200 days": lambda rng: (
        np.arange(250) >= np.r_[rng.integers(200, size=25), np.zeros(25)][:, None]
    ),
}


def ragged_panel(
    calendar: Callable[[np.random.Generator], np.ndarray],
    rng: np.random.Generator,
    correlation: float = 0.0,
    rise: float = 1.0,
) -> tc.Panel:
    """Violations at 99%, of losses whose scale is multiplied by `rise` from day 150."""
    present = calendar(rng)
    loss = np.sqrt(correlation) * rng.standard_normal(250)
    loss = loss + np.sqrt(1 - correlation) * rng.standard_normal(present.shape)
    loss[:, 150:] *= rise
    return tc.Panel(
        tc.Events.of((loss > stats.norm.ppf(0.99)) & present),
        size=1,
        portfolios=[str(number) for number in range(len(present))],
        levels=np.full(len(present), 0.99),
        dates=np.arange(250),
        present=None if present.all() else present,
    )


def scenario_model(
    kind: str, shape: tuple[int, int], scenarios: int, rng: np.random.Generator, scale: float = 1.0
) -> tuple[Columns, np.ndarray]:
    """t3 P&L with a changing position, and its vectors as (days, samples, scenarios).

    They are fresh draws each day for "Monte Carlo", and else the latest moves.
    """
    days, samples = shape
    position = np.exp(0.05 * rng.standard_normal(shape).cumsum(axis=0))
    moves = rng.standard_t(3, (scenarios + days, samples))
    if kind == "Monte Carlo":
        vectors = rng.standard_t(3, (*shape, scenarios))
    else:
        vectors = np.lib.stride_tricks.sliding_window_view(moves[:-1], scenarios, axis=0)
    return {"pnl": scale * position * moves[scenarios:]}, position[:, :, None] * vectors
