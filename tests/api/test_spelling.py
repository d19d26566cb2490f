"""A message names flags on the command line, keywords in Python, and keys in registry.yaml."""

import ast
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import yaml

import tailcheck as tc
from tailcheck._base.fixes import Fix
from tailcheck._base.options import DeclaredInput
from tailcheck._base.spelling import in_keys, in_keywords
from tests.reading.support import FILES
from tests.support import EXAMPLES, ROOT, normal_model, strict_json, unwrapped

FILE = EXAMPLES / "sp500_historical.csv"
QUICK = {"tests": "kupiec", "p_value": "asymptotic"}
A_FLAG = re.compile(r"(?<![\w-])--[a-z]")


def keywords_in(text):
    return eval(f"dict({text})")


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Give --horizon 10, or check --horizon.", "Give horizon=10, or check `horizon`."),
        ("Choose --table or --query, not both", "Choose `table` or `query`, not both"),
        ("--side gains needs a P&L", 'side="gains" needs a P&L'),
        ("--encoding overrides that.", "`encoding` overrides that."),
        ("before --to 2025-01-31. Add --test pof.", 'before end="2025-01-31". Add tests=["pof"].'),
        ("The desk's '--last' column: --verbose.", "The desk's '--last' column: verbose=True."),
        ("Run `tailcheck inspect --no-strict`.", "Run `tailcheck inspect --no-strict`."),
        ("a--last and --unknown 5", "a--last and --unknown 5"),
        (r"Give --vectors C:\runs\day.", r'Give vectors=["C:\\runs\\day"].'),
    ],
)
def test_sentences(flags, keywords):
    assert in_keywords(flags) == keywords


def test_a_tried_reading_means_the_same_in_every_spelling():
    rng = np.random.default_rng(0)
    pieces = ["P&L", " ", ".", ",", ":", "'", '"', "\\", "=", "--last", "or", "5", "é", "(", "N"]
    for _ in range(500):
        a, b, c, d = ("".join(rng.choice(pieces, rng.integers(1, 4))) for _ in range(4))
        if len({a, b, c, d}) < 4:
            continue
        options = (("var_level", 0.99), ("sheet", d), ("pit_resolution", 250))
        fix = Fix("", (("portfolio", a), ("portfolio", b)), (c,), options)
        meant = {"columns": {"portfolio": [a, b]}, "ignore": [c], **dict(options)}
        assert shlex.split(str(fix)) == list(fix.flags())
        assert keywords_in(in_keywords(str(fix))) == meant
        assert in_keywords(f"If so, give {fix}.") == f"If so, give {in_keywords(str(fix))}."
        assert yaml.safe_load(in_keys(str(Fix(ignore=(c,))), DeclaredInput)[1:-1]) == {
            "ignore": [c]
        }


def test_every_flag_that_the_source_names_has_a_keyword():
    only_on_the_command_line = {"--output", "--scheduler", "--help"}
    files = [*ROOT.glob("core/src/**/*.py"), *ROOT.glob("plugins/*/src/**/*.py")]
    files = [e for e in files if "_cli" not in e.parts and re.search("--[a-z]", e.read_text())]
    assert len(files) > 40
    for file in files:
        nodes = list(ast.walk(ast.parse(file.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in (e for e in nodes if isinstance(e, ast.Constant) and e not in docstrings):
            prose = re.sub("`.*?(`|$)", "", in_keywords(str(node.value)))
            left = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w-])", prose))
            assert left <= only_on_the_command_line, (file, node.value)


@pytest.mark.filterwarnings("ignore::tailcheck.TailcheckWarning")
def test_the_readings_that_python_is_shown_run_as_keywords():
    shown = 0
    for file in sorted((FILES / "doubtful").glob("*.csv")):
        try:
            tc.run(file, **QUICK)
        except tc.TailcheckError as error:
            assert not A_FLAG.search(str(error)), error  # noqa: PT017
            for each in getattr(error, "proposals", [])[:1]:
                assert each.flags in str(error)  # noqa: PT017
                quick = {"battery": "default", "simulations": 19, "p_value": "asymptotic"}
                assert tc.run(file, **quick, **keywords_in(each.flags)).verdicts
                shown += 1
    assert shown >= 3


def test_python_hears_keywords_and_stores_what_the_command_stores(command, tmp_path):
    frame = normal_model()[["date", "pnl", "var_99"]]
    frame["pnl"] = frame["pnl"].rolling(10, min_periods=1).sum() / 10**0.5
    frame.to_csv(file := tmp_path / "overlapping.csv", index=False)
    with pytest.warns(tc.TailcheckWarning, match="give horizon=") as caught:
        results = tc.run(file, **QUICK)
    assert caught[0].filename == __file__
    assert results.warnings == [str(each.message) for each in caught]
    assert "verbose=True" in repr(results)
    assert not A_FLAG.search(repr(results) + results._repr_html_().partition("</style>")[2])

    done = command("run", file, "--test=kupiec", "--p-value=asymptotic", "--format=json")
    assert "give --horizon" in unwrapped(done.err)
    assert strict_json(results.to_json()) == strict_json(done.out)
    results.save(saved := tmp_path / "result.json")
    assert tc.Results.load(saved) == results
    assert tc.verify(results, file).reworded == []


def test_a_value_that_is_refused_is_named_as_it_was_given(command):
    assert "--from: " in command("run", FILE, "--from", "soon").err
    with pytest.raises(tc.TailcheckError, match="^`start`: "):
        tc.run(FILE, start="soon")
    tests = ["pof", "markov:lags=2"]
    assert "--test 'markov', at lags: " in command("run", FILE, *(f"--test={e}" for e in tests)).err
    with pytest.raises(tc.TailcheckError, match=r'^tests=\["markov"\], at lags: '):
        tc.run(FILE, tests=tests)
    assert "with --simulations 5, no" in command("run", FILE, "--simulations", "5").err
    with pytest.raises(tc.TailcheckError, match="with simulations=5, no"):
        tc.run(FILE, simulations=5)


@pytest.mark.parametrize("name", ["run", "compare", "inspect"])
def test_an_error_about_a_key_speaks_of_keys(name, command, tmp_path):
    (own := tmp_path / "own.yaml").write_text("input: {df: 4}")
    as_keys = f'`df` belongs to the t law. Add `distribution: "t"`. See `input:` in {own}.'
    assert as_keys in command(name, FILE, "--registry", own).err
    assert "Add --distribution t." in command(name, FILE, "--registry", own, "--df", 5).err
    with pytest.raises(tc.TailcheckError, match=re.escape(as_keys)):
        tc.run(FILE, registry=own)
    own.write_text("input: {table: a, query: b}")
    assert "at input: give `table` or `query`" in command(name, FILE, "--registry", own).err


@pytest.mark.parametrize(
    ("call", "given", "message"),
    [
        (tc.compare, {"tests": ["kupiec"]}, r"compare\(\) has no keyword 'tests'.*battery=\["),
        (tc.compare, {"chalenger": "ewma"}, "Did you mean 'challenger'"),
        (tc.run, {"to": "2010-01-01"}, "Did you mean 'end'"),
        (tc.run, {"from_": "2010-01-01"}, "Did you mean 'start'"),
        (tc.run, {"registri": None}, "Did you mean 'registry'"),
        (tc.forecast, {"modle": "ewma"}, "Did you mean 'model'"),
    ],
)
def test_an_unknown_keyword_is_held_against_the_functions_own(call, given, message):
    with pytest.raises(tc.TailcheckError, match=message):
        call(FILE, **given)


def test_a_desk_that_is_named_like_a_flag_keeps_its_name():
    frame = pd.concat(
        [normal_model(scale=2).assign(desk="--last 5"), normal_model().assign(desk="B")]
    )
    shown = repr(tc.run(frame, **QUICK))
    assert "  --last 5 " in shown
    assert 'portfolios=["--last 5"]' in shown


def test_an_option_that_is_none_is_not_given():
    models = EXAMPLES / "sp500_models.csv"
    assert tc.compare(models, by=None, battery=["kupiec"], last=250, p_value="asymptotic").pairs


def test_a_warning_or_a_missing_header_is_traced_to_its_key(command, tmp_path):
    (own := tmp_path / "own.yaml").write_text("input: {horizon: 10}")
    quick = (FILE, "--registry", own, "--test=kupiec", "--simulations=99")
    assert "`horizon: 10` is too long" in unwrapped(command("run", *quick).err)
    own.write_text("input: {columns: {pnl: PL}}")
    assert re.search(
        "`columns`: .* has no column 'PL'.* See `input:` in", command("run", *quick).err
    )
