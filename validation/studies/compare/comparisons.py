"""Two models that are equally good, or of which one is the truth."""

from validation.comparisons import AROUND_THE_TRUTH, EQUAL, UNEQUAL, told_apart
from validation.studies.compare.markets import markets, show_beside_textbook


def run(samples: int = 4000) -> None:
    usual = ("pinball 0.99", "fz0 0.975")
    tables = {
        "Equal models": (
            EQUAL,
            (*usual, "log-var 0.99", "sqrt-es 0.975", "pinball 0.975", "pinball 0.95"),
            {},
        ),
        "Equal models, t3 shocks": (AROUND_THE_TRUTH, usual, {"df": 3}),
        "Equal models, ten-day rows": (AROUND_THE_TRUTH, usual, {"horizon": 10}),
        "Against the truth": (UNEQUAL, (*usual, "log-var 0.99"), {}),
    }
    for title, (pairs, setups, design) in tables.items():
        rates = {
            label: {name: told_apart(market, pair) for name, pair in pairs.items()}
            for label, market in markets(samples, *setups, **design)
        }
        show_beside_textbook(title, rates)
