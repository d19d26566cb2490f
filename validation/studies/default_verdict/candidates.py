"""The tests of the default battery beside those that were left out."""

from validation.studies.rates import ALTERNATIVES, FIXED, rates, show, standard_tests


def run(samples: int = 4000) -> None:
    others = [
        "nass",
        "ZU:window=wide",
        "DQ",
        "markov",
        "weibull",
        "mcs",
        "geometric",
        "extremal-gaps",
    ]
    tests = [
        *standard_tests("default"),
        *others,
        {"id": "extremal-blocks, block 40", "test": "extremal-blocks"},
    ]
    show(
        "Power of single tests",
        rates(ALTERNATIVES, [250, 1000], samples, tests=tests, verdict="holm", **FIXED).drop(
            "verdict"
        ),
        0,
    )
