"""Markov and duration backtests, as in Bücher, Posch and Schmidtke (2018), and our rank tests."""

import tailcheck as tc
from tailcheck_duration._eacd import EACD
from tailcheck_duration._geometric import Geometric
from tailcheck_duration._gmm import GMM
from tailcheck_duration._markov import Markov
from tailcheck_duration._mcs import MCS
from tailcheck_duration._ranks import Rank, RankHit, RankLocal
from tailcheck_duration._waiting_times import TUFF, Haas
from tailcheck_duration._weibull import Weibull

__all__ = [
    "EACD",
    "GMM",
    "MCS",
    "TUFF",
    "Geometric",
    "Haas",
    "Markov",
    "Rank",
    "RankHit",
    "RankLocal",
    "Weibull",
]

TAILCHECK_API = 1


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [Markov, Weibull, GMM, MCS, Geometric, EACD, TUFF, Haas, Rank, RankLocal, RankHit]
