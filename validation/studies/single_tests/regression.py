"""The regression tests. Those with draws for each series get few, which costs no size."""

from itertools import product

import numpy as np
import pandas as pd

from validation import regressions
from validation.studies.rates import percent_by_test, show


def run(samples: int = 2000) -> None:
    found = {}
    for name, days in product(regressions.DESIGNS, (250, 1000)):
        count = samples // 4 if name.startswith("Power") else samples
        columns = regressions.DESIGNS[name]((days, count), np.random.default_rng(0))
        parts = []
        for kind, draws in (("dq-regression", 99), ("logit", 1999), ("esr", 19)):
            tests = [each for each in regressions.TESTS if each["test"] == kind]
            parts.append(percent_by_test(columns, tests=tests, simulations=draws, verdict="holm"))
        found[f"{name}, {days:,}"] = pd.concat(parts)
    show("Regression tests", pd.DataFrame(found))
