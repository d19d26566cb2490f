"""A scenario is a process for the losses, and the model that forecasts them."""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

import tailcheck as tc
from tailcheck.numerics import ParametricLaw
from tailcheck_scenarios._laws import LongRun

_MOST_ATTEMPTS = 1000
_LONG_RUN = (2000, 2000)


def conditioned(
    draw: Callable[[], tc.Array], is_kept: Callable[[tc.Array], tc.Array], size: int
) -> tc.Array:
    """Draw until `size` replications, along the first axis, have met a condition."""
    kept = []
    for _ in range(_MOST_ATTEMPTS):
        drawn = draw()
        kept.append(drawn[is_kept(drawn)])
        if sum(map(len, kept)) >= size:
            return np.concatenate(kept)[:size]
    raise tc.TailcheckError("almost no sample reaches min_violations. Lower it, or add days.")


class Process(tc.Scenario):
    forecaster: Literal["standard-normal", "unconditional", "oracle"] | tc.Forecaster = Field(
        default="standard-normal",
        description="standard-normal; unconditional (right on average); oracle; or a forecaster",
    )
    min_violations: int = Field(default=0, ge=0, description="redraw samples that have fewer")
    level: tc.Level = Field(default=0.99, description="the level for min_violations")

    @abstractmethod
    def _paths(self, size: int, days: int, rng: np.random.Generator) -> tc.Array:
        """(size, parts, days): the losses, then whatever the oracle needs."""

    def _oracle(self, paths: tc.Array) -> tc.Forecast:
        raise tc.TailcheckError(f"the scenario {self.name} has no oracle. Try unconditional.")

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        history = 0 if isinstance(self.forecaster, str) else self.forecaster.history()

        def draw() -> tc.Array:
            return self._paths(size, history + days, rng)

        def sample_of(paths: tc.Array) -> tc.Sample:
            return tc.Sample.of_forecast(paths[:, 0, history:], self._forecast(paths))

        def is_kept(paths: tc.Array) -> tc.Array:
            return sample_of(paths).violations(self.level).counts >= self.min_violations

        return sample_of(conditioned(draw, is_kept, size) if self.min_violations else draw())

    def _forecast(self, paths: tc.Array) -> tc.Forecast:
        if isinstance(self.forecaster, tc.Forecaster):
            return self.forecaster.forecast(paths[:, 0])
        if self.forecaster == "oracle":
            return self._oracle(paths)
        if self.forecaster == "unconditional":
            return _long_run(self.replace(min_violations=0, level=0.99))
        return ParametricLaw()


@lru_cache(maxsize=32)
def _long_run(process: Process) -> LongRun:
    """The law is part of the scenario's definition, so its seed is fixed."""
    rng, (size, days) = np.random.default_rng(0), _LONG_RUN
    return LongRun(np.array([process._paths(size // 4, days, rng)[:, 0] for _ in range(4)]))  # noqa: SLF001
