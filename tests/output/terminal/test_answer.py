"""The answer comes first, and fits one screen."""

import contextlib
import io
import json
import re
import sys

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len

import tailcheck as tc
from tailcheck._base.spelling import on_the_command_line
from tailcheck._cli import main
from tailcheck._output.terminal.results import grid, wrapped
from tests.reference_bank import write_bank
from tests.support import EXAMPLES, dated_desk, in_full, normal_model, registry, run, unwrapped

FAILING, BETTER = EXAMPLES / "sp500_historical.csv", EXAMPLES / "sp500_filtered.csv"
QUICK = ("--simulations", "999")


@pytest.fixture
def screen(monkeypatch):
    """The lines of both streams, in the order in which a terminal gets them."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["tailcheck", *map(str, arguments)])
        both = io.StringIO()
        with (
            contextlib.redirect_stdout(both),
            contextlib.redirect_stderr(both),
            pytest.raises(SystemExit) as stop,
        ):
            main()
        assert stop.value.code in (0, 1, None), both.getvalue()
        return both.getvalue().splitlines()

    return call


@pytest.mark.parametrize(("seed", "has_policy"), [(1, True), (2, True), (3, False)])
def test_a_night_on_the_reference_bank(seed, has_policy, screen, tmp_path, monkeypatch):
    planted = write_bank(tmp_path, seed)
    monkeypatch.chdir(tmp_path)
    if not has_policy:
        (tmp_path / "registry.yaml").unlink()
    lines = screen("run", "book.csv", "--last", 250, "-o", "night.json", *QUICK)
    assert len(lines) <= 45
    assert max(map(len, lines)) <= 100
    verdicts = json.loads((tmp_path / "night.json").read_text())["verdicts"]
    needing = [each["series"] for each in verdicts if each["standing"] == "act"]
    assert any(name.endswith(planted["low"]) for name in needing)
    assert all(any(line.startswith(f"  {name}  ") for line in lines[:10]) for name in needing)
    # The lost rows, which only a calendar shows, and the lost forecasts. No header is in doubt.
    assert sum(line.startswith("Warning") for line in lines) == 1 + has_policy


def test_one_desk_of_the_reference_bank(screen, tmp_path, monkeypatch):
    planted = write_bank(tmp_path, 4)
    monkeypatch.chdir(tmp_path)
    names = pd.read_csv("book.csv").drop_duplicates("desk").set_index("desk")
    for fault, verdict in {"low": "NEEDS ACTION", "attribution": "P&L attribution is red"}.items():
        desk = planted[fault]
        name = "/".join([*names.loc[desk, ["division", "business"]], desk])
        lines = screen("run", "book.csv", "--last", 250, "--portfolio", name, *QUICK)
        assert len(lines) <= 32
        assert max(map(len, lines)) <= 100
        assert verdict in "".join(lines[:4])


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--battery spectral --test traffic-light --test ucits --test gmm --test kuiper ",
        "--battery basel --rolling 250 --step 5",
        "--battery classic --by month",
    ],
)
def test_one_series_fits_whatever_is_asked(flags, screen):
    flags = flags.split()
    lines = screen("run", FAILING, *flags, "--simulations", "199")
    assert len(lines) <= 32
    assert max(map(len, lines)) <= 100
    assert re.search("^(NEEDS ACTION|CLEAR)\\. ", "\n".join(lines[:4]), re.MULTILINE)


def test_a_large_book_fits_and_counts_what_it_leaves_out(screen, tmp_path):
    counts = [12] * 30 + [6] * 30 + [0] * 30
    desks = [dated_desk(range(0, 3 * n, 3), name=f"desk {k}") for k, n in enumerate(counts)]
    pd.concat([*desks[:80], *(each[:-9] for each in desks[80:])]).to_csv(tmp_path / "book.csv")
    lines = screen("run", tmp_path / "book.csv", "--battery=basel", "--fail-on=breach,incomplete")
    assert len(lines) <= 45
    shown = sum(line.startswith("  desk ") for line in lines)
    left_out = sum(map(int, re.findall(r"^  and (\d+) more  ", "\n".join(lines), re.MULTILINE)))
    assert shown + left_out == 70
    assert any(line.startswith("20 are clear.") for line in lines)


@pytest.mark.parametrize("width", [60, 80])
def test_a_narrow_terminal(width, screen, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    for arguments in (
        ("run", FAILING),
        ("run", EXAMPLES / "simulated_desks.csv", "--battery", "frtb"),
        ("compare", FAILING, BETTER, "--battery", "classic"),
    ):
        assert max(map(len, screen(*arguments, "--simulations", "99"))) <= width


@pytest.mark.parametrize("seed", range(5))
def test_wrapping_loses_nothing(seed):
    rng = np.random.default_rng(seed)
    words = rng.choice(
        ["a", "Desk.", "金利デスク", "--last 250", "x" * 30, "2025-01-01"], (6, 2, 8)
    )
    rows, width = [[" ".join(cell) for cell in row] for row in words], int(rng.integers(34, 90))
    table = grid(["Desk", "Why"], rows, width=width).plain
    assert max(map(cell_len, table.splitlines())) <= width
    assert sorted("".join(table.split())) == sorted(
        "".join(f"DeskWhy{''.join(words.flat)}".split())
    )
    lines = wrapped(rows[0][0], width)
    assert unwrapped(" ".join(lines)) == rows[0][0]
    assert not any(line.endswith("--last") for line in lines)


def test_the_detail_is_on_request(command, tmp_path):
    brief, full = (command("run", FAILING, *QUICK, *flag) for flag in ([], ["--verbose"]))
    assert (brief.status, brief.err) == (0, "")
    assert brief.out.splitlines()[2].startswith("NEEDS ACTION. Rejected: risk is understated")
    assert "99% 17 10 x 1.18 (1.08 to 1.48)" in unwrapped(brief.out)
    assert "Skipped: cusum (needs at least 2 portfolios)" in brief.out
    assert full.out.splitlines()[:10] == brief.out.splitlines()[:10]
    for words in ("A negative P&L is a loss", "Peak excess", "Statistic", "Battery 'default'"):
        assert (words in brief.out, words in full.out) == (False, True)
    (own := tmp_path / "own.yaml").write_text("verbose: true")
    by_key = ("run", FAILING, "--test", "kupiec", "--registry", own)
    assert "Peak excess" in command(*by_key).out
    assert "Peak excess" not in command(*by_key, "--no-verbose").out
    assert "Peak excess" in repr(run(FAILING, "kupiec", verbose=True))


def test_a_file_gets_the_results_and_standard_error_the_answer(command, tmp_path):
    for arguments in (("run", FAILING, "--test", "kupiec"), ("compare", FAILING, BETTER, *QUICK)):
        filed = command(*arguments, "-o", tmp_path / "out.json")
        assert (filed.out, filed.err) == ("", command(*arguments).out)
        assert command(*arguments, "--format", "json").err == ""


def test_not_rejected_is_never_called_correct(command):
    done = command("run", BETTER, "--test", "kupiec")
    assert "CLEAR. Not rejected" in done.out
    assert not any(word in done.out.lower() for word in ("correct", "pass", "accept", "valid"))


def test_a_desk_alone_says_that_its_book_may_judge_otherwise():
    book = pd.concat([dated_desk(range(0, 3 * n, 3), name=str(n)) for n in (7, 1, 2, 3, 4)])
    assert "\n1 to watch" in repr(run(book, "kupiec"))
    alone = repr(run(book, "kupiec", portfolios="7"))
    assert "NEEDS ACTION" in alone
    assert "may say only to watch it" in alone


def test_periods_lead_with_the_latest_and_with_what_changed():
    desks = {"mended": range(20, 32), "broke": range(300, 312), "steady": [], "stopped": range(12)}
    frames = [dated_desk(days, name=name, days=500) for name, days in desks.items()]
    lines = repr(run(pd.concat([*frames[:3], frames[3][:250]]), "kupiec", by="year")).splitlines()
    assert lines[0] == "the data: 4 desks in 2026, 239 days to 2026-12-01 (the latest of 2 periods)"
    assert [line.split("  ")[1] for line in lines if line.startswith("  ")][:2] == [
        "broke",
        "stopped",
    ]
    assert "Since 2025, 1 desk got worse and 1 got better; 1 lost data or closed." in lines
    assert {"  now act: broke (was clear)", "  now data: stopped (was act)"} <= set(lines)
    assert "Needed action in an earlier period: stopped, mended." in lines


def test_a_desk_that_is_new_in_the_latest_period_is_named():
    new = dated_desk(range(12), name="new", start="2026-01-01", days=239)
    shown = repr(run(pd.concat([dated_desk([9], name="old", days=500), new]), "kupiec", by="year"))
    assert "no desk has changed its standing. New: new." in shown


def test_what_could_overturn_the_answer_is_not_left_to_the_detail():
    book = normal_model(portfolios=["a", "b"])
    for data in (book, book[:500]):
        assert "Assumed that a PIT near 1" in repr(run(data[["portfolio", "pit"]], "kupiec"))
        assert "Assumed" not in repr(run(data, "kupiec"))
        assert "overlapping 10-day P&L" in repr(run(data, "kupiec", horizon=10))
    assert "judge no desk on its own" in repr(run(book, "cusum"))
    # With 99 draws, no p-value is below 1%, and no q-value of one desk in 20 is below 5%.
    far_off = normal_model(scale=2).assign(portfolio="far off")
    book = pd.concat([far_off, normal_model(portfolios=list("abcdefghijklmnopqrs"))])
    shown = repr(run(book, "ZU", simulations=99))
    assert "Within simulation error of needing action: far off" in shown


def test_each_desk_is_counted_at_its_own_level():
    at_95 = dated_desk(range(0, 60, 3), name="a").rename(columns={"var_99": "var_95"})
    book = pd.concat([at_95, dated_desk([1, 9], name="b")]).drop(columns=["var_975", "HPL"])
    shown = unwrapped(in_full(run(book, "kupiec:follow=level")))
    assert "250 95% 20 12.5 x 1.33" in shown
    assert "250 99% 2 2.5 x 0.17" in shown


def test_a_factor_stands_only_beside_a_reason_about_the_same_days():
    book = pd.concat([dated_desk(range(0, 500, 9), name=name, days=500) for name in "ab"])
    assert "VaR needed" not in repr(run(book, battery="basel"))
    assert "VaR needed" in repr(run(book, battery="basel", last=250))


def test_the_hint_is_safe_to_paste():
    book = pd.concat([dated_desk(range(12), name="$(id)"), dated_desk(name="b")])
    with on_the_command_line():
        assert "--portfolio '$(id)'." in repr(run(book, "kupiec"))
    assert 'portfolios=["$(id)"].' in repr(run(book, "kupiec"))


def test_a_side_test_never_has_the_last_word():
    shown = repr(run(normal_model(300, scale=1.6, portfolios=["a", "b"]), "kupiec", "cusum"))
    assert "2 desks need action" in shown
    assert "ot rejected" not in shown


def test_a_test_outside_the_verdict_is_not_shown_as_rejected(tmp_path):
    class Aside(tc.Statistic):
        name = "aside"

        def facts(self):
            return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="None.", null_model=None)

        def compute(self, sample):
            return np.zeros(sample.size)

        def exact_p_value(self, values, sample):
            return values + 1e-6

        def outside_verdict(self, sample):
            return True

    results = run(normal_model(), "kupiec", Aside(), registry=registry())
    assert results["aside"].reject
    results.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for shown in (repr(results), in_full(results), results._repr_html_(), page):
        assert ("not counted" in shown, "REJECTED" in shown) == (True, False)


def test_a_test_that_fails_gives_its_cause():
    class Broken(tc.Statistic):
        name = "broken"

        def facts(self):
            return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="None.")

        def compute(self, sample):
            raise OSError("no licence")

    for data in (normal_model(), normal_model(portfolios=["a", "b"])):
        assert repr(run(data, "kupiec", Broken())).count("OSError: no licence") == 1


def test_a_notebook_shows_the_same_answer():
    results = run(normal_model(scale=1.5, portfolios=["<script>", "b"]), "kupiec")
    shown = results._repr_html_()
    assert shown.index("2 desks need action") < shown.index("&lt;script&gt;")
    assert "<script" not in shown
    assert "<table>" in shown
    assert "<table>" in run(normal_model(), "kupiec")._repr_html_()
    assert results.to_frame()[["series", "id"]].shape == (2, 2)


def test_many_portfolios_are_summed_up_and_one_can_be_opened(command):
    arguments = ("run", EXAMPLES / "portfolios.csv", *QUICK)
    summary = command(*arguments, "--verbose").out
    assert summary.index("\nNASDAQ ") < summary.index("\nS&P 500 ")
    assert "positively dependent" in summary
    assert "NASDAQ, 502 days" in command(*arguments, "--portfolio", "NASDAQ").out


def test_help_has_examples_and_headings(command):
    shown = command("run", "--help").out
    assert shown.startswith("Usage: tailcheck run [OPTIONS] FILE...\n")
    assert re.findall(r"^(\w[\w -]*):$", shown, re.MULTILINE)[:4] == [
        *("Arguments", "Tests", "Output", "Failing a job")
    ]
    examples = re.findall(r"^ +tailcheck run (.*)", shown, re.MULTILINE)
    assert len(examples) == 3
    assert all(
        f" {flag}" in shown.partition("Arguments:")[2]
        for flag in re.findall(r"-[-a-z]+", "".join(examples))
    )
    for name in ("run", "compare", "diff", "power", "forecast", "verify", "examples"):
        assert not re.search(r"[{}]|<list|<str>|<path>", command(name, "--help").out)
