"""Backtests by regression: can anything that was known beforehand predict the model's errors?"""

import tailcheck as tc
from tailcheck_regression._dynamic_quantile import DQRegression
from tailcheck_regression._es_regression import ESR
from tailcheck_regression._logit import Logit

__all__ = ["ESR", "DQRegression", "Logit"]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [DQRegression, Logit, ESR]
