"""What is offered has been tried; and doubt takes more than a poor fit."""

import io
import re
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import tailcheck as tc
from tailcheck._reading.proposals import fit
from tests.reading.proposals.loose_layouts import LooseLayout
from tests.reading.support import FILES, readings, violations
from tests.support import compare, normal_model, run, strict_json, unwrapped

SOUND = normal_model(500)[["date", "pnl", "var_99"]]
OTHER = np.random.default_rng(1).normal(size=500)
SPANISH = FILES / "doubtful/loss_in_spanish.csv"


def refusal(frame, **options):
    with pytest.raises(tc.TailcheckError) as caught:
        run(frame, "kupiec", **options)
    return str(caught.value)


@pytest.mark.parametrize("first", range(0, 16, 4))
def test_every_reading_that_is_proposed_runs_and_the_right_one_is_among_them(
    first, command, tmp_path
):
    path = tmp_path / "data.csv"
    for seed in range(first, first + 4):
        layout = LooseLayout(seed)
        layout.frame.to_csv(path, index=False)
        found = readings(command, path)
        assert 1 <= len(found["readings"]) <= 3, seed
        given = [violations(command, path, *each["options"]) for each in found["readings"]]
        assert layout.truth in given, (seed, list(layout.frame), found)


ADVISED = {
    "a VaR that knows the day": FILES / "var_dated_by_origin.csv",
    "an ES without a level": SOUND.assign(ES=2.4),
    "a VaR that was passed over": SOUND.assign(mc_var_99=2.4),
    "a column like a VaR": SOUND.assign(GARCH=2.3 + OTHER / 20),
    "a ten-day VaR": SOUND.assign(**{"10-day VaR 99": 7.4}),
    "a t that may be a tail": SOUND[["pnl"]].assign(garch_var_99=2.3, garch_t_var_99=2.6),
    "the only P&L": SOUND.rename(columns={"pnl": "hedge_pnl", "var_99": "hs_var_99"}),
    "a counter that falls": SOUND.drop(columns="date").assign(obs=range(500, 0, -1)),
    "one end of an interval": SOUND[["pnl"]].assign(lower_95=-1.8),
    "a VaR of the total": SOUND[["var_99"]].assign(FX_pnl=OTHER, Total_pnl=SOUND["pnl"]),
}


@pytest.mark.parametrize("case", ADVISED)
def test_every_flag_that_a_warning_offers_runs(case, command, tmp_path):
    if isinstance(path := ADVISED[case], pd.DataFrame):
        path.to_csv(path := tmp_path / "data.csv", index=False)
    stored = strict_json(command("run", path, "--format=json", "--simulations=199").out)
    offers = re.findall(r", give (--.*?)(?: \(at .*?\))?\.(?: |$)", " ".join(stored["warnings"]))
    assert offers, stored["warnings"]
    for flags in offers:
        assert violations(command, path, *shlex.split(flags))


def test_a_flag_that_would_fail_is_not_offered():
    text = "date,pnl,var_99\n01/02/2024,1,2\n02/02/2024,x,2\n"
    message = refusal(io.StringIO(text))
    assert "--date-order" not in message
    assert "is ambiguous" in message
    assert "row 3, column 'pnl': 'x' is not a number" in message


def test_one_refusal_settles_every_doubt(command, tmp_path):
    frame = SOUND[:250].assign(date=pd.date_range("2004-01-01", periods=250, freq="MS"))
    frame = frame.set_axis(["Tag", "Ergebnis", "VaR"], axis=1)
    frame.to_csv(tmp_path / "a.csv", index=False, date_format="%d/%m/%Y")
    first = readings(command, tmp_path / "a.csv")["readings"][0]
    count = int((-frame["Ergebnis"] > frame["VaR"]).sum())
    assert sorted(first["options"][1::2]) == ["0.99", "day-first", "pnl=Ergebnis"]
    assert f"'VaR' as 99% VaR: {count} violation" in first["summary"]
    assert ", 2.5 expected" in first["summary"]


def test_a_number_that_is_the_tail_is_proposed_as_one():
    frame = SOUND[["date", "pnl"]].assign(VaR_A_5=1.645, VaR_B_5=1.7)
    count = int((-frame["pnl"] > 1.645).sum())
    for options in ({}, {"var_level": 0.99}):
        first = refusal(frame, **options).split("\n\n")[1]
        assert f"'VaR_A_5' as 95% VaR: {count} violations, 25 expected" in first


def test_a_decay_factor_is_no_level():
    frame = SOUND[["date", "pnl"]].assign(**{"Normal VaR": 2.3, "EWMA (0.94) VaR": 2.35})
    assert "'EWMA (0.94) VaR' as 99% VaR" in refusal(frame).split("\n\n")[1]
    alone = run(frame.drop(columns="Normal VaR"), "kupiec:level=0.94")
    assert alone.verdicts[0].violations[0]["level"] == 0.94


@pytest.mark.parametrize("scale", [0.4, 0.7, 2.5])
def test_a_wrong_model_runs_and_is_rejected_even_beside_a_column_that_fits(scale):
    frame = normal_model(1000)[["date", "pnl", "var_99"]]
    frame = frame.assign(var_99=scale * frame["var_99"], hedged_return=scale * frame["pnl"])
    (result,) = run(frame, "kupiec")
    assert result.reject
    assert result.details["observed"] == (-frame["pnl"] > frame["var_99"]).sum()


def test_a_plain_header_is_doubted_if_no_model_could_be_so_far_off():
    frame = SOUND.assign(pnl=OTHER / 20, realized=SOUND["pnl"])
    assert "1. If 'realized' is the P&L" in refusal(frame)
    (unrelated,) = run(frame.rename(columns={"realized": "Delta"}), "kupiec")
    assert unrelated.details["observed"] == 0
    assert run(frame, "kupiec", columns={"pnl": "pnl"}).results[0].details["observed"] == 0


def test_an_outcome_that_is_left_unexplained_stops_the_run():
    frame = SOUND.rename(columns={"pnl": "realized"}).assign(benchmark_return=OTHER)
    assert "could each be the outcome" in refusal(frame)


def test_a_second_outcome_with_the_same_violations_raises_no_doubt():
    frame = SOUND.rename(columns={"pnl": "equity_return"}).assign(realized=1.0001 * SOUND["pnl"])
    assert run(frame, "kupiec").warnings == []


def test_compare_proposes_too():
    frame = SOUND[["date", "pnl"]].assign(HS=2.3 + OTHER / 20, GARCH=2.4 - OTHER / 20)
    with pytest.raises(tc.TailcheckError, match="'GARCH' as 99% VaR"):
        compare(frame)


def test_a_reading_keeps_what_the_registry_ignores(command, tmp_path):
    (tmp_path / "own.yaml").write_text("input: {ignore: [loss]}")
    frame = SOUND.assign(pnl=OTHER / 20, realized=SOUND["pnl"], loss=OTHER, spare_pnl=OTHER / 30)
    frame.to_csv(tmp_path / "a.csv", index=False)
    given = (tmp_path / "a.csv", "--registry", tmp_path / "own.yaml")
    for each in readings(command, *given)["readings"]:
        assert "loss" in each["options"] or "--ignore" not in each["options"]
        assert violations(command, *given, *each["options"])


def test_a_horizon_after_a_level_is_no_decimal():
    frame = SOUND.rename(columns={"var_99": "VaR_99_1"})
    assert "--column var_99=VaR_99_1" in refusal(frame).split("\n\n")[1]


def test_a_ten_day_var_is_offered_only_with_its_condition():
    first, *others = refusal(SOUND[["pnl"]].assign(**{"10-day VaR 99": 7.4})).split("\n\n")
    assert "seems to be for several days" in first
    assert [each[:6] for each in others] == ["1. If ", "2. If "]


def test_a_file_with_nothing_to_test_is_not_certain(command, tmp_path):
    SOUND[["date", "pnl"]].to_csv(tmp_path / "a.csv", index=False)
    assert readings(command, tmp_path / "a.csv") == {"certain": False, "readings": []}


@pytest.mark.parametrize("header", ["hit_99", "Exception"])
def test_flags_that_match_the_other_sign_stop_the_run(header):
    frame = SOUND.assign(**{header: (SOUND["pnl"] > SOUND["var_99"]).astype(int)})
    assert "--pnl-sign loss" in refusal(frame).split("\n\n")[1]


def test_a_currency_in_a_models_name_is_not_passed_in_silence():
    frame = SOUND[["date", "pnl"]].assign(hs_var_99=2.3, chf_hs_var_99=2.4)
    assert "The currency in 'chf_hs_var_99'" in run(frame, "kupiec").warnings[0]


def test_a_stream_is_read_once_for_all_trials():
    assert "--column 'loss=Pérdida diaria'" in refusal(io.BytesIO(SPANISH.read_bytes()))


def test_a_certain_reading_in_json_has_the_options_that_were_given(command):
    found = readings(command, SPANISH, "--column", "loss=Pérdida diaria", "--missing=refuse")
    (only,) = found["readings"]
    assert found["certain"]
    assert only["options"] == ["--column", "loss=Pérdida diaria", "--missing", "refuse"]
    assert "4 violations, 2.5 expected" in only["summary"]


def test_a_file_that_no_reading_mends_is_an_error_in_json_too(command):
    done = command("inspect", FILES / "transposed.xlsx", "--format=json")
    assert (done.status, strict_json(done.out)) == (2, {"certain": False, "readings": []})


def test_headers_stay_text_among_the_readings(command, tmp_path):
    SOUND.rename(columns={"pnl": "a\x1b[2J $(b)"}).to_csv(tmp_path / "a.csv", index=False)
    message = command("run", tmp_path / "a.csv").err
    assert "\x1b" not in message
    assert "--column 'pnl=a\\x1b[2J $(b)'" in message


@pytest.fixture
def typing(monkeypatch):
    """Gives the command a terminal, at which these lines are typed."""

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def attend(text):
        monkeypatch.delenv("CI", raising=False)
        monkeypatch.setattr(sys, "stdin", Terminal(text))
        monkeypatch.setattr("tests.conftest.io.StringIO", Terminal)

    return attend


def test_a_user_picks_a_reading_and_gets_the_block_that_pins_it(command, typing, tmp_path):
    typing("7\n2\n")
    done = command("run", SPANISH, "--test=kupiec", "--format=json")
    assert strict_json(done.out)["verdicts"][0]["violations"][0]["observed"] == 2
    assert done.err.count("Which is right?") == 2
    block = done.err[done.err.index("\ninput:") :].partition("\n\n")[0]
    assert yaml.safe_load(block)["input"]["columns"]["pnl"] == "Pérdida diaria"
    (tmp_path / "own.yaml").write_text(block, "utf-8")
    assert violations(command, SPANISH, "--registry", tmp_path / "own.yaml") == [(0.99, 2)]


def test_nothing_runs_if_the_user_picks_none(command, typing):
    typing("\n")
    done = command("run", SPANISH)
    assert (done.status, done.out, "no reading was picked" in done.err) == (2, "", True)


def test_a_job_is_never_asked(command, typing, monkeypatch):
    assert "Which is right?" not in command("run", SPANISH).err
    typing("1\n")
    monkeypatch.setenv("CI", "true")
    done = command("run", SPANISH)
    assert (done.status, "Which is right?" in unwrapped(done.err)) == (2, False)


def test_the_misfits_are_the_log_likelihoods_that_they_say():
    centre, spread = np.log(1.2 * 5 + 0.5), np.sqrt((np.log(3) / 2) ** 2 + 1 / 20.5)
    law = stats.norm(centre, spread)
    assert fit.misfit_of_count(20, 500, 0.99) == pytest.approx(
        law.logpdf(centre) - law.logpdf(np.log(20.5))
    )
    usual = np.log(stats.norm.ppf(0.99) / 0.75)
    law = stats.t(5, usual, np.log(2) / 2)
    assert fit.misfit_of_size(np.array(20.0), 0.99) == pytest.approx(
        law.logpdf(usual) - law.logpdf(np.log(20))
    )
    assert np.exp(fit.CLEARLY) == pytest.approx(20)
