"""`tailcheck.tests`: one test in one line."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._api.functions import identifier_of
from tailcheck._registry.first_party import PLUGIN_OF
from tailcheck_multinomial import Kupiec
from tests.support import EXAMPLES, ROOT, install_plugin, one, plugin_source

FILE = EXAMPLES / "sp500_historical.csv"
FRAME = pd.read_csv(FILE, index_col="date", parse_dates=True)
PNL, VAR = FRAME["pnl"], FRAME["var_99"]
FIRST_PARTY = [name for kind, name in PLUGIN_OF if kind == "test"]
ACROSS_DESKS = ("cusum", "dependence", "portmanteau")
pytestmark = pytest.mark.filterwarnings("error::tailcheck.TailcheckWarning")


@pytest.mark.parametrize("level", [0.95, 0.99])
@pytest.mark.parametrize("form", [pd.Series, np.array, list, pd.DataFrame])
def test_kupiec_by_the_formula(level, form):
    var = FRAME[f"var_{level * 100:.0f}"]
    days, count = len(PNL), int((-var > PNL).sum())
    ratio = 2 * (stats.binom.logpmf(count, days, [count / days, 1 - level]) @ [1, -1])
    result = tc.tests.kupiec(form(PNL), form(var), level=level)
    assert isinstance(result, tc.Result)
    assert (result.id, result.plugin, result.n) == ("kupiec", "multinomial", days)
    assert result.statistic == pytest.approx(ratio, rel=1e-10)
    assert result.p_value_asymptotic == pytest.approx(stats.chi2.sf(ratio, 1), rel=1e-9)
    assert result.pvalue == result.p_value == one(FILE, f"kupiec:level={level}").p_value


@pytest.mark.parametrize("name", [n for n in FIRST_PARTY if n not in (*ACROSS_DESKS, "pla")])
def test_every_function_gives_what_a_run_gives(name):
    days = FRAME.iloc[:250].assign(hypothetical_pnl=PNL)
    own = getattr(tc.tests, identifier_of(name))(
        days["pnl"],
        {0.95: days["var_95"], 0.975: days["var_975"], 0.99: days["var_99"]},
        es={0.975: days["es_975"]},
        pit=days["pit"],
        hypothetical_pnl=days["hypothetical_pnl"],
        simulations=19,
    )
    assert own == one(days, name, simulations=19)
    assert own.status == "ok"


def test_a_test_across_desks_takes_a_column_for_each():
    book = pd.read_csv(EXAMPLES / "portfolios.csv")[["date", "portfolio", "pnl", "var_99"]]
    pnl, var = (book.pivot_table(each, "date", "portfolio") for each in ("pnl", "var_99"))
    expected = one(book, "cusum").statistic
    assert tc.tests.cusum(pnl, var, simulations=19).statistic == expected
    assert tc.tests.cusum(pnl.to_numpy(), var.to_numpy(), simulations=19).statistic == expected


def test_other_ways_to_give_the_same_days():
    expected = tc.tests.kupiec(PNL, VAR).pvalue
    for found in (
        tc.tests.pof(hit=-VAR > PNL),
        tc.tests.kupiec(loss=-PNL, var=VAR),
        tc.tests.kupiec(-PNL, VAR, pnl_sign="loss"),
        tc.tests.kupiec(PNL, -VAR),
        tc.tests.kupiec(FRAME),
        tc.tests.kupiec(FILE),
        Kupiec().run(PNL, VAR),
        Kupiec().run(PNL, var=VAR),
        Kupiec(level=0.9).run(pnl=PNL, var=VAR, level=0.99),
        Kupiec().run(pnl=PNL, var=VAR, var_level=0.99),
    ):
        assert found.pvalue == expected


def test_other_ways_to_give_the_level():
    var = FRAME["var_95"].to_numpy()
    expected = tc.tests.kupiec(PNL, var, level=0.95)
    assert (
        tc.tests.kupiec(PNL, var, var_level=0.95) == tc.tests.kupiec(PNL, {0.95: var}) == expected
    )


def test_levels_follow_the_vars_that_are_given():
    found = tc.tests.pearson(PNL, {0.99: VAR, 0.975: FRAME["var_975"]}, simulations=19)
    assert found.statistic == pytest.approx(stats.chisquare([962, 21, 17], [975, 15, 10])[0])


def test_a_parameter_that_is_called_pnl_gives_way():
    given = {"hypothetical_pnl": PNL * 3, "counting": "crr"}
    assert tc.tests.traffic_light(PNL, VAR, pnl_="actual", **given).ruling == "green"
    assert tc.tests.traffic_light(PNL, VAR, pnl_="hypothetical", **given).ruling == "red"


def test_a_series_that_names_another_level_is_not_taken_in_silence():
    with pytest.raises(tc.TailcheckError, match="named 'var_95'.*give level=0.95"):
        tc.tests.kupiec(PNL, FRAME["var_95"])
    with pytest.warns(tc.TailcheckWarning, match="named 'VaR 97.5%'") as caught:
        tc.tests.kupiec(PNL, VAR.rename("VaR 97.5%"), level=0.99)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tc.tests.kupiec(PNL, VAR, 0.99), "only pnl and var by position"),
        (lambda: tc.tests.kupiec(PNL, VAR, level=0.01), "kupiec, at level: .*write 0.99"),
        (lambda: tc.tests.kupiec(PNL, VAR, alpha=0.01), "level=0.99, or .* significance=0.05"),
        (lambda: tc.tests.markov(PNL, VAR, hypotesis="cc"), "Did you mean 'hypothesis'"),
        (lambda: tc.tests.kupiec(PNL, VAR, var_99=VAR), "the same column"),
        (lambda: tc.tests.kupiec(PNL, VAR.iloc[::-1]), "different indexes"),
        (lambda: tc.tests.kupiec(-VAR > PNL), "give them as hit="),
        (lambda: tc.tests.kupiec(VAR, PNL), 'var_sign="negative"'),
        (lambda: tc.tests.berkowitz(FRAME["pit"]), "berkowitz: needs pit. It was given pnl=."),
        (lambda: tc.tests.kupiec(-PNL.rename("Loss"), VAR), 'give pnl_sign="loss"'),
        (lambda: tc.tests.ucits(PNL, {"99%": VAR}), "give a number as the level"),
        (lambda: tc.tests.berkowitz(pit=FRAME["pit"], level=0.9), "changes nothing"),
        (lambda: tc.tests.ucits(PNL, VAR, level="99%"), "give a number as the level"),
        (lambda: tc.tests.acerbi_szekely(PNL, VAR, df=4), 'add reference="t"'),
        (lambda: tc.tests.kupiec(np.c_[PNL, PNL], np.c_[VAR, VAR]), "several series"),
        (lambda: tc.tests.VaRTest, "several tests"),
        (lambda: tc.tests.kupeic, "Did you mean 'kupiec'"),
    ],
)
def test_mistakes_name_their_fix(call, message):
    with pytest.raises(tc.TailcheckError, match=message) as raised:
        call()
    assert "--" not in str(raised.value)


def test_a_function_describes_itself():
    function = tc.tests.christoffersen
    parameters = inspect.signature(function).parameters
    assert list(parameters)[:2] == ["pnl", "var"]
    assert (parameters["level"].default, parameters["hypothesis"].default) == (0.99, "cc")
    assert "hypothesis: ind: independence" in function.__doc__
    assert "Christoffersen (1998)" in function.__doc__
    assert pickle.loads(pickle.dumps(function)) is function
    assert not hasattr(tc.tests, "nothing")


def test_every_first_party_function_is_typed():
    stub = (ROOT / "core/src/tailcheck/tests.pyi").read_text()
    typed = {
        a or b for a, b in re.findall(r"^(?:def ([a-zA-Z]\w+)\(|(\w+) = )", stub, re.MULTILINE)
    }
    assert {identifier_of(name) for name in FIRST_PARTY} < typed <= set(dir(tc.tests))


def test_a_third_partys_test_is_there_unless_it_is_not_allowed(plugin_folder, monkeypatch):
    from IPython.core.completer import IPCompleter, provisionalcompleter

    source = plugin_source("mean-pit", "return sample.pit.mean(axis=1) * self.factor")
    source = source.replace(
        "    name =", '    """The mean PIT."""\n    factor: float = 1\n    name ='
    )
    install_plugin(plugin_folder, "mean", source)
    found = tc.tests.mean_pit(pit=[0.2, 0.5, 0.9], factor=3, simulations=19)
    assert (found.plugin, found.statistic) == ("mean", pytest.approx(1.6))
    assert inspect.signature(tc.tests.mean_pit).parameters["factor"].default == 1
    assert tc.tests.mean_pit.__doc__.startswith("The mean PIT.")
    with provisionalcompleter():
        offered = IPCompleter(namespace={"tc": tc}).completions("tc.tests.m", 10)
        assert {"mean_pit", "markov"} <= {each.text.split(".")[-1] for each in offered}

    monkeypatch.chdir(plugin_folder)
    (plugin_folder / "registry.yaml").write_text("allow_plugins: [multinomial]")
    assert "mean_pit" not in dir(tc.tests)
    with pytest.raises(AttributeError, match="needs plugin 'duration', which is not under allow"):
        tc.tests.markov(PNL, VAR)
