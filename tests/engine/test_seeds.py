"""The random draws are pinned: stored results verify only while they stay as they are."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pytest

import tailcheck as tc
from tests.support import normal_model, rates, run

DESKS = normal_model(400, portfolios=["a", "b", "c"])

# One test for each null model and each kind of key. The numbers are the sums of the ranks among
# 999 draws that commit c8c146b gave, when seeds still came from the `repr` of classes.
RANKS = {
    "spectral-z": 2000,
    "gmm:level=0.95": 919,
    "extremal-blocks": 1800,
    "acerbi-szekely": 1891,
    "acerbi-szekely:reference=t": 1917,
    "mcneil-frey:scale=es": 1302,
    "mcneil-frey:null_model=bootstrap": 1794,
    "cusum": 302,
    "cusum:hypothesis=cc": 779,
    "cusum:bootstrap=true": 316,
    "dependence:level=0.9,pairs=cross": 309,
    "dependence:level=0.9,pairs=cross,hypothesis=cc": 341,
    "dependence:level=0.9,covariance=bootstrap,bootstrap_draws=50": 804,
}


def ranks(test, data=DESKS, **settings):
    return round(1000 * sum(each.p_value for each in run(data, test, simulations=999, **settings)))


@pytest.mark.parametrize("test", RANKS)
def test_each_null_model_draws_what_it_always_has(test):
    assert ranks(test) == RANKS[test]


def other_streams():
    verdicts = run(DESKS, "kupiec", "markov:level=0.95", "gmm", simulations=999, ties="random")
    study = rates(["kupiec"], "t5", 250, 400, simulations=199, ties="random")
    return [
        ranks("kupiec", ties="random", seed=7),
        round(1000 * sum(each.p_value for each in verdicts.verdicts)),
        round(400 * study["kupiec"]),
    ]


def test_so_do_ties_verdicts_and_power_studies():
    assert other_streams() == [2365, 1735, 33]


def first_draw(model, simulations=19):
    """The first number that the engine's generator gives a null model, on 50 days with seed 3."""
    seen = []

    class Spy(tc.Statistic):
        def facts(self):
            return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="", null_model=model)

        def compute(self, sample):
            seen.append(sample.pit[0, 0])
            return sample.pit.mean(axis=1)

    Spy().run(tc.Sample({"pit": np.linspace(0.1, 0.9, 50)}), seed=3, simulations=simulations)
    return seen[1]


def by_the_recipe(text):
    return np.random.default_rng(int(hashlib.sha256(text.encode()).hexdigest(), 16)).random()


@dataclass(frozen=True)
class Uniform(tc.NullModel):
    setting: int = 1

    def keys(self, observed):
        return [(b"key", 0.5)] * observed.size

    def draw(self, observed, *, size, rng):
        return tc.Sample({"pit": rng.random((size, observed.days))})


class Labelled(Uniform):
    def seed_label(self):
        return "uniform"


class Heir(Labelled):
    pass


@pytest.mark.parametrize(
    ("model", "label"),
    [(Labelled(), "uniform"), (Uniform(), "Uniform(setting=1)"), (Heir(), "Heir(setting=1)")],
)
def test_the_recipe(model, label):
    text = f"(3, 'null', ('{label}', 50, (b'key', 0.5)))"
    assert first_draw(model) == by_the_recipe(text)
    text = f"(3, 'null stage', ('{label}', 50, (b'key', 0.5)), 0)"
    assert first_draw(model, "auto") == by_the_recipe(text)


@dataclass(frozen=True)
class KeyedByNumPy(Uniform):
    def keys(self, observed):
        return [(np.int64(2), np.float64(0.5), np.True_, np.str_("a"))] * observed.size


def test_numpys_scalars_are_written_as_by_its_second_release_under_any():
    key = "(np.int64(2), np.float64(0.5), np.True_, np.str_('a'))"
    text = f"(3, 'null', ('KeyedByNumPy(setting=1)', 50, {key}))"
    assert first_draw(KeyedByNumPy()) == by_the_recipe(text)


def test_the_last_digits_of_a_laws_forecasts_do_not_move_the_draws():
    pnl = np.random.default_rng(0).standard_t(5, 400)

    def p_values(scale):
        data, tests = {"pnl": pnl, "scale": scale}, ("acerbi-szekely", "mcneil-frey")
        return [each.p_value for each in run(data, *tests, distribution="t", df=5)]

    assert p_values(1.0) == p_values(1 + 1e-15)
