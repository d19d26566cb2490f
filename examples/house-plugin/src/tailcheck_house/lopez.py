"""A test on amounts of money. Its null model must keep each day's forecasts."""

import tailcheck as tc


class LopezLoss(tc.Statistic):
    """Lopez's loss in the P&L's own unit: 1 + (loss - VaR)^2, added up over the violations."""

    name = "lopez-loss"
    level: tc.Level = 0.99

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[tc.Input.loss(), tc.Input.var(self.level)],
            null_hypothesis="Losses pass the VaR no more often, and no further, than they should.",
            checks="the size of the violations",
            null_model=tc.FixedForecasts(self.level),
        )

    def compute(self, sample: tc.Sample) -> tc.Array:
        excess = sample.loss - sample.var(self.level)
        return ((excess > 0) * (1 + excess**2)).sum(axis=1)
