"""Test whether two models have the same expected score in the long run.

d is the daily difference of their scores over n days. Both statistics are mean(d) / sqrt(S / n),
where S estimates the long-run variance of d. Every array has one row a pair.
"""

import numpy as np
from pydantic import Field
from scipy import special

import tailcheck as tc
from tailcheck import Array
from tailcheck_comparison._confidence_set import bonferroni_set, bootstrap_set
from tailcheck_comparison._pair import Pair
from tailcheck_comparison._storm import cost_of_a_storm
from tailcheck_comparison._variances import (
    bunching,
    long_run_variance,
    ratio,
    textbook_bandwidth,
    unbiased_variance,
    variance_with_spells,
)

_VARIANCES = ("autocovariances", "floor", "spells")
_HORIZONS_IN_BANDWIDTH = 4
# The integral of the square of Parzen's weights, which sets the degrees of freedom.
_PARZEN_SQUARED = 151 / 280
_EQUAL_IN_THE_LONG_RUN = "The two models have the same expected score in the long run."
_LEAD_IS_CUT = (
    "Where the leader of a pair follows volatility less closely, the long-run p-value allows for a "
    "storm that the data lack. It is then larger than the statistic suggests."
)
_SLOW_AGAINST_QUICK = (
    "At this level, on more than a year of data, the long-run test can tell a slow model from an "
    "equally good quick one more often than its p-value says."
)


class Textbook(tc.ComparisonTest):
    """The comparative backtest of Nolde and Ziegel (2017), with the bootstrap confidence set.

    It often tells equally good models apart, and is shown for reference.
    """

    name = "textbook"
    null_hypothesis = _EQUAL_IN_THE_LONG_RUN

    def pairs(
        self, score: tc.Score, level: float, first: tc.Sample, second: tc.Sample, /
    ) -> tc.PairTests:
        """Diebold and Mariano's: Parzen's weights on 2 sqrt(n) lags, and the normal law."""
        observed = score.compute(first, level) - score.compute(second, level)
        bandwidth = textbook_bandwidth(first.days)
        error = np.sqrt(long_run_variance(observed, bandwidth) / first.days)
        p_value = 2 * special.ndtr(-np.abs(ratio(observed.mean(axis=1), error)))
        notes = ["The textbook test often tells equally good models apart."]
        return tc.PairTests(standard_error=error, p_value=p_value, bandwidth=bandwidth, notes=notes)

    def confidence_set(self, scores: Array, p_values: Array, seed: int, /) -> Array:
        return bootstrap_set(scores, np.isnan(p_values), seed)


class LongRun(tc.ComparisonTest):
    """Is one model better in the long run? It allows for quiet years, and for slow models.

    A slow model leads in a sample that has no storm. So before the statistic is read, the lead is
    cut by what one more storm would cost the leader. The method is tailcheck's own.
    """

    name = "long-run"
    null_hypothesis = _EQUAL_IN_THE_LONG_RUN
    earlier_defaults = {"storm": False}

    storm: bool = Field(default=True, description="allow for a storm that the sample lacks")

    def pairs(
        self, score: tc.Score, level: float, first: tc.Sample, second: tc.Sample, /
    ) -> tc.PairTests:
        """S is the largest of three estimates, and the law is t with n / (0.539 bandwidth) df."""
        pair, days = Pair(score, level, first, second), first.days
        bandwidth = max(textbook_bandwidth(days), _HORIZONS_IN_BANDWIDTH * first.horizon)
        # The variance that violations would bring, even if none happened to occur.
        floor = pair.all_or_nothing()[0].mean(axis=1)
        variances = np.array(
            [
                unbiased_variance(pair.observed, bandwidth),
                floor * bunching(level, first.horizon),
                variance_with_spells(pair.observed, pair.relative_gap, bandwidth),
            ]
        )
        error, df = np.sqrt(variances.max(axis=0) / days), days / (_PARZEN_SQUARED * bandwidth)
        mean = pair.observed.mean(axis=1)
        cost = cost_of_a_storm(pair, first_leads=mean < 0) if self.storm else 0
        lead = np.maximum(np.abs(mean) - cost / days, 0)
        may_miss_size = days > 250 and level < (0.975 if self.storm else 0.99)
        return tc.PairTests(
            standard_error=error,
            p_value=2 * special.stdtr(df, -ratio(lead, error)),
            variance=[_VARIANCES[each] for each in variances.argmax(axis=0)],
            bandwidth=bandwidth,
            df=df,
            notes=[_LEAD_IS_CUT] * bool(np.any(cost)) + [_SLOW_AGAINST_QUICK] * may_miss_size,
        )

    def confidence_set(self, scores: Array, p_values: Array, seed: int, /) -> Array:
        return bonferroni_set(scores, p_values)
