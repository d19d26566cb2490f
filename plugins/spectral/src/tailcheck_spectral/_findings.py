"""What a rejection means, from the signed parts of the statistic.

These rules are ours, and their thresholds are judgements. They change no p-value.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

import tailcheck as tc
from tailcheck_spectral._pits import TAIL_FLOOR, days_present, normal_scores
from tailcheck_spectral._transforms import VTransform

MANY_MOVES, FEW_MOVES = "too many large moves", "too few large moves"
TOWARDS_PROFIT = "biased forecasts: losses are larger on average"
UNDERSTATING = (MANY_MOVES,)

# As log-likelihood ratios: how much better the profits alone must explain the data than both
# sides together, and how much evidence the losses need to be named whatever the profits do.
_PROFITS_MARGIN, _LOSSES_STAND_OUT = 1.2, 4.0
_JUMP_SHARE, _JUMP_SCALE = 0.01, 5.0


def of_tail(
    sample: tc.Sample, preprocessor: tc.Preprocessor | None, start: float, sees_depth: bool
) -> tc.Array:
    """Which is off: how many days lie beyond `start`, or how deep they go; and on which side."""
    start = _counted_from(start, sees_depth)
    tail, days = sample.preprocessed(preprocessor).tail(start), days_present(sample)
    count = _standardised(tail.events.counts, days, 1 - start)
    found = tc.Finding.of_count(tail.events.counts, days, start)
    if sees_depth:
        # Beyond the start, minus the log of what is left of the tail is standard exponential.
        depths = -np.log(np.maximum(tail.tail_probability, TAIL_FLOOR) / (1 - start))
        depth = tail.events.sum(depths - 1) / np.sqrt(np.maximum(tail.events.counts, 1))
        # A day that the whole sample should hold less than once in 200 is named in any case.
        has_outlier = tail.events.max(depths, 0) > np.log(200 * days * (1 - start))
        found = np.where(np.abs(depth) > np.abs(count), _by_depth(depth), found)
        found = np.where(has_outlier & (count < np.maximum(depth, 0)), tc.Finding.THIN_TAIL, found)
    if preprocessor is None:
        return found
    is_large = (found == tc.Finding.TOO_MANY) | (found == tc.Finding.THIN_TAIL)
    profits = np.where(is_large, tc.Finding.LARGE_PROFITS, tc.Finding.SMALL_PROFITS)
    if not _sees_losses(preprocessor, start):
        return profits
    # A folded count mixes in the profits. Only the losses can have too many violations.
    losses = _standardised(sample.tail(start).events.counts, days, 1 - start)
    found = np.where((found == tc.Finding.TOO_MANY) & (losses < 1), MANY_MOVES, found)
    found = np.where((found == tc.Finding.TOO_FEW) & (losses > -1), FEW_MOVES, found)
    return np.where(_profits_are_at_fault(sample, is_large), profits, found)


def counts_in_words(
    findings: Sequence[str],
    sample: tc.Sample,
    preprocessor: tc.Preprocessor | None,
    start: float,
    sees_depth: bool,
) -> list[str]:
    """What `of_tail` counted, where that gave the finding. A folded count has the profits too."""
    start = _counted_from(start, sees_depth)
    counts = sample.preprocessed(preprocessor).tail(start).events.counts
    expected = np.broadcast_to(days_present(sample) * (1 - start), counts.shape)
    what = f"violations at {100 * start:.6g}%"
    if preprocessor is not None:
        what = "large moves, up and down" if isinstance(preprocessor, VTransform) else "large moves"
    how = dict.fromkeys((tc.Finding.TOO_MANY, MANY_MOVES), "too many")
    how |= dict.fromkeys((tc.Finding.TOO_FEW, FEW_MOVES), "too few")
    return [
        f"{how[found]} {what}: {count:,} ({mean:.4g} expected)" if found in how else ""
        for found, count, mean in zip(findings, counts.tolist(), expected.tolist(), strict=True)
    ]


def _counted_from(start: float, sees_depth: bool) -> float:
    return max(start, 0.9) if sees_depth else start


def of_normal_fit(sample: tc.Sample, mu: tc.Array, sigma: tc.Array, rho: tc.Array) -> tc.Array:
    """Which of the normal scores' mean, spread and autocorrelation is furthest off.

    They are compared as mu, sqrt(2) ln sigma and rho, which each have the null variance 1 / n.
    """
    sizes = np.abs([mu, np.sqrt(2) * np.log(sigma), rho])
    spread = np.where(sigma > 1, tc.Finding.THIN_TAIL, tc.Finding.HEAVY_TAIL)
    profits = np.where(sigma > 1, tc.Finding.LARGE_PROFITS, tc.Finding.SMALL_PROFITS)
    spread = np.where(_profits_are_at_fault(sample, sigma > 1), profits, spread)
    bias = np.where(mu > 0, TOWARDS_PROFIT, "biased forecasts")
    return np.asarray(np.choose(sizes.argmax(0), [bias, spread, "autocorrelation"]))


def _standardised(count: tc.Array, days: tc.Array | int, probability: float) -> tc.Array:
    """The binomial score (count - n p) / sqrt(n p (1 - p))."""
    expected = days * probability
    return np.asarray((count - expected) / np.sqrt(expected * (1 - probability)))


def _by_depth(depth: tc.Array) -> tc.Array:
    return np.where(depth > 0, tc.Finding.THIN_TAIL, tc.Finding.HEAVY_TAIL)


@lru_cache(maxsize=64)
def _sees_losses(preprocessor: tc.Preprocessor, start: float) -> bool:
    upper_half = np.linspace(0.5, 1, 2001)[1:]
    return bool((preprocessor.apply(upper_half, 1 - upper_half)[0] >= start).any())


def _profits_are_at_fault(sample: tc.Sample, is_large: tc.Array) -> tc.Array:
    """Whether a fault of the profits alone explains moves that are too large, or too small."""
    z = np.nan_to_num(normal_scores(sample.pit, sample.tail_probability))

    def on_one_side(sizes: tc.Array) -> tc.Array:
        return np.asarray(np.maximum(_for_scale(sizes, is_large), _for_jumps(sizes) * is_large))

    losses, profits = on_one_side(np.maximum(z, 0)), on_one_side(np.maximum(-z, 0))
    is_one_sided = profits > _for_scale(np.abs(z), is_large) + _PROFITS_MARGIN
    return np.asarray(is_one_sided & (losses < np.minimum(profits, _LOSSES_STAND_OUT)))


def _for_scale(sizes: tc.Array, is_large: tc.Array) -> tc.Array:
    """The log-likelihood ratio of the best scale for the positive sizes, if it goes that way.

    For k normal sizes with the mean square v, it is k (v - 1 - ln v) / 2.
    """
    count = np.maximum((sizes > 0).sum(axis=1), 1)
    variance = np.maximum((sizes**2).sum(axis=1) / count, 1e-12)
    return np.asarray(count / 2 * (variance - 1 - np.log(variance)) * ((variance > 1) == is_large))


def _for_jumps(sizes: tc.Array) -> tc.Array:
    """The same for a small share of days with a much larger scale.

    For a share w and a scale s, a size z adds ln(1 - w + w phi(z / s) / (s phi(z))).
    """
    log_ratios = sizes**2 / 2 * (1 - _JUMP_SCALE**-2) - np.log(_JUMP_SCALE)
    mixed = np.logaddexp(np.log1p(-_JUMP_SHARE), np.log(_JUMP_SHARE) + log_ratios)
    return np.asarray((mixed * (sizes > 0)).sum(axis=1))
