"""A reason has a figure, and never contradicts the count beside it."""

import re

import numpy as np
import pytest
from scipy import stats

from tailcheck._output.text.reasons import Reasons, finding_beside
from tests.support import EXAMPLES, dated_desk, from_losses, run


def faults(results):
    return {each.series: Reasons(results).faults(each) for each in results.verdicts}


def test_five_violations_for_five_expected_are_not_too_many():
    results = run(EXAMPLES / "portfolios.csv", portfolios="NASDAQ less S&P 500", simulations=999)
    (verdict,) = results.verdicts
    assert verdict.violations[-1] == {"level": 0.99, "observed": 5, "expected": 5.02}
    assert "too many violations" in verdict.findings
    assert faults(results)[verdict.series][0].startswith("too many large moves, up and down: ")
    assert "too many violations" not in repr(results)


def test_each_figure_is_one_that_the_reader_can_count():
    frame = dated_desk([*range(23, 29), 200]).drop(columns="HPL")
    assert frame["date"][23:29].str.startswith("2025-02").all()
    assert faults(run(frame, "gmm"))["series"] == [
        "large losses cluster: 6 violations at 97.5% in Feb 2025"
    ]
    # All seven losses of 4 pass both VaRs, of 2 and 3.
    assert faults(run(frame, "nass:levels=[0.975,0.99]", simulations=999))["series"] == [
        "tail losses are too large: up to 2.0 times the 97.5% VaR"
    ]
    loss = np.random.default_rng(0).standard_normal(1000)
    loss[loss > 1.96] = np.linspace(3.5, 4.5, (loss > 1.96).sum())
    es = stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025
    assert faults(run(from_losses(loss), "mcneil-frey"))["series"] == [
        f"expected shortfall too low: losses were {4 / es:.2f} times ES"
    ]


def test_a_p_value_in_a_reason_is_that_of_its_own_test():
    results = run(dated_desk(range(0, 250, 10)), "kupiec", "gmm")
    assert results["kupiec"].p_value < 1e-10
    assert faults(results)["series"][1] == (
        f"violations too evenly spaced (p = {results['gmm'].p_value:.4f})"
    )


@pytest.mark.parametrize(
    ("count", "words"), [(5, "losses are larger than forecast"), (6, "too many violations")]
)
def test_a_count_bears_a_finding_out_from_one_standard_deviation(count, words):
    assert finding_beside("too many violations", count, 4.0) == words
    assert finding_beside("too few violations", count, 4.0) == "losses are smaller than forecast"


@pytest.mark.parametrize("battery", ["default", "multinomial", "regression"])
def test_no_reason_contradicts_its_figure(battery):
    rng = np.random.default_rng(0)
    scales = rng.uniform(0.5, 1.6, (2, 24))
    z = rng.standard_normal((400, 24))
    loss = z * np.where(z > 0, *scales)
    quantiles = {f"var_{name}": stats.norm.ppf(float(f"0.{name}")) for name in ("975", "99")}
    results = run({"pnl": -loss, "pit": stats.norm.cdf(loss), **quantiles}, battery=battery)
    reasons = [each for own in faults(results).values() for each in own]
    counted = [each for each in reasons if each.startswith(("too many", "too few"))]
    assert len(counted) > 5
    assert all(re.search(r"\d", each) for each in reasons)
    for reason in counted:
        count, expected = map(float, re.search(r": (\d+) \((.*) expected", reason).groups())
        assert (count > expected) == reason.startswith("too many")
