"""How often ten seeds differ on the default verdict, for a year of each series."""

import numpy as np
import pandas as pd
from scipy import stats

from validation.sound_models import forecast_by, verdicts
from validation.studies.rates import show


def run(samples: int = 2000) -> None:
    rows = {}
    for scale in (1.0, 1.15):
        loss = scale * np.random.default_rng(0).standard_normal((250, samples))
        columns = forecast_by(stats.norm(), loss)
        for draws in ("auto", 9999):
            runs = [verdicts(columns, seed=seed, simulations=draws) for seed in range(10)]
            rejects = np.array([[each.reject for each in seed] for seed in runs])
            is_clear = ~np.array([[each.borderline for each in seed] for seed in runs])
            is_outvoted = rejects != (rejects.mean(axis=0) > 0.5)
            rows[f"Scale {scale:g}, {draws}"] = {
                "Borderline": 100 * np.mean(~is_clear),
                "Seeds differ": 100 * is_outvoted.any(axis=0).mean(),
                "Outvoted and not borderline": 100 * (is_outvoted & is_clear).any(axis=0).mean(),
            }
    show("Ten seeds", pd.DataFrame(rows).T, 2)
