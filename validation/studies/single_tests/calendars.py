"""Fifty desks that do not all have the same days."""

from typing import Any

import numpy as np
import pandas as pd

import tailcheck as tc
from validation.sound_models import CALENDARS, ragged_panel
from validation.studies.rates import show


def run(samples: int = 1000) -> None:
    from tailcheck_multivariate import Cusum, Dependence, Portmanteau

    def rate(test: tc.PanelStatistic, calendar: Any, count: int, **design: float) -> float:
        rng = np.random.default_rng(0)
        panels = (ragged_panel(calendar, rng, **design) for _ in range(count))
        return 100 * float(np.mean([bool(test.run(p, simulations=59).reject) for p in panels]))

    rows = {
        name: {
            "cusum, risk up 20%": rate(Cusum(), calendar, samples, rise=1.2, correlation=0.2),
            "cusum, independent": rate(Cusum(), calendar, samples),
            "cusum": rate(Cusum(), calendar, samples, correlation=0.5),
            "dependence": rate(Dependence(), calendar, samples // 2, correlation=0.5),
            "portmanteau": rate(Portmanteau(lags=1), calendar, samples // 2, correlation=0.5),
        }
        for name, calendar in CALENDARS.items()
    }
    show("Desks with their own calendars", pd.DataFrame(rows).T)
