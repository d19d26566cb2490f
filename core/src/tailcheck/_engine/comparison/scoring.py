"""Score each day's forecasts, and check that a score is as consistent as it says."""

from itertools import product

import numpy as np
from scipy import special

from tailcheck._base.errors import TailcheckError, plugin_at_fault
from tailcheck._data.inputs import LOSS, Array, Input, percent
from tailcheck._data.sample import Sample
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.models.scoring import Score

_OUTCOMES = 2000


_ERRORS = (0.7, 0.9, 0.97, 1.0, 1.03, 1.1, 1.5)


def forecasts_scored(score: Score, level: float) -> list[Input]:
    """The VaR, and after it the ES if the score needs that too."""
    return [Input.var(level), Input.es(level)] if score.needs_es else [Input.var(level)]


def sample_of(score: Score, level: float, loss: Array, forecasts: Array) -> Sample:
    names = [each.name for each in forecasts_scored(score, level)]
    return Sample({LOSS.name: loss, **dict(zip(names, forecasts, strict=True))})


def daily_scores(score: Score, level: float, loss: Array, forecasts: Array) -> Array:
    """(models, days), of forecasts with the shape (VaR and perhaps ES, models, days)."""
    sample = sample_of(score, level, loss, forecasts)
    blame = plugin_at_fault(f"score {name_of(type(score))!r}", may_refuse=False)
    with blame, np.errstate(all="ignore"):
        found = np.asarray(score.compute(sample, level), dtype=float)
        if found.shape != (sample.size, sample.days):
            raise TypeError(f"compute() must give one value for each sample and day: {found.shape}")
    return found


def check_consistent(score: Score, level: float, scale: float = 1.0) -> None:
    """Try wrong forecasts of three laws, each of equally likely losses of about this scale.

    For such a law the mean score is the expected one. The true VaR is its quantile, and the true ES
    is VaR + E(L - VaR)+ / (1 - level). No other forecast may score lower.
    """
    chances = (np.arange(_OUTCOMES) + 0.5) / _OUTCOMES
    laws = (1 + special.ndtri(chances), 1 + special.stdtrit(4, chances), -np.log1p(-chances))
    errors = np.array(list(product(_ERRORS, repeat=1 + score.needs_es)))
    for loss in (scale * law for law in laws):
        var = np.quantile(loss, level, method="inverted_cdf")
        truth = np.array([var, var + np.maximum(loss - var, 0).mean() / (1 - level)])
        forecasts = errors * truth[: errors.shape[1]]
        is_true, is_coherent = (errors == 1).all(axis=1), forecasts[:, -1] >= forecasts[:, 0]
        means = daily_scores(score, level, loss, forecasts.T[:, :, None]).mean(axis=1)
        (of_truth,) = means[is_true]
        if (is_better := is_coherent & (means < of_truth - 1e-9 * abs(of_truth))).any():
            factors = errors[is_better][means[is_better].argmin()]
            wrong = " and ".join(
                f"{factor:g} times the true {measure}"
                for factor, measure in zip(factors, ("VaR", "ES"), strict=False)
            )
            raise TailcheckError(
                f"the score {name_of(type(score))!r} says that it is consistent, but at "
                f"{percent(level)} it prefers {wrong} to the truth. Correct it, or set "
                "`consistent = False`."
            )
