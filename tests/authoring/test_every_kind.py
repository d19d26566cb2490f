"""Each kind of part is used as a run would use it, and what was not checked is said."""

import io
import sys
import types
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._authoring import conformance
from tailcheck._authoring.bench import Count, NamedBattery, Pinball
from tailcheck._interfaces import hooks
from tailcheck._registry import plugins
from tailcheck.testing import check_plugin
from tailcheck_comparison import Textbook
from tailcheck_scenarios._forecasters import EWMA
from tests.support import install_plugin, unwrapped


def write_lines(frame, path):
    frame.to_json(path, orient="records", lines=True)
    return path


def reader(name, **changes):
    """Each has an ending of its own, so that no two claim one example."""
    sound = tc.Reader(
        name=name,
        description="",
        accepts=lambda source: source.name.endswith(f".{name}"),
        read=lambda source: pd.read_json(io.BytesIO(source.content), lines=True),
        suffixes=[f".{name}"],
        example=lambda frame, folder: write_lines(frame, folder / f"book.{name}"),
    )
    return replace(sound, **changes)


def claiming(name, accepts, **changes):
    return reader(name, accepts=accepts, example=None, **changes)


def starting(name, start, **changes):
    return claiming(name, lambda source: source.content.startswith(start), **changes)


def form(name, write=repr, **changes):
    return tc.OutputFormat(name=name, description="", write=write, **changes)


def plot(name, draw):
    return tc.Plot(name, "", "", draw)


def draws_losses(axes, data):
    return data.sample is not None and bool(axes.plot(data.sample.loss[0]))


def forgets_to_return(axes, data):
    axes.plot([1, 2])


def cannot_be_rendered(axes, data):
    axes.xaxis.set_major_formatter(lambda value, place: 1 / 0)
    return data.sample is None


def drops_a_row(source):
    return pd.read_csv(io.BytesIO(source.content))[:-1]


def crashes(*arguments):
    raise KeyError("magic")


ALONE, EXAMPLE = "leaves other sources alone", "reads its example"
RUN, CHOSEN, DRAWS = "writes a run", "can be chosen", "draws or declines"
FREE = "its spellings are free"
FAULTY = [
    (claiming("decodes", lambda s: s.content.decode() == "x"), ALONE, "UnicodeDecodeError"),
    (claiming("indexes", lambda s: s.content[0] == 1), ALONE, "on empty.txt, accepts() raised"),
    (claiming("pathless", lambda s: s.path.suffix == ".x"), ALONE, "on standard input"),
    (claiming("exits", lambda s: s.address and sys.exit(1)), ALONE, "on made-up://book"),
    (
        claiming("greedy", lambda s: s.name.endswith(".csv")),
        ALONE,
        "takes the ordinary book.csv, and fails",
    ),
    (starting("zips", b"PK"), ALONE, "takes the ordinary book.xlsx"),
    (starting("parquet", b"PAR1", database=True), ALONE, "takes the ordinary book.parquet"),
    (starting("drops", b"date,", read=drops_a_row), ALONE, "reads other data than it holds"),
    (reader("dotless", suffixes=["dotless"]), "suffixes are endings", "would match 'dotless'"),
    (reader("shy", accepts=lambda source: False), EXAMPLE, "False for its own example"),
    (reader("crashes", read=crashes), EXAMPLE, "KeyError: 'magic' (test_every_kind.py, line"),
    (reader("pnl", read=lambda _: {"pnl": [1, -2]}), EXAMPLE, "no test could run"),
    (reader("none", example=lambda frame, folder: None), EXAMPLE, "must return a path"),
    (form("one", lambda r: r.verdicts[1].series), RUN, "on one series"),
    (form("book", lambda r: f"{[f'{v.p_value:g}' for v in r.verdicts]}"), RUN, "on a book"),
    (form("period", lambda r: f"{[v.period and 1 / 0 for v in r.verdicts]}"), RUN, "by quarter"),
    (form("dated", lambda r: f"{pd.Timestamp(r.verdicts[0].last)}"), RUN, "on undated"),
    (form("bytes", lambda r: b""), RUN, "or bytes if the format is binary"),
    (form("pairs", lambda r: r.verdicts, commands=["compare"]), "writes a comparison", "verdicts"),
    (form("rates", lambda r: r.verdicts, commands=["power"]), "writes a power study", "verdicts"),
    (form("csv", lambda r: ""), CHOSEN, "as a built-in one is"),
    (form("typo", commands=["comapre"]), CHOSEN, "Did you mean 'compare'"),
    (form("idle", commands=[]), CHOSEN, "for no command"),
    (form("text", lambda r: "", suffixes=".xml"), CHOSEN, "Give a list"),
    (form("shadowed", lambda r: "", suffixes=[".json"]), CHOSEN, "means the format json"),
    (plot("crashes", crashes), DRAWS, "on one series, KeyError"),
    (plot("no-panel", lambda axes, data: data.sample.days < 0), DRAWS, "of a book with gaps"),
    (plot("no-loss", draws_losses), DRAWS, "on PITs alone"),
    (plot("none", forgets_to_return), DRAWS, "Return True"),
    (plot("svg", cannot_be_rendered), DRAWS, "ZeroDivisionError"),
]
SOUND = [
    reader("sound"),
    form("sound", lambda r: r.to_json(), commands=["run", "compare", "power"]),
]


@cache
def outcomes_of_all():
    """As one plugin, so that they share its runs."""
    parts = plugins.index_offers([*SOUND, *(part for part, _, _ in FAULTY)])
    return list(conformance.checks_of_offers(parts))


def problems(outcomes):
    return {each.name: each.problem for each in outcomes if each.problem}


def outcomes_of(part):
    (key,) = plugins.index_offers([part])
    return [each for each in outcomes_of_all() if (each.kind, each.part) == key]


def test_faulty_readers_formats_and_plots_fail_and_sound_ones_beside_them_pass():
    for part, check, words in FAULTY:
        assert words in problems(outcomes_of(part)).get(check, ""), part.name
    for part in SOUND:
        assert {each.label for each in outcomes_of(part)} == {"ok"}


@pytest.mark.parametrize(
    ("part", "check", "words"),
    [
        (tc.Column("own", "", ("VaR",)), FREE, "'VaR' already means the VaR"),
        (tc.Column("own", "", ("desk",)), FREE, "'desk' already means the portfolio"),
        (tc.Column("own", "", ("HPL",)), FREE, "already means the hypothetical_pnl"),
        (tc.Column("own", "", "svar"), FREE, "give a tuple"),
        (tc.Column("desk", ""), "is read from a file", ""),
        (tc.Branding(logo="logo.svg"), "makes a letterhead", "Give a whole path"),
        (tc.Branding(logo=__file__ + "x"), "makes a letterhead", "test_every_kind.pyx"),
        (tc.Branding(logo=np.__file__), "makes a letterhead", "not a PNG, JPEG or SVG"),
    ],
)
def test_a_faulty_column_or_branding_fails(part, check, words):
    assert words in problems(conformance.checks_of_offers(plugins.index_offers([part])))[check]


class Crashes(Count):
    name = "crashes"
    compute = crashes


@pytest.mark.parametrize(
    ("battery", "words"),
    [
        ({"tests": ["kupeic"]}, "Did you mean 'kupiec'"),
        ({"tests": [{"test": "kupiec", "levle": 0.9}]}, "Did you mean 'level'"),
        ({"extends": "basle"}, "unknown battery 'basle'"),
        ({"test": ["kupiec"]}, "Did you mean 'tests'"),
        ({"tests": ["kupiec", "crashes"]}, "KeyError"),
    ],
)
def test_a_faulty_battery_fails(battery, words):
    offers = {("battery", "own"): battery, ("test", "crashes"): Crashes}
    assert words in next(conformance.checks_of_offers(offers)).problem


class NeedsRowNumbers(Count):
    name = "own"

    def details(self, sample):
        return {"weekday": sample.dates[:, -1] % 5}


class WrongOtherName(Count):
    name = "own"
    known_as = {"pof-95": {"levle": 0.95}}


class WrongJumps(tc.Kernel):
    def support(self):
        return 0.9, 1.0

    def evaluate(self, pit, tail):
        return pit - 0.9

    jumps = crashes


class NeedsRows(tc.ConditioningTransform):
    def apply(self, pit):
        return pit[:, :]


class IgnoresTheDays(tc.Scenario):
    def simulate(self, *, size, days, rng):
        return tc.Sample({"pit": rng.random((size, 500))})


class OnlyBaselLevels(EWMA):
    def forecast(self, loss):
        made = super().forecast(loss)

        class Limited(tc.Forecast):
            es, tail_probability = made.es, made.tail_probability

            def var(self, level):
                return made.var(level) * (np.nan if level < 0.975 else 1)

        return Limited()


class OnlyOneLevel(Pinball):
    consistent = False

    def compute(self, sample, level):
        return super().compute(sample, 0.975)


class NoSet(Textbook):
    confidence_set = crashes


@pytest.mark.parametrize(
    ("component", "check", "words"),
    [
        (NeedsRowNumbers, "works in a run", "remainder"),
        (WrongOtherName, "other names can be built", "correct 'pof-95'"),
        (WrongJumps, "works in a spectral test", "'magic' (test_every_kind.py, line"),
        (NeedsRows, "works in a spectral test", "IndexError: too many indices"),
        (IgnoresTheDays, "works in a power study", "rows of 500 days"),
        (OnlyBaselLevels, "forecasts can be tested", "NaN for var_95"),
        (OnlyOneLevel, "works in a comparison", "needs var_975"),
        (NoSet, "works in a comparison", "KeyError"),
    ],
)
def test_a_component_is_tried_in_its_command(component, check, words):
    outcome = next(each for each in conformance.checks_of([component]) if each.name == check)
    assert words in outcome.problem


def test_every_hook_and_kind_has_checks_of_its_own():
    components = [each for each in tc.Component.__subclasses__() if each.__name__ in tc.__all__]
    assert {each.kind for each in components} == plugins.KINDS_OF_COMPONENTS.keys()
    given_by = {
        "tailcheck_components": components,
        "tailcheck_columns": [tc.Column],
        "tailcheck_batteries": [NamedBattery],
        "tailcheck_plots": [tc.Plot],
        "tailcheck_readers": [tc.Reader],
        "tailcheck_output_formats": [tc.OutputFormat],
        "tailcheck_branding": [tc.Branding],
    }
    assert given_by.keys() == {name for name in vars(hooks) if name.startswith("tailcheck_")}
    checked = [each for each, _ in conformance._checks() if each is not tc.Component]
    for kind in chain(*given_by.values(), plugins._KINDS_OF_OBJECTS):
        assert any(issubclass(kind, each) for each in checked), kind


class Weighting(tc.Component):
    kind = "weighting"


class OwnKind(Weighting):
    name = "own"


class NoExamples(Count):
    examples = ()


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ([], "its hooks give nothing"),
        ([OwnKind], "no check for this kind"),
        ([NoExamples], "`examples` are empty"),
        ([plot("never", lambda axes, data: False)], "it draws nothing"),
    ],
)
def test_silence_is_not_a_pass(parts, words):
    *_, last = conformance.checks_of_offers(plugins.index_offers(parts))
    assert last.label == "skip"
    assert words in str(last)


PLUGIN = """
import tailcheck as tc

@tc.hookimpl
def tailcheck_readers():
    return [tc.Reader(name="feed", description="", accepts=lambda source: False, read=print)]

@tc.hookimpl
def tailcheck_branding():
    return tc.Branding(institution="Group Risk")

@tc.hookimpl
def tailcheck_batteries():
    return {"strict": {"tests": ["kupiec"], "defaults": {"significance": 0.01}}, **MORE}
"""


def test_the_command_says_what_was_checked_and_what_was_not(plugin_folder, command, monkeypatch):
    install_plugin(plugin_folder, "own", f"{PLUGIN}\nMORE = {{'red\\x1b[31m': {{}}}}")
    monkeypatch.chdir(plugin_folder)
    # The user's own options are about their data, and must not touch the made-up runs.
    Path("registry.yaml").write_text("{exceptions: listed.csv, input: {columns: {pnl: Own}}}")
    done = command("check-plugin", "own")
    assert done.status == 1
    assert [line[:31] for line in done.out.splitlines() if not line.startswith(" ")] == [
        "ok    reader: feed (in part)",
        "ok    branding: report",
        "ok    battery: strict",
        "skip  reader feed: reads its ex",
        "FAIL  battery red\\x1b[31m: its ",
        "3 passed, 1 not checked, 1 fail",
    ]
    assert "Give the Reader an `example`" in unwrapped(done.out)
    assert not Path("listed.csv").exists()
    assert f"ok    reader feed: {ALONE}\n" in command("check-plugin", "own", "--verbose").out


def test_pytest_gets_the_same_checks_by_module_and_by_name(plugin_folder, capsys):
    module = types.ModuleType("own")
    exec(f"{PLUGIN}\nMORE = {{'typo': {{'tests': ['kupeic']}}}}", vars(module))
    with pytest.raises(AssertionError, match="FAIL  battery typo"):
        check_plugin(module)
    install_plugin(plugin_folder, "own", f"{PLUGIN}\nMORE = {{}}")
    for plugin in ("own", __import__("tailcheck_own")):
        with pytest.warns(tc.TailcheckWarning, match="reader feed: reads its example: not checked"):
            check_plugin(plugin)
        assert capsys.readouterr().out.endswith("3 passed, 1 not checked, 0 failed\n")


def test_the_checks_load_no_plugin_that_is_not_allowed(plugin_folder, command):
    install_plugin(plugin_folder, "own", f"{PLUGIN}\nMORE = {{}}")
    (path := plugin_folder / "own.yaml").write_text("allow_plugins: [own]")
    done = command("check-plugin", "own", "--registry", path)
    assert "'kupiec' needs plugin 'multinomial'" in unwrapped(done.out)
