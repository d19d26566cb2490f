"""Any continuous law of scipy.stats as the law of a loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcheck._base.errors import TailcheckError, nearest
from tailcheck._data.inputs import Array

# ES is integrated to about 8 digits, and refused if even 5 are in doubt.
_PRECISION, _LEAST_PRECISION = 1e-8, 1e-5


def family_named(name: str) -> Any:
    from scipy import stats

    families = {n: each for n, each in vars(stats).items() if isinstance(each, stats.rv_continuous)}
    if name not in families:
        raise TailcheckError(
            f"scipy.stats has no continuous law {name!r}. {nearest(name, families)}"
        )
    return families[name]


def parameters_of_family(family: Any) -> list[str]:
    """In the order in which it takes them."""
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


@dataclass(frozen=True)
class ScipyLaw:
    """The loss is location + sign * scale * Z, where Z has a family's law with these shapes.

    Each array has an entry for every day. The sign is -1 for the law of a profit.
    """

    family: Any
    shapes: Sequence[Array]
    location: Array
    scale: Array
    sign: int

    def var(self, level: float) -> Array:
        """The quantile of the loss at a confidence level."""
        shapes, days = _distinct(self.shapes)
        return np.asarray(self.location + self.scale * self._beyond(1 - level, shapes)[days])

    def es(self, level: float) -> Array:
        """VaR, plus the integral of P(loss > x) over all x beyond VaR, divided by 1 - level."""
        from scipy.integrate import quad_vec

        shapes, days = _distinct(self.shapes)
        var = self._beyond(1 - level, shapes)
        # In units of the way to half the tail's probability, every integral is near 1.
        unit = self._beyond((1 - level) / 2, shapes) - var

        def share(distance: float) -> Array:
            return np.nan_to_num(self._tail(var + unit * distance, shapes) / (1 - level))

        excess, error = quad_vec(share, 0, np.inf, epsrel=_PRECISION, norm="max", limit=200)
        if not error < _LEAST_PRECISION * np.max(excess):
            raise TailcheckError(
                f"the tail of this {self.family.name} law is too heavy to have an ES that can be "
                "computed. Give its PITs and its VaR as columns instead."
            )
        return np.asarray(self.location + self.scale * (var + unit * excess)[days])

    def tail_probability(self, loss: Array) -> Array:
        """The probability of a larger loss."""
        return self._tail((loss - self.location) / self.scale, self.shapes)

    def _tail(self, x: Array, shapes: Sequence[Array]) -> Array:
        family = self.family
        return np.asarray(family.sf(x, *shapes) if self.sign > 0 else family.cdf(-x, *shapes))

    def _beyond(self, probability: float, shapes: Sequence[Array]) -> Array:
        """The x that sign * Z passes with this probability."""
        quantile = self.family.isf if self.sign > 0 else self.family.ppf
        return np.atleast_1d(self.sign * quantile(probability, *shapes))


def moments_of(family: Any, shapes: Sequence[Array]) -> tuple[Array, Array]:
    """Each day's mean and standard deviation of Z."""
    distinct, days = _distinct(shapes)
    mean, variance = map(np.atleast_1d, family.stats(*distinct, moments="mv"))
    return mean[days], np.sqrt(variance)[days]


def _distinct(shapes: Sequence[Array]) -> tuple[Sequence[Array], Array]:
    """And which of them each day has. Some families take long over a quantile or a moment."""
    if not shapes:
        return (), np.zeros(1, dtype=int)
    distinct, days = np.unique(np.column_stack(shapes), axis=0, return_inverse=True)
    return list(distinct.T), days.ravel()
