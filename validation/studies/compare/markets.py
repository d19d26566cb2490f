"""What the studies of comparisons share."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from validation.market import Market


def markets(samples: int, *setups: str, **design: Any) -> Iterator[tuple[str, Market]]:
    """For scores with their levels, such as "pinball 0.99"."""
    for setup, days in product(setups, (250, 1000)):
        name, level = setup.split()
        score = configuration_of(tc.Registry()).component("score", name)[1]
        market = Market(score, float(level), (samples, days), np.random.default_rng(1), **design)
        yield f"{setup}, {days:,}", market
