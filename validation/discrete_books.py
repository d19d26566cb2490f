"""Books whose P&L has atoms, with exactly right forecasts unless `truth` says otherwise.

`pit` says where in its atom a day's PIT is written: below, mid, upto or random.
"""

from functools import partial

import numpy as np
from scipy import stats

from validation.bank_models import ar1, with_jumps

LEVELS = {"var_975": 0.975, "var_99": 0.99}


def _pit(below, mass, pit, rng):
    share = {"below": 0.0, "mid": 0.5, "upto": 1.0, "random": rng.random(np.shape(below))}[pit]
    return np.clip(below + share * mass, 0, 1)


def _binomial(names, chance, shape, rng, pit, truth, carry=1.0):
    """Each of some names costs 1 with a chance, and the premium is `carry` times the mean cost."""
    names, chance = np.broadcast_to(names, shape), np.broadcast_to(chance, shape)
    count, premium = rng.binomial(names, truth * chance), carry * names * chance
    laws, index = np.unique(names + 1j * chance, return_inverse=True)
    index, counts = index.reshape(shape), np.arange(names.max() + 1)
    mass = stats.binom.pmf(counts, laws.real[:, None], laws.imag[:, None])
    upto = mass.cumsum(axis=1)
    var = {name: (upto < level).sum(axis=1) for name, level in LEVELS.items()}
    beyond = (mass * np.maximum(counts - var["var_975"][:, None], 0)).sum(axis=1)
    forecasts = var | {"es_975": var["var_975"] + beyond / 0.025}
    below = np.where(count > 0, upto[index, count - 1], 0)
    return {
        "pnl": premium - count,
        **{name: values[index] - premium for name, values in forecasts.items()},
        "pit": _pit(below, mass[index, count], pit, rng),
    }


def digitals(shape, rng, pit, truth=1.0):
    """Short 40 digitals that each pay with a chance of 5%."""
    return _binomial(40, 0.05, shape, rng, pit, truth)


def changing_digitals(shape, rng, pit, truth=1.0):
    """Each month there are from 20 to 60, and their notional jumps."""
    names = rng.integers(20, 61, (shape[0] // 21 + 1, shape[1])).repeat(21, axis=0)[: shape[0]]
    return with_jumps(shape, rng, partial(_binomial, names, 0.05, pit=pit, truth=truth))


def loans(shape, rng, pit, truth=1.0):
    """50 loans, of which one defaults every two months or so, at a rate that follows a cycle."""
    chance = (0.0005 * np.exp(0.7 * ar1(shape, rng, 0.99))).round(7)
    return _binomial(50, chance, shape, rng, pit, truth)


def one_name(shape, rng, pit, truth=1.0):
    """A single jump with a daily chance of 0.5%, so that many years have none."""
    return _binomial(1, 0.005, shape, rng, pit, truth, carry=0)


def short_option(shape, rng, pit, strikes=0.0):
    """Loss = (z - k)+ - premium. The strike k is 0.5, or wanders about that by `strikes`."""
    z, k, normal = rng.standard_normal(shape), 0.5 + strikes * ar1(shape, rng, 0.98), stats.norm
    premium = normal.pdf(k) - k * normal.sf(k)
    forecasts = {name: normal.ppf(level) for name, level in LEVELS.items()}
    forecasts["es_975"] = normal.pdf(forecasts["var_975"]) / 0.025
    return {
        "pnl": premium - np.maximum(z - k, 0),
        **{name: value - k - premium for name, value in forecasts.items()},
        "pit": np.where(z > k, normal.cdf(z), _pit(0 * z, normal.cdf(k), pit, rng)),
    }


def long_option(shape, rng, pit):
    """The premium is lost on half the days, and is both VaR and ES."""
    z, premium = rng.standard_normal(shape), np.full(shape, 0.4)
    return {
        "pnl": np.maximum(-z, 0) - premium,
        **dict.fromkeys((*LEVELS, "es_975"), premium),
        "pit": np.where(z < 0, stats.norm.cdf(z), _pit(0 * z + 0.5, 0.5, pit, rng)),
    }


SOUND = {
    **{f"Digitals, {p}": partial(digitals, pit=p) for p in ("below", "mid", "upto", "random")},
    **{f"A short option, {p}": partial(short_option, pit=p) for p in ("below", "mid", "random")},
    "A short option with a moving strike, below": partial(short_option, pit="below", strikes=0.2),
    "A long option, upto": partial(long_option, pit="upto"),
    "Digitals that change each month, upto": partial(changing_digitals, pit="upto"),
    "Loans through a cycle, below": partial(loans, pit="below"),
    **{f"One rare jump, {p}": partial(one_name, pit=p) for p in ("below", "mid", "upto")},
}
TOO_LOW = {
    "Digitals that pay 1.5 times as often": partial(digitals, pit="below", truth=1.5),
    "The same, changing each month": partial(changing_digitals, pit="upto", truth=1.5),
    "Loans that default 4 times as often": partial(loans, pit="below", truth=4),
}
