"""How often `understates_risk` is right, and how often `var_scale` covers the truth."""

import re

import numpy as np
import pandas as pd

from validation.sound_models import FAULTY, verdicts
from validation.studies.rates import FIXED, WORKERS, show


def run(samples: int = 4000) -> None:
    rows: dict[str, dict[str, float]] = {name: {} for name in FAULTY}
    for days in (250, 1000):
        for name, (design, understates) in FAULTY.items():
            found = verdicts(
                design((days, samples), np.random.default_rng(0)), workers=WORKERS, **FIXED
            )
            said = [each.understates_risk for each in found if each.reject]
            rows[name][f"Rejected, {days:,}"] = 100 * len(said) / samples
            rows[name][f"Direction right, {days:,}"] = 100 * said.count(understates) / len(said)
            if scale := re.fullmatch(r"Scale ([\d.]+)", name):
                ranges = [each.var_scale[-1] for each in found]
                covered = [
                    (r["low"] or 0) <= float(scale[1]) <= (r["high"] or np.inf) for r in ranges
                ]
                rows[name][f"Covered, {days:,}"] = 100 * float(np.mean(covered))
    show("Findings", pd.DataFrame(rows).T)
