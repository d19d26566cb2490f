"""What each judgement of the spectral plugin's `_z_wording.py` trades off.

A cell is the percentage of the `volatility` test's rejections that are put down to clustering.
That is wrong where the days are independent, and right elsewhere.
"""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import signal, special

import tailcheck as tc
from tailcheck_scenarios._static import VTARMA
from tailcheck_spectral import SpectralZ, _z_wording
from validation.studies.rates import show, standard_tests

CHANGES = [
    *(("_TIMES_THE_MEAN_PART", value) for value in (1, 4)),
    *(("_CLEAR_TIMING", value) for value in (1e-2, 1e-6, 0)),
    *(("_POWER", value) for value in (1, 9)),
]


def _designs(samples: int, days: int) -> Iterator[tuple[str, np.ndarray]]:
    rng = np.random.default_rng(0)
    for scale in (0.8, 1.15, 1.5):
        yield f"Independent, scale {scale}", scale * rng.standard_normal((samples, days))
    for scale in (1, 1.15, 1.5):
        yield (
            f"vt-arma, scale {scale}",
            scale * VTARMA().simulate(size=samples, days=days, rng=rng).loss,
        )
    pairs = signal.lfilter([1, 0.5], [1], rng.standard_normal((samples, days + 1)))[:, 1:]
    yield "Neighbours correlated by 0.4", pairs / np.sqrt(1.25)


def run(samples: int = 4000) -> None:
    (entry,) = (each for each in standard_tests("default") if each["id"] == "volatility")
    test = SpectralZ(**{key: entry[key] for key in SpectralZ.model_fields})

    def as_clustering(sample: tc.Sample) -> float:
        return 100 * float(np.mean(test.finding(test.compute(sample), sample) == "clustering"))

    rows = {}
    for days in (250, 1000):
        null = tc.Sample.ideal(size=samples, days=days, rng=np.random.default_rng(1))
        critical = np.quantile(test.compute(null), 0.95)
        for name, loss in _designs(samples, days):
            pit = special.ndtr(loss)
            rejected = tc.Sample({"pit": pit[test.compute(tc.Sample({"pit": pit})) > critical]})
            row = {"Rejected": 100 * rejected.size / samples, "As it is": as_clustering(rejected)}
            for constant, value in CHANGES:
                with patch.object(_z_wording, constant, value):
                    row[f"{constant} {value:g}"] = as_clustering(rejected)
            rows[f"{name}, {days:,}"] = row
    show("Rejections that are put down to clustering", pd.DataFrame(rows).T)
