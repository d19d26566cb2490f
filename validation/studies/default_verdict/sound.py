"""The default verdict on right models that are not the textbook's."""

import numpy as np
import pandas as pd

from validation.sound_models import SOUND, without
from validation.studies.rates import percent_rejected, show


def run(samples: int = 4000) -> None:
    rows: dict[str, dict[str, float]] = {name: {} for name in SOUND}
    for days in (250, 1000):
        for name, design in SOUND.items():
            columns = design((days, samples), np.random.default_rng(0))
            rows[name][f"With PITs, {days:,}"] = percent_rejected(columns)
            rows[name][f"Without, {days:,}"] = percent_rejected(without(columns, "pit"))
            if name == "t3":
                rows.setdefault("t3, shortfall battery", {}).update(
                    {
                        f"With PITs, {days:,}": percent_rejected(columns, battery="shortfall"),
                        f"Without, {days:,}": percent_rejected(
                            without(columns, "pit"), battery="shortfall"
                        ),
                    }
                )
    show("Size on sound models", pd.DataFrame(rows).T)
