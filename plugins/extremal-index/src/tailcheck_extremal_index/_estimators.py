"""The estimators as functions of a series, or of many along the last axis.

Large values are the extremes: pass losses, or losses divided by VaR.
"""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

import tailcheck as tc
from tailcheck_extremal_index import _maxima
from tailcheck_extremal_index._gaps import Gaps
from tailcheck_extremal_index._maxima import Transform

Correction: TypeAlias = Literal["none", "first-order", "berghaus-bucher", "northrop"]


@dataclass(frozen=True)
class Estimate:
    """Floats for one series and arrays for many; NaN where there is no estimate."""

    theta: Any
    standard_error: Any = None

    @property
    def mean_cluster_size(self) -> Any:
        with np.errstate(divide="ignore"):
            return np.divide(1, self.theta)


def _as_batch(x: ArrayLike, block: int | None = None) -> tc.Array:
    values = np.array(x, dtype=float, ndmin=1)
    if not values.size or not np.isfinite(values).all():
        raise tc.TailcheckError("the series is empty, or has missing or infinite values")
    if block is not None and not 1 <= block <= values.shape[-1] // 2:
        raise tc.TailcheckError(f"block must be from 1 to half the series' length, not {block}")
    return values.reshape(-1, values.shape[-1])


def _estimate(x: ArrayLike, *arrays: tc.Array) -> Estimate:
    return Estimate(*(values.reshape(np.shape(x)[:-1])[()] for values in arrays))


def classical_blocks(x: ArrayLike, *, threshold: float, block: int = 40) -> Estimate:
    """Blocks with an exceedance, divided by exceedances. An incomplete last block is left out.

    See Bücher, Posch and Schmidtke (2018), section 2.4.1.
    """
    above = _as_batch(x, block) > threshold
    blocks = above[:, : above.shape[1] // block * block].reshape(len(above), -1, block)
    with np.errstate(invalid="ignore"):
        return _estimate(x, blocks.any(axis=2).sum(axis=1) / blocks.sum(axis=(1, 2)))


def k_gaps(x: ArrayLike, *, threshold: float, k: int = 6, end_gaps: bool = False) -> Estimate:
    """Süveges and Davison's estimator. `end_gaps` adds the two censored gaps, as exdex does.

    It maximises Z ln(1 - theta) + 2 C ln theta - theta (M / n) sum S, where Z of the gaps S = max(D
    - k, 0) between M exceedances are 0, and C are positive. See Bücher, Posch and Schmidtke (2018),
    eq. 2.12.
    """
    if k < 0:
        raise tc.TailcheckError(f"k must not be negative, but is {k}")
    gaps = Gaps.between(tc.Events.of(_as_batch(x) > threshold), k, end_gaps)
    return _estimate(x, gaps.theta(), gaps.standard_error())


def intervals(x: ArrayLike, *, threshold: float) -> Estimate:
    """Ferro and Segers' estimator, capped at 1.

    For U durations D it is 2 (sum (D - 1))^2 / (U sum (D - 1) (D - 2)), or 2 (sum D)^2 / (U sum
    D^2) if none is above 2. This follows other software, and was not checked against their paper.
    """
    durations = tc.Durations.between(tc.Events.of(_as_batch(x) > threshold))
    events, d = durations.events, durations.lengths
    with np.errstate(divide="ignore", invalid="ignore"):
        short = events.sum(d) ** 2 / events.sum(d * d)
        long = events.sum(d - 1) ** 2 / events.sum((d - 1) * (d - 2))
        theta = 2 * np.where(events.max(d, 0) <= 2, short, long) / events.counts
    return _estimate(x, np.minimum(theta, 1))


def sliding_maxima(
    x: ArrayLike,
    *,
    block: int = 40,
    transform: Transform = "linear",
    correction: Correction = "none",
) -> Estimate:
    """1 / mean Z over the maxima M of all runs of `block` days. It is not capped at 1.

    Z is block (1 - F(M)) for `transform` "linear", or Northrop's -block ln F(M) for "log". With k
    whole blocks, the `correction` subtracts theta / k ("first-order"), a variance term as well
    ("berghaus-bucher"), or takes each block's own days out of F ("northrop").
    """
    return _from_maxima(x, block, True, transform, correction)


def disjoint_maxima(
    x: ArrayLike,
    *,
    block: int = 40,
    transform: Transform = "linear",
    correction: Correction = "none",
) -> Estimate:
    """As `sliding_maxima`, over disjoint blocks. An incomplete last block is left out."""
    return _from_maxima(x, block, False, transform, correction)


def _from_maxima(
    x: ArrayLike, block: int, sliding: bool, transform: Transform, correction: Correction
) -> Estimate:
    """The estimate, with the standard error theta^2 sqrt(variance / blocks).

    That is the limit law of Bücher, Posch and Schmidtke (2018), section 2.4.3.
    """
    for value, choices in ((transform, get_args(Transform)), (correction, get_args(Correction))):
        if value not in choices:
            raise tc.TailcheckError(f"{value!r} is not one of {', '.join(choices)}")
    batch = _as_batch(x, block)
    blocks = batch.shape[1] // block
    theta = _maxima.theta_of(
        batch, block, sliding=sliding, transform=transform, leave_out=correction == "northrop"
    )
    variance = _maxima.disjoint_variance(batch, block, transform)
    if sliding:
        variance = variance - _maxima.SLIDING_GAIN / theta**2
    error = theta**2 * np.sqrt(np.where(variance > 0, variance, np.nan) / blocks)
    if correction in ("first-order", "berghaus-bucher"):
        theta = _maxima.bias_corrected(theta, variance * (correction == "berghaus-bucher"), blocks)
    return _estimate(x, theta, error)
