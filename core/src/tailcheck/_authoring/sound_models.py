"""Right models as banks run them, on which a test should still keep its size."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck._data.inputs import PIT
from tailcheck._data.sample import Sample
from tailcheck._laws.parametric import ParametricLaw
from tailcheck._laws.resolution import Resolution, spread_over_cells

_MILLIONS = 1e6
_WINDOW = 500


def garch(size: int, days: int, rng: np.random.Generator) -> Sample:
    """The forecast rises after each large move, and is in a currency."""
    shocks, variance = rng.standard_normal((size, days)), np.ones((size, days))
    for day in range(1, days):
        variance[:, day] = 0.02 + (0.08 * shocks[:, day - 1] ** 2 + 0.9) * variance[:, day - 1]
    scale = _MILLIONS * np.sqrt(variance)
    return Sample.of_forecast(scale * shocks, ParametricLaw(scale=scale))


def heavy_tails(size: int, days: int, rng: np.random.Generator) -> Sample:
    """Losses follow a t law with 4 degrees of freedom, and the position drifts."""
    scale = _MILLIONS * np.exp(0.03 * rng.standard_normal((size, days)).cumsum(axis=1))
    law = ParametricLaw(scale=scale, df=np.array(4.0))
    return Sample.of_forecast(scale * rng.standard_t(4, (size, days)), law)


def coarse_pits(size: int, days: int, rng: np.random.Generator) -> Sample:
    """Each PIT is the loss's rank among earlier days, as in historical simulation."""
    loss = rng.standard_normal((size, _WINDOW + days))
    ranks = [(sliding_window_view(own[:-1], _WINDOW) < own[_WINDOW:, None]).mean(1) for own in loss]
    pit = np.array([spread_over_cells(own, Resolution("counted", _WINDOW)) for own in ranks])
    return Sample.of_forecast(loss[:, _WINDOW:], ParametricLaw()).with_columns({PIT.name: pit})


SOUND_MODELS: dict[str, Callable[[int, int, np.random.Generator], Sample]] = {
    "GARCH": garch,
    "heavy tails": heavy_tails,
    "coarse PITs": coarse_pits,
}
