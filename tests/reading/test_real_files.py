"""Files in layouts that people really have. The counts were made with the data."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from tests.reading.support import FILES, advice, backtest
from tests.support import run


def at_99(days, **counts):
    return {name: (days, {0.99: count}) for name, count in counts.items()}


DESKS = at_99(30, Credit=3, Rates=2)
NORMAL, HISTORICAL = (300, {0.95: 12, 0.99: 3}), (300, {0.95: 9, 0.99: 0})
TWO_KEYS = {"historical/Bonds": 4, "historical/Equity": 0, "parametric/Bonds": 7}
TIDY = {"hs": (75, {0.95: 4, 0.99: 0}), "normal": (75, {0.95: 6, 0.99: 2})}
COUNTS = {
    "student_t_var.csv": at_99(300, hs=0, garch=3, garch_t=7),
    "bare_t_var.csv": at_99(300, hs=0, normal=3, t=0),
    "ewma_t_var_and_es.csv --var-level 0.99 --es-level 0.975": at_99(300, hs=3, ewma=7, ewma_t=5),
    "both_tails.csv": at_99(300, series=3),
    "desks_abc.csv": at_99(300, A=3, B=0, C=13),
    "level_after_model.csv": {"normal": NORMAL, "hs": HISTORICAL},
    "level_after_model.csv --var-level 0.99": {"normal": NORMAL, "hs": HISTORICAL},
    "tidy_no_date.csv --var-level 0.99": {"series": (150, {0.95: 4, 0.99: 0})},
    "two_keys.csv --column date=forecast_date --var-level 0.99 --column portfolio=holding "
    "--column portfolio=method": at_99(60, **TWO_KEYS, **{"parametric/Equity": 3}),
    "two_keys.csv": at_99(
        60,
        **{"/".join(name.split("/")[::-1]): count for name, count in TWO_KEYS.items()},
        **{"Equity/parametric": 3},
    ),
    "tidy_model_alpha.csv --var-level 0.99 --column portfolio=model": TIDY,
    "tidy_model_alpha.csv": TIDY,
    "forecasts_only.csv forecasts_only_returns.csv": at_99(300, A=3, B=0),
    "one_named_model.csv": at_99(300, GARCH=3),
    "rugarch_roll.csv": {"series": NORMAL},
    "matlab_models.csv --column pnl=EquityIndex": {"Normal": NORMAL, "Historical": HISTORICAL},
    "hit_hides_models.csv --var-level 0.99": at_99(300, HS=0, EWMA=7),
    "hit_hides_models.csv": at_99(300, HS=0, EWMA=7),
    "hypothetical_only.csv": at_99(300, series=3),
    "hidden_sheet_wins.xlsx": at_99(30, series=2),
    "nfd_names.csv": at_99(30, **{"Cr\u00e9dit": 3, "Rates": 2}),
    "merged_level_below.xlsx": {"series": (30, {0.975: 3, 0.99: 2})},
    "german_months.csv": at_99(60, series=5),
    "french_months.csv": at_99(60, series=5),
}
for name in (
    *("s.csv", "s.zip", "units_cad.csv", "units_quote000.csv", "tz_postgres.csv"),
    *("sas_datetime.csv", "exception_log_below.xlsx", "far_cell.xlsx", "far_cell_AZ.xlsx"),
    *("far_cell_other_sheet.xlsx", "notes_below.xlsx", "summary_beside_headers.xlsx"),
    *("merged_desk_column.xlsx", "hidden_sheet.xlsx"),
):
    COUNTS[name] = DESKS


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch):
    monkeypatch.chdir(FILES)


@pytest.mark.parametrize("arguments", COUNTS)
def test_the_counts(arguments, command):
    done = backtest(command, *arguments.split())
    assert done.counts == COUNTS[arguments], done.err


@pytest.mark.parametrize("arguments", COUNTS)
def test_the_pinned_reading_gives_the_same(arguments, command, tmp_path):
    shown = command("inspect", *arguments.split()).out
    (tmp_path / "pinned.yaml").write_text(shown[shown.index("\ninput:") :])
    files = [word for word in arguments.split() if (FILES / word).exists()]
    done = backtest(command, *files, "--registry", tmp_path / "pinned.yaml")
    assert done.counts == COUNTS[arguments], done.err
    assert done.stored["provenance"]["input"]["options"]["strict"]


ADVICE = {
    "var_dated_by_origin.csv": ("--forecast-dated", at_99(299, series=3)),
    "all_gains.csv": ("--var-sign", at_99(300, series=3)),
    "rolling_var.csv --column pnl=realised_return": ("--var-level", at_99(300, rolling=3)),
    "rolling_var.csv": ("--var-level", at_99(300, rolling=3)),
    "matlab_models.csv": ("--column", {"Normal": NORMAL, "Historical": HISTORICAL}),
}


@pytest.mark.parametrize("arguments", ADVICE)
def test_following_the_advice_gives_the_right_counts(arguments, command):
    flag, counts = ADVICE[arguments]
    first = backtest(command, *arguments.split())
    assert backtest(command, *arguments.split(), *advice(first.err, flag)).counts == counts


def test_ignoring_the_loss_tail_is_neither_offered_nor_silent(command):
    assert "--ignore" not in backtest(command, "both_tails.csv").err
    ignoring = backtest(command, "both_tails.csv", "--ignore", "VaR_0.01")
    assert "upper quantile" in ignoring.err
    assert advice(ignoring.err, "--column") == ["--column", "var_99=VaR_0.01"]


REFUSALS = {
    "forecasts_only.csv": "'A_VaR99', 'B_VaR99' can be read as VaR or ES, but the P&L is absent",
    "rugarch_density.csv --column pnl=Realized": "--distribution normal",
    "unequal_sheets.xlsx": "'Rates', 'FX'. Choose one with --sheet",
    "sheet_per_desk.xlsx": "'Firm', 'Rates', 'Credit'. Choose one with --sheet",
    "stray_quotes_ditto.csv": "row 397: a quotation mark is not closed",
    "currencies_differ.csv": "the units differ",
    "html_export.xls": "is an HTML or XML page",
    "transposed.xlsx": "the dates run across the columns",
    "formulas_uncached.xlsx": "the formulas have no saved values",
    "formulas_stored_as_zero.xlsx": "column 'pnl': '=formula' was never calculated",
}


@pytest.mark.parametrize("arguments", REFUSALS)
def test_a_refusal_names_the_cause(arguments, command):
    done = backtest(command, *arguments.split())
    assert done.status == 2
    assert REFUSALS[arguments] in done.err


def test_the_sheet_that_was_asked_for(command):
    done = backtest(command, "unequal_sheets.xlsx", "--sheet", "Rates")
    # A twentieth loss equals its VaR.
    assert done.counts == at_99(150, series=19)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hidden_sheet.xlsx", "Sheets not read: 'Old' (hidden)"),
        ("far_cell_other_sheet.xlsx", "Sheets not read: 'Scratch'"),
        ("notes_below.xlsx", "Skipped 2 rows under the table, from row 63"),
        ("exception_log_below.xlsx", "Skipped 7 rows under the table"),
        ("summary_beside_headers.xlsx", "Not read, beside the data: 'Desk', 'Exceptions'"),
        ("hypothetical_only.csv", "hypothetical_pnl is tested as the P&L"),
        ("es_equals_var.csv", "ES equals VaR"),
        ("hit_hides_models.csv", "Not used: 'Breach'"),
    ],
)
def test_what_was_left_out_or_doubted_is_named(name, words, command):
    stored = backtest(command, name).stored
    assert words in " ".join([*stored["remarks"], *stored["warnings"]])


@pytest.mark.parametrize("name", ["ref500.csv", "newest_first_yyyymmdd.csv", "yy_mm_dd.csv"])
def test_a_red_stays_red(name):
    results = run(FILES / name, battery="basel")
    (verdict,), (light,) = results.verdicts, results.results
    assert (verdict.days, verdict.last) == (500, "2024-11-29")
    assert (light.statistic, light.ruling) == (12, "red")


def test_hypothetical_pnl_keeps_its_name_for_the_rules_that_know_it():
    (plain,) = run(FILES / "hypothetical_only.csv", battery="basel")
    (frtb,) = run(FILES / "hypothetical_only.csv", "traffic-light:counting=frtb")
    assert plain.statistic == frtb.details["hypothetical"]
    assert "actual" not in frtb.details


def test_rows_of_errors_are_missing_days(command):
    csv, xlsx = (
        backtest(command, f"error_rows.{suffix}", "--missing", "violation")
        for suffix in ("csv", "xlsx")
    )
    frame = pd.read_csv(FILES / "error_rows.csv")
    expected = at_99(250, series=int((-frame["pnl"] > frame["var_99"]).sum()) + 10)
    assert csv.counts == xlsx.counts == expected


FORECASTS = {
    "yfinance_one.csv": {"AAA": 46},
    "fred_dot.csv --column price=DEXAAA": {"": 41},
    "fred_dot.csv": {"DEXAAA": 41},
    "stooq_short_rows.csv --ignore Volume": {"": 49},
    "stooq_short_rows.csv": {"": 49},
    "two_date_columns.csv": {"": 50},
    "returns_and_losses.csv": {"fx": 50, "oil": 50},
    "quantmod_adjusted.csv": {"AAA": 49},
}


def forecast(command, *arguments):
    done = command("forecast", *arguments, "--model", "ewma")
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))


@pytest.mark.parametrize("arguments", FORECASTS)
def test_price_files(arguments, command):
    frame = forecast(command, *arguments.split())
    names = frame.get("portfolio", pd.Series([""] * len(frame)))
    assert names.value_counts().to_dict() == FORECASTS[arguments]


def test_adjusted_prices_come_before_closes(command):
    pnl = forecast(command, "quantmod_adjusted.csv").set_index("date")["pnl"]
    assert pnl["2024-01-29"] == pytest.approx(-0.0085, abs=5e-5)


def test_unknown_headers_under_a_title_are_listed_with_a_way_on(command):
    message = command("forecast", "title_rows.csv", "--model", "ewma").err
    assert "among 'Data', 'Retorno AAA', 'Retorno BBB'." in message
    frame = forecast(command, "title_rows.csv", *advice(message, "--column"))
    assert frame["portfolio"].value_counts().to_dict() == {"Retorno AAA": 48, "Retorno BBB": 48}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("line", ["PYTHONIOENCODING=cp1252 {} --portfolio Rates | cat", "{} 2>&-"])
def test_an_unusual_terminal_gets_plain_results(line):
    program = f"'{sys.executable}' -m tailcheck run s.csv --test kupiec --p-value asymptotic"
    done = subprocess.run(line.format(program), shell=True, capture_output=True, check=True)
    assert b"too many violations" in done.stdout
    assert done.stdout.isascii()
    assert b"\\u" not in done.stdout
