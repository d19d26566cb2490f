"""Test which of two models was better on the days observed. Every array has one row a pair."""

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck import Array
from tailcheck_comparison._confidence_set import bonferroni_set
from tailcheck_comparison._pair import Pair
from tailcheck_comparison._tied_law import moments_if_tied
from tailcheck_comparison._variances import ratio


class Period(tc.ComparisonTest):
    """Was one model better on these days? It says nothing of other days.

    Let d be the daily difference of the scores. Less what could be expected of it when the
    forecasts were made, d is a martingale difference, so the days' variances simply add up:

        V = the larger of the sum of (d - mean d)^2, and the sum of the variances if tied
        M = the sum of the third moments if tied
        z = sum of d / sqrt(V), corrected for the skewness M / V^1.5

    The first V is too small when violations happened to be few, and the second when both models
    are too low. The method is tailcheck's own.
    """

    name = "period"
    about = "period"
    null_hypothesis = (
        "The two models' expected scores, given what was known at each forecast, have the same "
        "mean over these days."
    )

    def pairs(
        self, score: tc.Score, level: float, first: tc.Sample, second: tc.Sample, /
    ) -> tc.PairTests:
        if first.horizon > 1:
            # Even with the variance of overlapping counts, its size reached 10% on ten-day rows.
            raise tc.NotApplicable("rows that overlap share their shocks")
        pair, days = Pair(score, level, first, second), first.days
        if_tied, third = (each.sum(axis=1) for each in moments_if_tied(pair))
        spread = np.sqrt(np.maximum(days * pair.observed.var(axis=1), if_tied))
        z, skewness = ratio(pair.observed.sum(axis=1), spread), ratio(third, spread**3)
        statistic = _unskewed(z, skewness)
        return tc.PairTests(
            standard_error=spread / days,
            statistic=statistic,
            p_value=2 * special.ndtr(-np.abs(statistic)),
        )

    def confidence_set(self, scores: Array, p_values: Array, seed: int, /) -> Array:
        return bonferroni_set(scores, p_values)


def _unskewed(z: Array, skewness: Array) -> Array:
    """The normal deviate of a gamma law with this skewness, by Wilson and Hilferty's cube root.

    With s the skewness towards z, it is (6 / s) ((1 + s |z| / 2)^(1/3) - 1) + s / 6. That is used
    only in the short tail, where s < 0. In the long one, the violations that make z large have
    already raised the observed variance.
    """
    short = np.minimum(np.sign(z) * skewness, 0)
    root = np.cbrt(np.maximum(1 + short * np.abs(z) / 2, 0))
    # The same as 6 (root - 1) / s, but it keeps its digits as s goes to 0.
    deviate = np.where(root > 0, 3 * np.abs(z) / (1 + root + root**2), ratio(6, -short))
    return np.asarray(np.sign(z) * np.maximum(deviate + short / 6, 0))
