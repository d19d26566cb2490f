"""A regression on a column of your own. The null model must hold that column in place."""

import tailcheck as tc


class Driver(tc.Statistic):
    """The slope of the violations on a column that was known before each day's P&L."""

    name = "driver"
    column: str = "spread"
    level: tc.Level = 0.99

    def facts(self) -> tc.Facts:
        return tc.Facts(
            inputs=[tc.Input.hits(self.level), tc.Input.named(self.column)],
            null_hypothesis=f"Violations are no more likely when {self.column} is high.",
            checks=f"violations against {self.column}",
            null_model=tc.Rearranged(fixed=[self.column]),
        )

    def compute(self, sample: tc.Sample) -> tc.Array:
        values = sample.column(self.column)
        centred = values - values.mean(axis=1, keepdims=True)
        return (centred * sample.hits(self.level)).sum(axis=1) / (centred**2).sum(axis=1)
