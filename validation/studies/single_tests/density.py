"""The tests of the whole distribution, beside the count of violations."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from validation.sound_models import SOUND
from validation.studies.rates import UnderstatedShortfall, percent_by_test, rates, show


def run(samples: int = 4000) -> None:
    options: dict[str, Any] = {"battery": "density", "tests": ["kupiec"], "simulations": 1999}
    scenarios = {
        "correct": "normal",
        "risk 15% understated": "normal:scale=1.15",
        "tail twice as long": UnderstatedShortfall(level=0.95, factor=2),
        "neglected volatility": "vt-arma",
    }
    show("Density tests", rates(scenarios, [250, 1000], samples, **options).drop("verdict"))
    names = ("Historical simulation, PIT = k/250", "Exact PITs with 2 decimals")
    names += ("Flat for 60 days, with a PIT of 0.5", "Monte Carlo with 2,000 scenarios")
    found = {}
    for name, days in product(names, (250, 1000)):
        columns = SOUND[name]((days, samples // 2), np.random.default_rng(0))
        found[f"{name}, {days:,}"] = percent_by_test(columns, battery="density", simulations=1999)
    show("Density tests on sound models", pd.DataFrame(found))
