"""The normal and t laws, against numerical integration of their densities."""

import math

import numpy as np
import pytest
from scipy import integrate

from tailcheck.numerics import DEGREES_OF_FREEDOM, ParametricLaw


def density(x, df):
    if df in (None, np.inf):
        return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    height = math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2)) / math.sqrt(df * math.pi)
    return height * (1 + x * x / df) ** (-(df + 1) / 2)


def beyond(start, power, df):
    return integrate.quad(lambda x: x**power * density(x, df), start, np.inf, epsabs=0)[0]


@pytest.mark.parametrize("df", [None, 500, *DEGREES_OF_FREEDOM, 1.5])
def test_var_es_and_the_tail_are_integrals_of_the_density(df):
    law = ParametricLaw(location=-0.3, scale=2.0, df=df)
    for level in (0.2, 0.5, 0.975, 0.9999):
        x = (float(law.var(level)) + 0.3) / 2
        assert beyond(x, 0, df) == pytest.approx(1 - level, rel=1e-7)
        assert law.es(level) == pytest.approx(-0.3 + 2 * beyond(x, 1, df) / (1 - level), rel=1e-7)
    tails = np.array([beyond(x, 0, df) for x in (-1, 3, 12)])
    losses = np.array([-2.3, 5.7, 23.7])
    np.testing.assert_allclose(law.tail_probability(losses), tails, rtol=1e-7)
    np.testing.assert_allclose(law.loss_at(tails), losses, rtol=1e-7)


def test_each_day_may_have_its_own_law():
    df = np.array([[4, np.inf, 4], [np.nan, 3, 4]])
    for measure, given in (("var", 0.99), ("es", 0.99), ("tail_probability", 3.0)):
        alone = [[getattr(ParametricLaw(df=each), measure)(given) for each in row] for row in df]
        np.testing.assert_allclose(getattr(ParametricLaw(df=df), measure)(given), alone)
    assert np.isnan(ParametricLaw(df=df).es(0.99)).sum() == 1


def test_a_law_without_a_mean_has_an_infinite_es():
    assert ParametricLaw(df=np.array([1, 0.5])).es(0.975).tolist() == [np.inf, np.inf]


def test_neighbouring_shapes_are_close():
    laws = ParametricLaw(df=np.array(DEGREES_OF_FREEDOM))
    ratios = laws.es(0.975) / laws.var(0.975)
    steps = ratios[1:] / ratios[:-1]
    assert 1 < steps.min() < steps.max() < 1.1
