"""Losses that equal their VaR."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tests.support import margin, numbers, one, registry, run
from validation import discrete_books
from validation.sound_models import verdicts


def book(beyond, tied, days=1000, seed=0):
    rng = np.random.default_rng(seed)
    loss = np.r_[
        3 + rng.random(beyond), np.full(tied, 2.5), rng.uniform(-2, 2, days - beyond - tied)
    ]
    return pd.DataFrame({"pnl": -rng.permutation(loss), "var_99": 2.5})


@pytest.mark.parametrize(
    ("beyond", "tied", "tested"), [(2, 30, 10), (2, 1, 3), (2, 0, 2), (10, 30, 10), (20, 30, 20)]
)
def test_the_count_is_the_nearest_to_the_expected_that_the_ties_allow(beyond, tied, tested):
    result = one(book(beyond, tied), "binomial")
    assert result.p_value == pytest.approx(stats.binomtest(tested, 1000, 0.01).pvalue)
    assert result.details["observed"] == beyond
    counted = {"var_99": tested - beyond} if tested > beyond else None
    assert result.details.get("ties_counted") == counted
    assert any("equal to the 99% VaR" in note for note in result.notes) == bool(counted)


def test_ties_never_make_more_than_the_expected_number_of_the_days_that_have_data():
    frame = book(0, 100, days=300)
    frame.loc[:10, "var_99"] = np.nan
    assert one(frame, "binomial").statistic == 2


def test_rules_exceptions_and_tests_at_any_rate_count_no_tie():
    frame = book(2, 30)
    lower = frame.assign(pnl=frame["pnl"].replace(-2.5, -2.4))
    results = run(frame, "traffic-light", "gmm", "markov")
    assert numbers(results) == numbers(run(lower, "traffic-light", "gmm", "markov"))
    assert len(results.exceptions) == results.verdicts[0].violations[0]["observed"] == 2


@pytest.mark.parametrize(
    ("factor", "exceptions"), [(1 + 1e-13, 2), (1 - 1e-13, 2), (1 + 1e-11, 32)]
)
def test_the_last_bits_do_not_decide_a_tie(factor, exceptions):
    frame = book(2, 30)
    results = run(frame.assign(pnl=frame["pnl"] * factor), "binomial")
    assert (len(results.exceptions), results[0].statistic) == (exceptions, max(exceptions, 10))


def test_a_desk_with_ties_and_one_without_get_what_they_would_alone():
    desks = {"a": book(5, 30), "b": book(6, 0, seed=1)}
    desks = {name: each.assign(es_99=3.0, portfolio=name) for name, each in desks.items()}
    tests = "kupiec", "markov:hypothesis=cc", "mcneil-frey:level=0.99,scale=es"
    alone = [row for each in desks.values() for row in numbers(run(each, *tests))]
    assert numbers(run(pd.concat(desks.values()), *tests)) == alone


def test_a_test_across_portfolios_allows_for_them():
    def p_value(tied):
        desks = [book(1, tied, seed=n).assign(portfolio=n) for n in range(5)]
        return one(pd.concat(desks), "cusum:hypothesis=cc").p_value

    assert p_value(0) < 0.01 < p_value(30)


@pytest.mark.parametrize(("beyond", "tied"), [(40, 1), (12, 60), (8, 3)])
def test_the_es_test_is_the_identitys_held_between_those_with_and_without_the_ties(beyond, tied):
    frame = book(beyond, tied).rename(columns={"var_99": "var_975"})
    loss = -frame["pnl"].to_numpy()
    excess = np.maximum(loss - 2.5, 0)
    found = {
        "with": stats.ttest_1samp(loss[loss >= 2.5], 3.2).statistic,
        "without": stats.ttest_1samp(loss[loss > 2.5], 3.2).statistic,
        "identity": (excess.sum() - 1000 * 0.025 * (3.2 - 2.5)) / np.sqrt(excess @ excess),
    }
    result = one(frame.assign(es_975=3.2), "mcneil-frey")
    assert result.statistic == pytest.approx(np.median(list(found.values())))
    assert "Some losses equal VaR" in result.notes[-1]


def test_no_es_test_rejects_the_right_es_of_digitals_often():
    columns = discrete_books.digitals((1000, 200), np.random.default_rng(0), "random")
    tests = "mcneil-frey:scale=es,null_model=ideal", "acerbi-szekely:variant=z1", "nolde-ziegel"
    frame = run(columns, *tests).to_frame()
    assert frame["reject"].eq(True).groupby(frame["id"]).mean().max() <= 0.05 + margin(0.05, 200)


def rejected(design, samples, drop=()):
    columns = design((500, samples), np.random.default_rng(0))
    columns = {name: values for name, values in columns.items() if name not in drop}
    found = verdicts(columns, registry=registry(), simulations=399, var_sign="positive")
    return np.array([each.reject for each in found]), found


@pytest.mark.parametrize("name", [name for name in discrete_books.SOUND if "Loans" not in name])
def test_a_right_discrete_book_passes(name):
    is_rejected, found = rejected(discrete_books.SOUND[name], 30)
    assert is_rejected.sum() <= stats.binom.ppf(0.999, 30, 0.05)
    # With no jump in sight, a P&L of 0 cannot be told from a broken feed.
    assert "jump" in name or not any(each.incomplete for each in found)


@pytest.mark.parametrize("drop", [(), ("pit", "var_975", "es_975")])
def test_one_whose_var_is_too_low_is_found(drop):
    design = discrete_books.TOO_LOW["Digitals that pay 1.5 times as often"]
    is_rejected, found = rejected(design, 30, drop)
    assert is_rejected.mean() >= 0.6
    assert all(each.understates_risk for each in found if each.reject)


def test_the_result_verifies():
    columns = discrete_books.digitals((250, 2), np.random.default_rng(0), "upto")
    assert tc.verify(run(columns), columns, registry=registry()).agrees
