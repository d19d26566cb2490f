"""Two models that are equally good, or of which one is the truth."""

from collections.abc import Iterable

import pandas as pd

from tailcheck_comparison import LongRun, Period, Textbook
from validation.comparisons import EQUAL, UNEQUAL, Pair, told_apart
from validation.market import Market
from validation.studies.compare.markets import markets
from validation.studies.rates import show

_LONG_RUN = {
    "long-run": LongRun(),
    "without the storm": LongRun(storm=False),
    "textbook": Textbook(),
}


def run(samples: int = 4000) -> None:
    """The less usual set-ups have half as many samples."""
    usual, fewer = ("pinball 0.99", "fz0 0.975"), samples // 2
    others = ("log-var 0.99", "sqrt-es 0.975", "pinball 0.975", "pinball 0.95")
    _show("Equal models", EQUAL, markets(samples, *usual))
    _show("Against the truth", UNEQUAL, markets(samples, *usual))
    _show("Equal models, other scores and levels", EQUAL, markets(fewer, *others))
    _show("Equal models, t3 shocks", EQUAL, markets(fewer, "pinball 0.99", df=3))
    _show("Equal models, ten-day rows", EQUAL, markets(fewer, *usual, horizon=10))


def _show(title: str, pairs: dict[str, Pair], setups: Iterable[tuple[str, Market]]) -> None:
    """Equal pairs are tied within each sample for the test of the period."""
    rates: dict[str, dict[str, dict[str, float]]] = {}
    for label, market in setups:
        for name, pair in pairs.items():
            models = pair(market)
            found = {test: told_apart(market, each, models) for test, each in _LONG_RUN.items()}
            if market.horizon == 1:
                models = market.tied(*models) if pairs is EQUAL else models
                found["period"] = told_apart(market, Period(), models)
            for test, rate in found.items():
                rates.setdefault(test, {}).setdefault(label, {})[name] = rate
    for test, table in rates.items():
        show(f"{title}: {test}", pd.DataFrame(table))
