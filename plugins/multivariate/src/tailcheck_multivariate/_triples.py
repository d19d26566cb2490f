"""The set of (portfolio, portfolio, lag) that a dependence test looks at."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

import tailcheck as tc
from tailcheck_multivariate._pairs import centred_products, centred_repeats

Pairs = Literal["serial", "cross"] | tuple[tuple[str, str, int], ...]


@dataclass(frozen=True)
class Triples:
    """For each lag, the positions i of the earlier portfolios and j of the later ones."""

    by_lag: dict[int, tuple[tc.Array, tc.Array]]

    @classmethod
    def of(cls, pairs: Pairs, lags: tuple[int, ...], panel: tc.Panel) -> "Triples":
        count = len(panel.portfolios)
        if pairs == "cross":
            i, j = np.triu_indices(count, 1)
            return cls({0: (i, j)})
        if pairs == "serial":
            return cls({lag: (np.arange(count), np.arange(count)) for lag in lags})
        position = {name: number for number, name in enumerate(panel.portfolios)}
        grouped = defaultdict(list)
        for first, second, lag in pairs:
            for name in (first, second):
                if name not in position:
                    raise tc.NotApplicable(f"`pairs` names {name!r}, which is not a portfolio here")
            grouped[lag].append((position[first], position[second]))
        return cls(
            {lag: (np.array(each)[:, 0], np.array(each)[:, 1]) for lag, each in grouped.items()}
        )

    def __len__(self) -> int:
        return sum(len(i) for i, _ in self.by_lag.values())

    def sums(self, panel: tc.Panel, rates: tc.Array) -> list[tc.Array]:
        """The vector B of Wied, Weiß and Ziggel (2016), section 2.3, one part for each lag.

        An entry is the sum over t of (I[t, i] - c_i) (I[t + lag, j] - c_j) / sqrt n, for the rates
        c.
        """

        def part(lag: int, i: tc.Array, j: tc.Array) -> tc.Array:
            if np.array_equal(i, j):
                return centred_repeats(panel, lag, rates)[:, i]
            return centred_products(panel, lag, rates)[:, i, j]

        return [part(lag, i, j) / np.sqrt(panel.days) for lag, (i, j) in self.by_lag.items()]

    def variances(self, rates: tc.Array) -> tc.Array:
        """The diagonal of Sigma: c_i (1 - c_i) c_j (1 - c_j)."""
        own = rates * (1 - rates)
        return np.hstack([own[:, i] * own[:, j] for i, j in self.by_lag.values()])

    def labels(self, panel: tc.Panel) -> list[str]:
        names = panel.portfolios

        def label(i: int, j: int, lag: int) -> str:
            if lag == 0:
                return f"{names[i]} with {names[j]}"
            days = "" if list(self.by_lag) == [1] else f" (lag {lag})"
            return names[i] + days if i == j else f"{names[i]} then {names[j]}{days}"

        return [
            label(a, b, lag)
            for lag, pair in self.by_lag.items()
            for a, b in zip(*pair, strict=True)
        ]
