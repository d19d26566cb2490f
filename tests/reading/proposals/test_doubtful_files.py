"""Files whose headers mislead: each is read rightly, or refused with the right reading shown."""

import csv
import io
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.reading.support import FILES, readings, violations

FOLDER = FILES / "doubtful"
EXPECTED = list(csv.DictReader(io.StringIO((FOLDER / "expected.csv").read_text("utf-8"))))
# The level of each count, in rising order of the counts. Two rows give no count but a refusal.
LEVELS = {
    "predicted_return.csv": [0.95],
    "forecast_return_with_level.csv": [0.95],
    "model_name_case.csv": [0.95, 0.95],
    "tail_digit_after_model.csv": [0.99, 0.99, 0.95, 0.95],
    "variance_column.csv": [0.99, 0.975],
    "sigma2_column.csv": [0.99, 0.975],
}
IN_PLACE_OF_A_REFUSAL = {"interval_bounds.csv": [(0.99, 8)], "pit_clamped_to_grid.csv": [(0.9, 32)]}

SIBLINGS = {
    "predicted_return.csv": [
        "date,actual_ret,ret_hat,VaR_hat,ES_hat",
        "date,y_true,expected_gain,VaR,ES",
        "date,observed,model_return,model_var,model_es",
    ],
    "forecast_return_with_level.csv": [
        "date,tail_prob,predicted_pnl,predicted_var,pnl_observed",
        "date,alpha,return,VaR,realized",
    ],
    "model_name_case.csv": ["date,Loss,GAUSS VaR,LOGISTIC VaR,Gauss hit,Logistic hit"],
    "tail_digit_after_model.csv": [
        "Date,Return,egarch_VaR_1,caviar_VaR_1,egarch_VaR_5,caviar_VaR_5",
        "Date,Return,VaR.egarch.1,VaR.caviar.1,VaR.egarch.5,VaR.caviar.5",
        "Date,Return,egarch001,caviar001,egarch005,caviar005",
    ],
    "flags_named_by_level.csv": [
        "Date,P&L,Hist VaR 99,Normal VaR 99,Sim VaR 99",
        "Date,Gewinn,exceed_hist,exceed_normal,exceed_sim",
    ],
    "loss_in_spanish.csv": ["Datum,VaR 99%,Tagesverlust", "Jour,VaR(1%),Perte du jour"],
    "two_returns_one_prefix.csv": [
        "date,pnl,pnl_hedged,VaR_hs_99,VaR_hs_hedged_99,VaR_ewma_99,VaR_ewma_hedged_99",
        "date,return_lcy,return_usd,hs_var_99,hs_usd_var_99,ewma_var_99,ewma_usd_var_99",
    ],
    "tickers_returns.csv": ["Tag,ES,C,BRK.B"],
    "prices_in_french.csv": ["Datum;Zuletzt;Eröffn.;Hoch;Tief;+/- %"],
    "variance_column.csv": ["date,ret,mu,h_t", "date,ret,mu,Conditional Variance"],
    "sigma2_column.csv": ["Date,Return,sigma^2", "Date,Return,sigma_sq", "Date,Return,cond_var"],
    "interval_bounds.csv": ["date,y,lower_98,upper_98", "date,y,Lo 98,Hi 98", "date,y,q0.01,q0.99"],
    "pit_clamped_to_grid.csv": ["Day,PIT value"],
}


def truth_of(row):
    if row["violations"] == "refuse":
        return IN_PLACE_OF_A_REFUSAL[row["file"]]
    counts = list(map(int, row["violations"].split()))
    return sorted(zip(LEVELS.get(row["file"], [0.99] * len(counts)), counts, strict=True))


def outcomes(command, row):
    """Whether it ran unaided, and what each reading gives."""
    arguments = [row["file"], *shlex.split(row["args"])]
    files = [each for each in arguments if each.endswith(".csv")]
    if "forecast" not in arguments:
        found = readings(command, *arguments)
        given = [violations(command, *files, *each["options"]) for each in found["readings"]]
        return found["certain"], given
    arguments.remove("forecast")
    refusal = command("forecast", *arguments).err
    given = []
    for line in (each for each in refusal.splitlines() if each.startswith("   --")):
        frame = pd.read_csv(io.StringIO(command("forecast", *arguments, *shlex.split(line)).out))
        given.append([(0.99, int((-frame["pnl"] > frame["var_99"]).sum()))])
    return False, given


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_the_right_reading_comes_first(row, command, monkeypatch):
    monkeypatch.chdir(FOLDER)
    is_certain, given = outcomes(command, row)
    assert given[0] == truth_of(row)
    if not row["args"].startswith("forecast"):
        done = command("run", row["file"], *shlex.split(row["args"]), "--simulations=19")
        assert done.status == (0 if is_certain else 2)


@pytest.mark.parametrize(
    ("row", "header"),
    [(row, header) for row in EXPECTED for header in SIBLINGS[row["file"]]],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_in_other_words_it_is_read_rightly_or_shown(row, header, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (each for each in (row["file"], row["args"]) if each.endswith(".csv")):
        rest = (FOLDER / name).read_text("utf-8").partition("\n")[2]
        (tmp_path / name).write_text(f"{header}\n{rest}", "utf-8")
    is_certain, given = outcomes(command, row)
    assert given == [truth_of(row)] if is_certain else truth_of(row) in given


def test_models_whose_names_differ_in_case_are_compared(command):
    arguments = (FOLDER / "model_name_case.csv", "--var-level=0.95", "--simulations=19")
    assert "2 models on 250 shared days" in command("compare", *arguments).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("two_returns_one_prefix.csv --column pnl=ret_local", "some belong to 'ret_eur'"),
        (
            "variance_column.csv --distribution normal --column volatility=variance",
            "--column variance=variance in place of --column volatility=variance",
        ),
    ],
)
def test_a_mapping_that_misreads_is_obeyed_but_not_in_silence(arguments, words, command):
    name, *options = arguments.split()
    done = command("run", FOLDER / name, *options, "--simulations=199")
    assert (done.status, words in " ".join(done.err.split())) == (0, True), done.err


def test_prices_are_never_taken_for_returns(command):
    done = command("forecast", FOLDER / "prices_in_french.csv", "--model=ewma", "--column=pnl=*")
    assert (done.status, "never negative in Dernier" in done.err) == (2, True)
    assert "--column price=Dernier" in done.err


def test_clamped_pits_beside_a_var_can_be_left_out(command, tmp_path):
    frame = pd.read_csv(FOLDER / "pit_clamped_to_grid.csv")
    frame = frame.assign(loss=np.clip(4 * frame["pit"] - 2, -2, 2), var_99=2.5)
    frame.to_csv(tmp_path / "both.csv", index=False)
    found = readings(command, tmp_path / "both.csv")["readings"]
    assert ["--ignore", "pit"] in [each["options"] for each in found]
