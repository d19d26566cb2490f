"""The tests of expected shortfall."""

import pandas as pd

from validation.studies.rates import FIXED, UnderstatedShortfall, rates, show, standard_tests


def run(samples: int = 10_000) -> None:
    tests = [
        *standard_tests("shortfall"),
        {"id": "z1", "test": "acerbi-szekely", "variant": "z1"},
        {"id": "nolde-ziegel, general", "test": "nolde-ziegel", "variant": "general"},
        {"id": "nolde-ziegel, one-sided", "test": "nolde-ziegel", "alternative": "one-sided"},
        {"id": "e-backtest, VaR", "test": "e-backtest", "measure": "var"},
    ]
    scenarios = {
        "correct": "normal",
        "risk 15% understated": "normal:scale=1.15",
        "excess 50% understated": UnderstatedShortfall(),
        "right t5 forecast": "t5:forecaster=oracle",
    }
    table = rates(scenarios, [250, 1000], samples, tests=tests, verdict="holm", **FIXED).drop(
        "verdict"
    )
    bootstrap = {"id": "mcneil-frey, bootstrap", "test": "mcneil-frey", "null_model": "bootstrap"}
    resampled = rates(
        scenarios, [250, 1000], samples * 2 // 5, tests=[bootstrap], simulations=499
    ).drop("verdict")
    show("Size and power of the shortfall tests", pd.concat([table, resampled]))
