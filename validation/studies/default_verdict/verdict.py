"""The default battery's verdict against Holm's, and against Kupiec plus Christoffersen."""

import pandas as pd

from validation.studies.rates import ALTERNATIVES, FIXED, rates, show

BOTH_VARS = ("loss", "var_975", "var_99")


def run(samples: int = 10_000) -> None:
    designs = {
        "default, min-P": {"battery": "default"},
        "default, Holm": {"battery": "default", "verdict": "holm"},
        "default without PITs, min-P": {"columns": BOTH_VARS},
        "default without PITs, Holm": {"columns": BOTH_VARS, "verdict": "holm"},
        "default on 99% VaR alone, min-P": {"columns": ("loss", "var_99")},
        "Kupiec and Christoffersen, Holm": {"tests": ["kupiec", "markov"], "verdict": "holm"},
        "Christoffersen's cc test alone": {"tests": ["markov:hypothesis=cc"]},
    }
    for days in (250, 1000):
        rows = {
            name: rates(
                {"correct": "normal"} | ALTERNATIVES, [days], samples, **FIXED, **design
            ).loc["verdict"]
            for name, design in designs.items()
        }
        show(f"Power of the verdict on {days:,} days", pd.DataFrame(rows).T)
