"""Binomial and multinomial VaR backtests (Kratz, Lok and McNeil 2016)."""

import tailcheck as tc
from tailcheck_multinomial._binomial import Binomial, Kupiec
from tailcheck_multinomial._multinomial import MultinomialLR, Nass, Pearson
from tailcheck_multinomial._risk_map import RISK_MAP

__all__ = ["Binomial", "Kupiec", "MultinomialLR", "Nass", "Pearson"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [Kupiec, Binomial, Pearson, Nass, MultinomialLR]


@tc.hookimpl
def tailcheck_plots() -> list[tc.Plot]:
    return [RISK_MAP]
