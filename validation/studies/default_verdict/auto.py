"""The default verdict's power under `simulations: auto`, beside that with 9,999 draws."""

import pandas as pd

from validation.studies.rates import ALTERNATIVES, rates, show


def run(samples: int = 10_000) -> None:
    rows = {
        str(draws): rates(ALTERNATIVES, [250], samples, simulations=draws).loc["verdict"]
        for draws in ("auto", 9999)
    }
    show("Power by number of draws", pd.DataFrame(rows).T)
