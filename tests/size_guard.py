"""Wald's sequential test that sound models are rejected no more often than was promised.

A fixed sample that tells 6.5% from 9% needs about 2,000 models of each design. This takes as
many as it needs, which is a few hundred where the true rate is well within the promise.
"""

import math
from itertools import count

import numpy as np

FALSE_ALARM, MISS = 0.001, 0.1


def keeps_its_size(rejections, *, promised, too_high, draws):
    """`rejections(seed)` says for a new batch of models which of them are rejected.

    Each model adds to the binomial log-likelihood ratio of the rate `too_high` against `promised`.
    The answer is no from ln(1 / FALSE_ALARM), and yes from ln(MISS) down. By Ville's inequality, a
    rate of `promised` then fails with a chance of at most FALSE_ALARM, and a rate of `too_high`
    passes with at most MISS. The n models of a batch share `draws` null draws, which multiplies
    the variance of their count by 1 + n / draws, so the ratio is divided by that.
    """
    if_rejected, if_not = math.log(too_high / promised), math.log((1 - too_high) / (1 - promised))
    log_ratio, seeds = 0, count()
    while math.log(MISS) < log_ratio < -math.log(FALSE_ALARM):
        batch = rejections(next(seeds))
        assert any(batch), "a verdict that never rejects has no power"
        log_ratio += np.where(batch, if_rejected, if_not).sum() / (1 + len(batch) / draws)
    return log_ratio < 0
