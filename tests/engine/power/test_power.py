import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import margin, rates, strict_json


def test_rates_against_the_binomial_law_under_both_p_value_settings():
    counts = np.arange(251)
    ratio = 2 * (
        stats.binom.logpmf(counts, 250, counts / 250) - stats.binom.logpmf(counts, 250, 0.01)
    )
    null, true = (
        stats.binom.pmf(counts, 250, 0.01),
        stats.binom.pmf(counts, 250, stats.norm.sf(stats.norm.ppf(0.99) / 1.1)),
    )
    p_values = {
        "asymptotic": stats.chi2.sf(ratio, 1),
        "finite-sample": np.array([null[ratio >= r].sum() for r in ratio]),
    }
    for setting, p_value in p_values.items():
        for scenario, law in (("normal", null), ("normal:scale=1.1", true)):
            exact = law[p_value <= 0.05].sum()
            found = rates(["kupiec"], scenario, 250, 20_000, p_value=setting)
            assert (
                found["kupiec"]
                == found["verdict"]
                == pytest.approx(exact, abs=margin(exact, 20_000))
            )


def test_the_grid_in_every_format_with_a_scenario_from_yaml(command, tmp_path):
    (tmp_path / "own.yaml").write_text("scenarios: {stressed: {type: t, df: 4}}\n")
    arguments = (
        "power",
        "--registry",
        tmp_path / "own.yaml",
        "--test",
        "weibull",
        "--test",
        "pla",
        "--scenario",
        "normal,stressed",
        "--days",
        "250",
        "--days",
        "500",
        "--replications",
        "2000",
        "--simulations",
        "199",
    )
    stored = strict_json(command(*arguments, "--format", "json").out)
    rows = {(row["id"], row["scenario"], row["days"]): row for row in stored["results"]}
    assert len(rows) == 3 * 2 * 2
    assert stored["provenance"]["scenarios"]["stressed"]["df"] == 4
    first = rows["weibull", "normal", 250]
    assert first["undefined_share"] == pytest.approx(
        stats.binom.cdf(1, 250, 0.01), abs=margin(0.29, 2000)
    )
    assert first["standard_error"] == pytest.approx(
        np.sqrt(first["rejection_rate"] * (1 - first["rejection_rate"]) / 2000)
    )
    assert (rows["pla", "normal", 250]["status"], rows["pla", "normal", 250]["rejection_rate"]) == (
        "skipped",
        None,
    )
    assert (
        pd.read_csv(io.StringIO(command(*arguments, "--format", "csv").out))["rejection_rate"][0]
        == first["rejection_rate"]
    )
    assert f"{first['rejection_rate']:.1%}" in command(*arguments).out


@pytest.mark.long
def test_memory_does_not_grow_with_the_replications():
    peaks = []
    for replications in (20_000, 200_000):
        tracemalloc.start()
        rates(["kupiec", "ZU"], "normal", 1000, replications, p_value="asymptotic")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
