"""A test on a further VaR. Its column says like="var", and so follows VaR's sign and dating."""

from scipy import stats

import tailcheck as tc

STRESSED_VAR = tc.Column("stressed_var", "The 99% VaR of a stressed period", ("svar",), like="var")


class StressedBreaches(tc.Statistic):
    """The number of losses beyond the stressed VaR, which should be at most 1% of the days."""

    name = "stressed-breaches"

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[tc.Input.loss(), tc.Input.named(STRESSED_VAR.name)],
            null_hypothesis="Losses pass the stressed VaR on at most 1% of the days.",
            null_model=None,
        )

    def compute(self, sample: tc.Sample) -> tc.Array:
        return (sample.loss > sample.column(STRESSED_VAR.name)).sum(axis=1)

    def exact_p_value(self, values: tc.Array, sample: tc.Sample) -> tc.Array:
        return stats.binom.sf(values - 1, sample.days, 0.01)
