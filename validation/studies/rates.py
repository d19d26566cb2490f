"""What the studies share: rates of rejection, and how to print them."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from validation.sound_models import verdicts

WORKERS = os.cpu_count() or 1


ALTERNATIVES = {
    "risk 15% understated": "normal:scale=1.15",
    "thin tails": "t5",
    "skew": "skewed-normal:gamma=1.333",
    "neglected volatility": "vt-arma",
}


# One fixed set of null draws puts the rows of a table of power on the same footing.
FIXED = {"simulations": 9999}


class SomeColumns(tc.Scenario):
    """Another scenario, as a file with only these columns would show it."""

    whole: tc.Scenario
    columns: tuple[str, ...]

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        sample = self.whole.simulate(size=size, days=days, rng=rng)
        return tc.Sample({name: sample.column(name) for name in self.columns})


class UnderstatedShortfall(tc.Scenario):
    """VaR is right, but the excess over it is `factor` times what the forecast says."""

    name = "understated-shortfall"
    factor: float = 1.5
    level: float = 0.975

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        from scipy.special import ndtr

        ideal = tc.Sample.ideal(size=size, days=days, rng=rng)
        loss = ideal.loss + (self.factor - 1) * np.maximum(ideal.loss - ideal.var(self.level), 0)
        forecasts = {"var_975": ideal.var(0.975), "es_975": ideal.es(0.975)}
        return tc.Sample({"loss": loss, "pit": ndtr(loss), **forecasts})


def rates(
    scenarios: dict[str, Any],
    days: Sequence[int],
    replications: int,
    columns: tuple[str, ...] = (),
    **options: Any,
) -> pd.DataFrame:
    """Rejection rates in percent: a row for each test, a column for each scenario and size."""
    if columns:
        wholes = {
            name: configuration_of(tc.Registry()).component("scenario", s)[1]
            for name, s in scenarios.items()
        }
        scenarios = {
            name: SomeColumns(whole=whole, columns=columns) for name, whole in wholes.items()
        }
    study = tc.power(
        scenario=list(scenarios.values()),
        days=days,
        replications=replications,
        workers=WORKERS,
        **options,
    ).to_frame()
    labels = dict(zip(study["scenario"].unique(), scenarios, strict=True))
    study["column"] = [
        f"{labels[s]}, {n:,}" for s, n in zip(study["scenario"], study["days"], strict=True)
    ]
    study = study.dropna(subset="rejection_rate")
    if options.get("p_value") == "asymptotic":
        study = study[study["method"].isin(["asymptotic", "holm"])]
    return 100 * study.pivot_table("rejection_rate", "id", "column", sort=False)


def percent_rejected(columns: dict[str, np.ndarray], **options: Any) -> float:
    found = verdicts(columns, workers=WORKERS, **options)
    return 100 * float(np.mean([bool(each.reject) for each in found]))


def percent_by_test(columns: dict[str, np.ndarray], **options: Any) -> pd.Series:
    """The percentage of samples that each test rejects."""
    with warnings.catch_warnings(action="ignore", category=tc.TailcheckWarning):
        found = tc.run(columns, workers=WORKERS, **options).to_frame()
    return 100 * found["reject"].eq(True).groupby(found["id"], sort=False).mean()


def standard_tests(battery: str) -> list[dict[str, Any]]:
    study = tc.power(battery=battery, scenario="normal", replications=1, p_value="asymptotic")
    return list(study.provenance["battery"]["tests"])


def show(title: str, table: pd.DataFrame, digits: int = 1) -> None:
    print(f"\n### {title}\n\n| | {' | '.join(table.columns)} |\n|---|{'---:|' * table.shape[1]}")
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join('' if np.isnan(v) else f'{v:.{digits}f}' for v in row)} |")
