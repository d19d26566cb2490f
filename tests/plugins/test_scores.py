"""The scores against other tools, and the checks that any score must pass."""

import numpy as np
import pytest

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from tailcheck.testing import check_plugin
from tailcheck_scores import FZ0, LogVaR, Lopez, Pinball, SarmaFirm, SarmaRegulatory, SqrtES
from tests.comparison_peers import for_each_value, parameters_of, sample_of
from tests.support import registry


@for_each_value("pinball", "log-var", "fz0", "sqrt-es", "lopez", "sarma-regulatory", "sarma-firm")
def test_mean_scores_match_the_peers(rows):
    for row in rows:
        spec = {"type": row.method, **parameters_of(row)}
        _, score = configuration_of(registry()).component("score", spec)
        mean, p = score.compute(sample_of(row.model), row.level).mean(), 1 - row.level
        ours = {
            "mean_score": mean,
            "mean_score_times_p": mean * p,
            "mean_score_over_p": mean / p,
            "sum_times_10000": mean * 1500 * 10_000,
        }
        assert ours[row.quantity] == pytest.approx(row.value, rel=1e-9)


@for_each_value("linear-var")
def test_the_linear_score_differs_from_pinball_by_the_loss_alone(rows):
    for row in rows:
        sample = sample_of(row.model)
        linear = Pinball().compute(sample, row.level) + (1 - row.level) * sample.loss
        assert linear.mean() == pytest.approx(row.value, rel=1e-9)


@pytest.mark.parametrize("score", [LogVaR(), FZ0(), SqrtES()])
def test_a_forecast_that_is_not_positive_has_no_score(score):
    sample = tc.Sample({"loss": [1, 1, -1, 2], "var_99": [0, -1, 2, 2], "es_99": [0, -0.5, 3, 3]})
    assert np.isfinite(score.compute(sample, 0.99)).tolist() == [[False, False, True, True]]


def claiming_consistency(score):
    class Claimant(score):
        consistent = True

    return Claimant


class ForgetsTheLevel(Pinball):
    def compute(self, sample, level):
        return super().compute(tc.Sample({"loss": sample.loss, "var_9": sample.var(level)}), 0.9)


class IgnoresLowES(FZ0):
    def compute(self, sample, level):
        return super().compute(sample, level) + 0.2 * np.log(sample.es(level))


class LogOfEveryLoss(LogVaR):
    def compute(self, sample, level):
        return super().compute(sample, level) + 0 * np.log(sample.loss)


class Standardises(Pinball):
    def compute(self, sample, level):
        return super().compute(sample, level) / sample.loss.std()


class Averages(Pinball):
    def compute(self, sample, level):
        return super().compute(sample, level).mean(axis=1)


class Saturates(Pinball):
    """Consistent, as the pinball score of any rising function of the amounts is."""

    def compute(self, sample, level):
        amounts = {"loss": sample.loss, tc.Input.var(level).name: sample.var(level)}
        return super().compute(tc.Sample({k: np.arcsinh(v) for k, v in amounts.items()}), level)


@pytest.mark.parametrize(
    ("score", "problem"),
    [
        (claiming_consistency(Lopez), "prefers 1.5 times the true VaR"),
        (claiming_consistency(SarmaRegulatory), "prefers 1.5 times the true VaR"),
        (claiming_consistency(SarmaFirm), "prefers 1.5 times the true VaR"),
        (ForgetsTheLevel, "times the true VaR to the truth"),
        (IgnoresLowES, "0.9 times the true ES"),
        (LogOfEveryLoss, "no value for a loss of"),
        (Standardises, "depends on other days"),
        (Averages, "one value for each sample and day"),
        (Saturates, "another currency unit"),
    ],
)
def test_the_checks_catch_a_faulty_score(score, problem):
    with pytest.raises(AssertionError, match=problem):
        check_plugin(score)
