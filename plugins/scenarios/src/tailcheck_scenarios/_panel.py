"""The panel processes of Wied, Weiß and Ziggel (2016), section 3."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

import tailcheck as tc
from tailcheck.numerics import ParametricLaw
from tailcheck_scenarios._process import conditioned

_QUARTERS = np.array([-2, 1, -1, 2])


class CorrelatedPanel(tc.Scenario):
    """Normal portfolios with same-day correlation, MA(1) memory, or a wrong or shifting rate.

    The portfolios are named 1, 2 and so on. Tests of single series see the first.
    """

    name = "panel"
    examples = (
        {},
        {"correlation": 0.3, "ma": 0.5, "shift": 0.5, "level": 0.9, "min_violations": 1},
    )

    portfolios: int = Field(default=10, ge=1, le=10_000)
    correlation: float = Field(default=0, ge=0, le=1, description="between any two on one day")
    ma: float = Field(default=0, description="the weight of yesterday's shock")
    level: tc.Level = Field(default=0.99, description="the level that the three below refer to")
    excess: float = Field(default=0, ge=-1, description="1 doubles the violation rate")
    shift: float = Field(
        default=0, ge=0, description="the quarters' rates move by -2, 1, -1 and 2 times this share"
    )
    min_violations: int = Field(default=0, ge=0, description="redraw if a portfolio has fewer")

    @model_validator(mode="after")
    def _rates_are_probabilities(self) -> Self:
        if self._rates().min() < -1e-12 or self._rates().max() >= 1:
            raise ValueError("excess and shift take a violation rate outside [0, 1)")
        return self

    def _rates(self) -> tc.Array:
        return np.asarray((1 - self.level) * (1 + self.excess + self.shift * _QUARTERS))

    def portfolio_count(self) -> int:
        return self.portfolios

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        """The loss is (e_t + ma e_t-1) / sqrt(1 + ma^2), for equally correlated normal shocks e.

        A drift of Phi^-1(level) + Phi^-1(rate) gives each quarter its rate of violations. The
        quarters are those of the paper's section 3.1.
        """
        threshold = special.ndtri(self.level)
        quarter = (4 * np.arange(1, days + 1) - 1) // days
        drift = threshold + special.ndtri(np.maximum(self._rates(), 1e-300))[quarter]

        def draw() -> tc.Array:
            shocks = rng.standard_normal((size, self.portfolios, days + 1))
            if self.correlation:
                shocks *= np.sqrt(1 - self.correlation)
                shocks += np.sqrt(self.correlation) * rng.standard_normal((size, 1, days + 1))
            loss = shocks[..., 1:]
            if self.ma:
                loss = (loss + self.ma * shocks[..., :-1]) / np.sqrt(1 + self.ma**2)
            return np.asarray(loss + drift if self.excess or self.shift else loss)

        def is_kept(loss: tc.Array) -> tc.Array:
            return np.asarray((loss > threshold).sum(axis=2).min(axis=1) >= self.min_violations)

        loss = conditioned(draw, is_kept, size) if self.min_violations else draw()
        return tc.Sample.of_forecast(loss.reshape(-1, days), ParametricLaw())
