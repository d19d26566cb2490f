"""The words of a spectral Z-test: what it tests, and what a rejection means.

The rules that choose a finding are ours, and change no p-value. The rates that they quote are
shares of the `volatility` test's rejections, from `python -m validation.studies timing`.
"""

import numpy as np
from scipy import special

import tailcheck as tc
from tailcheck.numerics import vecdot
from tailcheck_spectral._findings import of_tail
from tailcheck_spectral._kernel_set import KernelSet
from tailcheck_spectral._transforms import VTransform
from tailcheck_spectral._window import window_text

_POWER = 3
_TIMES_THE_MEAN_PART = 2
_CLEAR_TIMING = 1e-4


def null_hypothesis(
    kernels: KernelSet, preprocessor: tc.Preprocessor | None, is_conditional: bool
) -> str:
    subject = "PITs" if preprocessor is None else "transformed PITs"
    levels = window_text(kernels.start, kernels.end)
    condition = ", whatever the days before were like" if is_conditional else ""
    return f"The {subject} {levels} are as frequent and as deep as uniform ones{condition}."


def checks(kernels: KernelSet, preprocessor: tc.Preprocessor | None, is_conditional: bool) -> str:
    aspect = "weight and predictability" if is_conditional else "weight"
    tails = "the tail"
    if preprocessor is not None:
        tails = "both tails" if isinstance(preprocessor, VTransform) else "the transformed tail"
    return f"{aspect} of {tails} {window_text(kernels.start, kernels.end)}"


def finding(
    statistics: tc.Array,
    sample: tc.Sample,
    kernels: KernelSet,
    preprocessor: tc.Preprocessor | None,
    lags: list[int],
) -> tc.Array:
    """A fault of the tail; or of timing, where the lags make up most of the statistic."""
    in_tail = of_tail(sample, preprocessor, kernels.start, sees_depth=kernels.end > kernels.start)
    if not any(lags):
        return in_tail
    processed = sample.preprocessed(preprocessor)
    events, found = kernels.values(0, processed)
    weights = np.where(np.isnan(processed.pit), np.nan, 0.0)
    weights[events.rows, events.days] = found[0]
    spread = np.nanvar(weights, axis=1) / kernels.covariance[0, 0]
    mean_part = np.square(kernels.standardised_sums(processed)).sum(axis=0)
    is_timing = _timing_dominates(statistics, mean_part, spread, sum(lags))
    return np.where(is_timing, _of_timing(weights, max(lags)), in_tail)


def _of_timing(weights: tc.Array, lags: int) -> tc.Array:
    """Whether heavy days follow each other more than by chance, or less.

    It goes by the sign of the sum over the lags of the autocovariances to the _POWER. An odd power
    keeps the signs. The cube is a judgement: it lets one strong lag outweigh the noise of several.
    Where only neighbouring days are correlated, by 0.4, it says clustering in 86% at 250 days. The
    plain sum does in 80%, and the ninth power in 86%.
    """
    centred = np.nan_to_num(weights - np.nanmean(weights, axis=1, keepdims=True))
    products = [
        vecdot(centred[:, lag:], centred[:, :-lag])
        for lag in range(1, min(lags + 1, weights.shape[1]))
    ]
    is_bunched = np.sum(np.power(products, _POWER), axis=0) >= 0
    return np.where(is_bunched, tc.Finding.CLUSTERING, tc.Finding.TOO_REGULAR)


def _timing_dominates(total: tc.Array, mean_part: tc.Array, spread: tc.Array, df: int) -> tc.Array:
    """A conditional statistic is the square of its mean plus what the lags predict.

    A wrong scale changes the variance of the weights by `spread`, and inflates the second part by
    as much without any clustering.

    That part, with the inflation taken out, is roughly chi-square on `df` if the days are
    independent. Timing is named if it is above _TIMES_THE_MEAN_PART times the first, or has a
    p-value below _CLEAR_TIMING. Both are judgements.

    With 1, 2 and 4 times, independent losses that are 15% too large are put down to clustering in
    5.6%, 1.5% and 0.4% at 250 days, and vt-arma's neglected volatility in 73%, 62% and 50%.

    The p-value keeps a wrong scale from hiding clear clustering. With 1e-2, 1e-4 and 1e-6, vt-arma
    that is 50% too large is put down to clustering in 98%, 89% and 71% at 1,000 days, and without
    it never. Independent losses that are as large are in 0.4%, 0.0% and 0.0%.
    """
    predicted = (total - mean_part) / np.maximum(spread, 1)
    needed = np.minimum(_TIMES_THE_MEAN_PART * mean_part, special.chdtri(df, _CLEAR_TIMING))
    return np.asarray(predicted > needed)
