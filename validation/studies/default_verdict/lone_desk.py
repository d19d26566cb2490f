"""How often one wrong desk among 1,000 sound ones has a q-value below 0.05, on a year."""

import numpy as np
import pandas as pd
from scipy import stats

from validation.sound_models import forecast_by, verdicts
from validation.studies.rates import show


def run(books: int = 10) -> None:
    faults = {
        "Losses twice the forecast": lambda loss: 2 * loss,
        "Forecast twice the losses": lambda loss: loss / 2,
        "Profits twice the forecast": lambda loss: np.minimum(loss, 2 * loss),
    }
    rows: dict[str, dict[str, float]] = {name: {"auto": 0, "9999": 0} for name in faults}
    for name, fault in faults.items():
        rng = np.random.default_rng(0)
        for _ in range(books):
            loss = rng.standard_normal((250, 1001))
            loss[:, 0] = fault(loss[:, 0])
            for draws in rows[name]:
                wrong = verdicts(forecast_by(stats.norm(), loss), simulations=draws)[0]
                rows[name][draws] += 100 * (wrong.q_value < 0.05) / books
    show("One wrong desk among 1,000", pd.DataFrame(rows).T, 0)
