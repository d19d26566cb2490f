"""The words of the dependence test: what it tests, and what a rejection means."""

import numpy as np

import tailcheck as tc
from tailcheck_multivariate._base import IN_TURN, OR_WRONG_RATES, TOGETHER
from tailcheck_multivariate._triples import Pairs

INDEFINITE = {
    "repair": "The paper's cc matrix is indefinite; the observed correlations were used.",
    "keep": "The paper's cc matrix is indefinite; it was inverted as it is.",
}


def null_hypothesis(pairs: Pairs, hypothesis: str) -> str:
    between = {
        "serial": "a portfolio's violations and its own earlier ones",
        "cross": "the violations of different portfolios on the same day",
    }.get(str(pairs), "the violations of the chosen pairs")
    rates = ", and each rate is the promised one" if hypothesis == "cc" else ""
    return f"There is no correlation between {between}{rates}."


def checks(pairs: Pairs) -> str:
    named = {"serial": "clustering within each portfolio", "cross": "same-day joint violations"}
    return named.get(str(pairs), "dependence in the chosen pairs")


def finding(sums: tc.Array, hypothesis: str, same_day: bool) -> tc.Array:
    """The sign of the largest entries of B says which way the dependence goes.

    The rule is ours: the sign of the sum of cubes, in which large entries outweigh the noise of
    many small ones.
    """
    words: tuple[str, str] = tc.Finding.CLUSTERING, tc.Finding.TOO_REGULAR
    if same_day:
        words = TOGETHER, IN_TURN
    suffix = OR_WRONG_RATES if hypothesis == "cc" else ""
    return np.where((sums**3).sum(axis=1) >= 0, words[0] + suffix, words[1] + suffix)
