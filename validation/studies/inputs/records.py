"""What each judgement of `_laws/resolution.py` trades off, on a year of PITs with a 0 or a 1.

A cell is the percentage of such years in which those days are taken for records. That is right
for historical simulation, and wrong for a formula, whose 0 or 1 is a gross miss.
"""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from tailcheck._laws import resolution
from validation.sound_models import Columns, forecast_by, own_forecaster
from validation.studies.rates import show

CHANGES: list[dict[str, float]] = [
    *({"_CHANCE_OF_ROUNDING": value} for value in (0.002, 0.1)),
    *({"_SHARE_OF_ROUNDING_SCORE": value} for value in (0.8, 1.0)),
    *({"_NEARLY_NORMAL": value} for value in (0.06, 0.24)),
    {"_SHOULDER": 0.25, "_SHOULDER_REACH": 0.24},
    {"_SHOULDER": 0.47, "_SHOULDER_REACH": 0.02},
]


def _designs(samples: int) -> Iterator[tuple[str, Columns]]:
    rng, shape = np.random.default_rng(0), (250, samples)
    yield "Historical, normal", own_forecaster(shape, rng)
    yield "Historical, t4", own_forecaster(shape, rng, stats.t(4))
    heavy = rng.standard_t(3, shape) / np.sqrt(3)
    yield "Normal formula, t3 losses", forecast_by(stats.norm(), heavy)
    yield "The same, with a mean loss of 0.1", forecast_by(stats.norm(0.1), 0.1 + heavy)
    yield "The same, with a mean loss of 0.25", forecast_by(stats.norm(0.25), 0.25 + heavy)


def _taken_for_records(pit: np.ndarray, scores: np.ndarray) -> float:
    """Both have a row for each year."""
    offsets = np.arange(len(pit) + 1) * pit.shape[1]
    found = resolution.resolutions_of(pit.ravel(), offsets, "auto", scores.ravel)
    return 100 * sum(each.kind == "records" for each in found.values()) / len(pit)


def run(samples: int = 2000) -> None:
    rows = {}
    for name, columns in _designs(samples):
        scores = resolution.normal_sizes(-columns["pnl"], columns["var_99"], 0.99).T
        for decimals in (4, 6, 16):
            pit = columns["pit"].T.round(decimals)
            has_ends = ((pit == 0) | (pit == 1)).any(axis=1)
            years = pit[has_ends], scores[has_ends]
            if not has_ends.any():
                continue
            row = {"As it is": _taken_for_records(*years)}
            for change in CHANGES:
                with patch.multiple(resolution, **change):
                    label = ", ".join(f"{key} {value}" for key, value in change.items())
                    row[label] = _taken_for_records(*years)
            rows[f"{name}, {decimals} decimals ({has_ends.sum():,} years)"] = row
    show("Ends that are taken for records", pd.DataFrame(rows).T)
