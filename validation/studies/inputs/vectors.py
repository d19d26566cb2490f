"""The verdicts on a P&L with nothing but its 500 scenarios a day, or its t3 law."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from validation.sound_models import scenario_model
from validation.studies.rates import percent_rejected, show

_SAMPLES_IN_A_RUN = 200


def run(samples: int = 2000) -> None:
    designs = {
        "Monte Carlo": ("Monte Carlo", 1.0),
        "Historical simulation": ("historical", 1.0),
        "The t3 law itself": ("law", 1.0),
        "Power: Monte Carlo, risk 25% higher": ("Monte Carlo", 1.25),
    }
    rows: dict[str, dict[str, float]] = {name: {} for name in designs}
    for battery, days, name in product(("default", "shortfall"), (250, 1000), designs):
        (kind, scale), rng, found = designs[name], np.random.default_rng(0), []
        for _ in range(samples // _SAMPLES_IN_A_RUN):
            columns, given = scenario_model(kind, (days, _SAMPLES_IN_A_RUN), 500, rng, scale)
            options: dict[str, Any] = {"vectors": given}
            if kind == "law":
                width = np.exp(0.05 * rng.standard_normal(given.shape[:2]).cumsum(axis=0))
                columns = {"pnl": width * rng.standard_t(3, width.shape), "scale": width}
                options = {"distribution": "t", "df": 3}
            # Each run has its own seed, so that no one set of null draws sways the rate.
            options |= {"battery": battery, "simulations": 999, "seed": len(found)}
            found.append(percent_rejected(columns, **options))
        rows[name][f"{battery}, {days:,}"] = float(np.mean(found))
    show("Vectors and laws", pd.DataFrame(rows).T)
