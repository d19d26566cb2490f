"""The default verdict on overlapping rows, each way."""

from itertools import product

import numpy as np
import pandas as pd

from validation.horizons import DESIGNS
from validation.studies.rates import percent_rejected, show


def run(samples: int = 4000) -> None:
    for overlap in ("simulated", "subsamples"):
        rows: dict[str, dict[str, float]] = {name: {} for name in DESIGNS}
        for horizon, days, name in product((2, 5, 10), (250, 1000), DESIGNS):
            columns = DESIGNS[name]((days, samples), horizon, np.random.default_rng(1))
            # Laid end to end as periods of one series, the samples need no draws for q-values.
            in_turn = {column: values.T.ravel() for column, values in columns.items()}
            rate = percent_rejected(
                in_turn, horizon=horizon, overlap=overlap, rolling=days, step=days
            )
            rows[name][f"{horizon} days, {days:,}"] = rate
        show(f"Overlap: {overlap}", pd.DataFrame(rows).T)
