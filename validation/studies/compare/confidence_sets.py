"""Five models that are equally good. The textbook's set is tried on an eighth as many."""

import pandas as pd

from tailcheck_comparison import LongRun, Period, Textbook
from validation.comparisons import FIVE_EQUAL, all_tied, any_dropped
from validation.studies.compare.markets import markets
from validation.studies.rates import show


def run(samples: int = 1000) -> None:
    for label, market in markets(samples, "pinball 0.99", "fz0 0.975"):
        rates = {}
        for name, five in FIVE_EQUAL.items():
            models = five(market)
            rates[name] = {
                "period": any_dropped(market, Period(), all_tied(market, models)),
                "long-run": any_dropped(market, LongRun(), models),
                "textbook": any_dropped(market, Textbook(), models, every=8),
            }
        show(f"Sets that lose a model: {label}", pd.DataFrame(rates).T)
