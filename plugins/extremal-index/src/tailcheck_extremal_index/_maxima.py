"""The block-maxima estimators of Northrop, and of Berghaus and Bücher, for a batch."""

from typing import Literal, TypeAlias

import numpy as np

import tailcheck as tc

Transform: TypeAlias = Literal["linear", "log"]

# How much smaller the variance is with sliding blocks than with disjoint ones, at theta = 1.
SLIDING_GAIN = 3 - 4 * np.log(2)


def _exponentials(cdf: tc.Array, block: int, transform: Transform) -> tc.Array:
    """Z, which is about exponential with mean 1 / theta.

    It is b (1 - F(M)) or -b ln F(M), for the maximum M of b days and the empirical distribution F.
    """
    return np.asarray(block * (1 - cdf) if transform == "linear" else -block * np.log(cdf))


def _count_up_to(ordered: tc.Array, rows: tc.Array, values: tc.Array) -> tc.Array:
    """How many entries of its sorted row each value reaches: a binary search of all at once."""
    width, flat = ordered.shape[1], ordered.ravel()
    origin = rows * width
    position, remaining = origin.copy(), width
    while remaining > 1:
        half = remaining // 2
        position += half * (flat[position + half - 1] <= values)
        remaining -= half
    return np.asarray(position - origin + (flat[position] <= values))


def _ranks(x: tc.Array) -> tc.Array:
    """For each day, how many days of its row are no larger, as `scipy.stats.rankdata` by max."""
    size, days = x.shape
    # Sorting is three times as fast as argsort. So each value becomes an integer of the same
    # order, and gives up its last bits to carry its day.
    keys, spare_bits = np.add(x, 0.0, dtype=float, order="C").view(np.int64), days.bit_length()
    keys ^= (keys >> 63) & (2**63 - 1)
    keys &= -(2**spare_bits)
    keys |= np.arange(days)
    keys.sort(axis=1)
    cells = (keys & (2**spare_bits - 1)) + days * np.arange(size)[:, None]
    ranks = np.empty(x.shape, dtype=np.min_scalar_type(days))
    ranks.ravel()[cells.ravel()] = np.tile(np.arange(1, days + 1, dtype=ranks.dtype), size)
    keys >>= spare_bits
    # Rows with ties, or with values that differ only in those bits, are counted out in full.
    for row in np.flatnonzero((keys[:, 1:] == keys[:, :-1]).any(axis=1)):
        ranks[row] = np.searchsorted(np.sort(x[row]), x[row], side="right")
    return ranks


def _sliding_maximum(x: tc.Array, block: int) -> tc.Array:
    """The rows are laid end to end, which is faster. Windows that span two are cut off after."""
    flat, covered = np.concatenate([x.ravel(), np.zeros(block - 1, x.dtype)]), 1
    while covered < block:
        shift = min(covered, block - covered)
        flat, covered = np.maximum(flat[:-shift], flat[shift:]), covered + shift
    return flat.reshape(x.shape)[:, : x.shape[1] - block + 1]


def theta_of(
    x: tc.Array,
    block: int,
    *,
    sliding: bool,
    transform: Transform = "linear",
    leave_out: bool = False,
) -> tc.Array:
    """1 / mean Z. `leave_out` takes each block's own days out of the distribution function.

    The sliding, linear form is that of Bücher, Posch and Schmidtke (2018), eq. 2.13. The others
    follow the R package exdex.
    """
    if not sliding:
        x = x[:, : x.shape[1] // block * block]
    # A few hundred kilobytes at a time keeps the repeated passes in the processor's cache.
    step = max(1, 2**16 // x.shape[1])
    means = [
        _mean_exponential(x[start : start + step], block, sliding, transform, leave_out)
        for start in range(0, len(x), step)
    ]
    mean = np.concatenate(means)
    return np.asarray(1 / np.where(mean > 0, mean, np.nan))


def _mean_exponential(
    x: tc.Array, block: int, sliding: bool, transform: Transform, leave_out: bool
) -> tc.Array:
    size, days = x.shape
    ranks = _ranks(x)
    top = _sliding_maximum(ranks, block) if sliding else ranks.reshape(size, -1, block).max(axis=2)
    every_rank = np.arange(days + 1)
    cdf = (every_rank - block) / (days - block) if leave_out else every_rank / days
    z = _exponentials(np.maximum(cdf, 1 / days), block, transform)
    return np.asarray(z.take(top).mean(axis=1))


def disjoint_variance(x: tc.Array, block: int, transform: Transform = "linear") -> tc.Array:
    """Berghaus and Bücher's estimate of the variance of Z, from the first whole blocks.

    It is the variance over the k blocks of B_j = Z_j + (1 / k) sum_s #{i : M_i < x_s}, where s runs
    over the days of block j. For the log form, B_j is Z_j less k - 1 times the mean Z when F leaves
    block j out. This follows the R package exdex, and was not checked against their paper.
    """
    size, k = len(x), x.shape[1] // block
    days = k * block
    x = x[:, :days]
    maxima = x.reshape(size, k, block).max(axis=2)
    rows = np.arange(size)
    ranks = _count_up_to(np.sort(x, axis=1), rows.repeat(k), maxima.ravel()).reshape(size, k)
    z = _exponentials(ranks / days, block, transform)
    if transform == "linear":
        # The leave-one-block-out term reduces to how many maxima each day exceeds.
        reaching = _count_up_to(np.sort(-maxima, axis=1), rows.repeat(days), -x.ravel())
        return np.asarray((z - reaching.reshape(size, k, block).sum(axis=2) / k).var(axis=1))
    for j in range(k):
        own = (x[:, None, j * block : (j + 1) * block] <= maxima[:, :, None]).sum(axis=2)
        without = np.maximum(ranks - own, 1) / (days - block)
        z[:, j] -= (k - 1) * _exponentials(without, block, transform).mean(axis=1)
    return np.asarray(z.var(axis=1))


def bias_corrected(theta: tc.Array, variance: tc.Array, blocks: int) -> tc.Array:
    """theta - theta / k - theta^3 variance / k, for k blocks. A negative variance is left out.

    This is Berghaus and Bücher's correction, as the R package exdex has it.
    """
    return np.asarray(theta - theta / blocks - theta**3 * np.maximum(variance, 0) / blocks)
