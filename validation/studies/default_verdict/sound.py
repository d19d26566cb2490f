"""The default verdict on right models that are not the textbook's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from validation import bank_models, discrete_books
from validation.sound_models import SOUND, Design, without
from validation.studies.rates import FIXED, percent_rejected, show, standard_tests

PITS, NO_PITS, ONE_VAR = "With PITs", "Without PITs", "One VaR"
_LEFT_OUT = {PITS: (), NO_PITS: ("pit",), ONE_VAR: ("pit", "var_975", "es_975")}


def rejected(
    designs: Mapping[str, Design], files: tuple[str, ...], samples: int, **options: Any
) -> pd.DataFrame:
    """For each kind of file, at 250 and 1,000 days. The 250 are the first of the 1,000."""
    # The samples are no book, so the test across portfolios would only take time.
    tests = [each for each in standard_tests("default") if each["test"] != "cusum"]
    options = FIXED | ({} if "battery" in options else {"tests": tests}) | options
    rows: dict[str, dict[str, float]] = {name: {} for name in designs}
    for name, design in designs.items():
        whole = design((1000, samples), np.random.default_rng([0, *name.encode()]))
        for file in files:
            for days in (250, 1000):
                columns = {k: v[:days] for k, v in without(whole, *_LEFT_OUT[file]).items()}
                rows[name][f"{file}, {days:,}"] = percent_rejected(columns, **options)
    return pd.DataFrame(rows).T


def run(samples: int = 4000) -> None:
    both = PITS, ONE_VAR
    show("Right on each day", rejected(bank_models.RIGHT_EACH_DAY, both, samples))
    show("Right on average", rejected(bank_models.RIGHT_ON_AVERAGE, both, samples))
    show("Ten-day rows", rejected(bank_models.TEN_DAYS, both, samples, horizon=10))
    show("Estimated", rejected(bank_models.ESTIMATED, both, samples // 2))
    show("Faulty", rejected(bank_models.FAULTY, (ONE_VAR,), samples))
    # A book that earns a carry may have a VaR below 0. Its flat spells give each its own draws.
    options = {"var_sign": "positive", "simulations": 1999}
    show("Discrete books", rejected(discrete_books.SOUND, both, samples, **options))
    show("Their VaR too low", rejected(discrete_books.TOO_LOW, both, samples // 4, **options))
    show("Other sound files", rejected(SOUND, (PITS, NO_PITS), samples))
