"""What a newcomer gets wrong, and what they are told."""

import pytest

import tailcheck as tc
from tailcheck_multinomial import Kupiec
from tests.support import EXAMPLES, normal_model, run, strict_json

FILE = EXAMPLES / "sp500_historical.csv"


def test_a_run_with_no_usable_test_shows_the_headers_that_were_not_used():
    frame = normal_model()[["date", "pnl", "var_99"]].rename(columns={"var_99": "Limit"})
    with pytest.raises(tc.TailcheckError, match=r"(?s)Not used: .*Limit.*--column"):
        run(frame, "kupiec")


def test_another_level_is_not_offered_when_the_pnl_is_what_is_absent():
    frame = normal_model()[["date", "pnl", "var_99"]].rename(columns={"pnl": "Theoretical P&L"})
    with pytest.raises(tc.TailcheckError, match="--column") as raised:
        run(frame, "kupiec")
    assert "--level" not in str(raised.value)


def test_a_var_of_zero_gets_a_warning():
    frame = normal_model()
    frame.loc[7:9, "var_99"] = 0
    assert any("var_99 is 0 on 3 days" in text for text in run(frame, "kupiec").warnings)


def test_the_output_file_names_the_format_unless_the_flag_does(command, tmp_path):
    path = tmp_path / "out.json"
    command("run", FILE, "--test", "kupiec", "--output", path)
    assert strict_json(path.read_text())["schema"] == 1
    command("run", FILE, "--test", "kupiec", "--output", path, "--format", "table")
    assert "Not rejected" in path.read_text()


def test_an_overview_keeps_the_caveat_of_a_zone_on_few_days(command):
    done = command("run", FILE, "--battery", "basel", "--by", "quarter", "--verbose")
    assert "There are only" in done.out


def test_python_slips_name_their_fix():
    with pytest.raises(tc.TailcheckError, match="Did you mean 'tests'"):
        run(FILE, test="kupiec")
    with pytest.raises(tc.TailcheckError, match=r"Kupiec\(\)"):
        run(FILE, Kupiec)
    with pytest.raises(tc.TailcheckError, match="not an instance"):
        tc.Registry().register(Kupiec())


def test_a_power_study_in_which_no_test_can_run_says_why():
    with pytest.raises(tc.TailcheckError, match=r"(?s)no test could run.*pla: needs"):
        tc.power(tests=["pla"], scenario="normal", replications=2)
