"""How often each gate fails a book of 200 desks by 250 days, with VaR at two levels."""

import re
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import tailcheck as tc
from validation.studies.rates import show

_BOOKS_IN_A_RUN = 50


def run(books: int = 400) -> None:
    names = ["reject", "understated", "fdr", "fdr-understated"]
    # The desks' correlation, and the first desk's losses as a multiple of its forecast.
    designs = {
        "All sound": (0.0, 1.0),
        "All sound, correlation 0.5": (0.5, 1.0),
        "One desk's losses twice its forecast": (0.0, 2.0),
    }
    rows = {}
    for label, (correlation, scale) in designs.items():
        rng, failed = np.random.default_rng(0), dict.fromkeys(names, 0)
        # Books are laid end to end as periods, which have their own q-values and share draws.
        for _ in range(books // _BOOKS_IN_A_RUN):
            days = 250 * _BOOKS_IN_A_RUN
            market, own = rng.standard_normal((days, 1)), rng.standard_normal((days, 200))
            loss = np.sqrt(correlation) * market + np.sqrt(1 - correlation) * own
            loss[:, 0] *= scale
            book = {"loss": loss, "var_975": stats.norm.ppf(0.975), "var_99": stats.norm.ppf(0.99)}
            with warnings.catch_warnings(action="ignore", category=tc.TailcheckWarning):
                found = tc.run(book, rolling=250, step=250, fail_on=names).gates
            for name in names:
                periods = {re.search(r", (.*?) \(", line)[1] for line in found[name]}
                failed[name] += 100 * len(periods) / books
        rows[label] = failed
    show("Books that fail each gate", pd.DataFrame(rows).T)
