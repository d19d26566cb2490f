"""One declaration gives an option its flag, its keyword, its key and its row in the manual."""

import inspect
import json
import re

import pytest

import tailcheck as tc
from tailcheck._base import options as declared
from tailcheck._base.declaring import options_of
from tests.support import EXAMPLES
from tools.write_options import current_texts

SHARED = (declared.DeclaredSettings, declared.DeclaredInput, declared.DeclaredSelection)


def test_the_keywords_and_the_tables_are_current():
    texts = current_texts()
    for path, text in texts.items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"
    manual = "".join(text for path, text in texts.items() if path.suffix == ".md")
    for group in (*SHARED, declared.DeclaredPeriods, declared.DeclaredComparison):
        assert all(f"| `{name}` |" in manual for name in group.__annotations__)


@pytest.mark.parametrize(
    ("name", "own"), [("run", declared.DeclaredPeriods), ("compare", declared.DeclaredComparison)]
)
def test_each_option_is_a_flag_and_a_keyword(name, own, command):
    options = [each for group in (*SHARED, own) for each in options_of(group)]
    flags = re.findall(r"^  (--[\w-]+)", command(name, "--help").out, re.MULTILINE)
    assert {each.flag for each in options} < set(flags)
    assert {each.name for each in options} < inspect.signature(getattr(tc, name)).parameters.keys()


def test_help_gives_headings_choices_and_defaults(command):
    words = " ".join(command("run", "--help").out.split())
    assert "Arguments: FILE CSV," in words
    assert "Periods: --by year|quarter|month Test each" in words
    assert "--from DATE The first day to take. --to" in words
    assert "--seed N The seed of every simulation. Default: 0." in words
    assert "--ignore HEADER A column to leave out. Repeatable." in words


def test_the_schema_has_the_help_text_and_the_bounds(command):
    seed = json.loads(command("schema").out)["$defs"]["Settings"]["properties"]["seed"]
    assert (seed["description"], seed["minimum"]) == ("The seed of every simulation.", 0)


@pytest.mark.parametrize("name", ["run", "compare"])
def test_no_output_overwrites_a_policys_calendar(name, command, tmp_path):
    (days := tmp_path / "days.csv").write_text("2024-01-02\n")
    (own := tmp_path / "own.yaml").write_text("policies: [{match: A, holidays: days.csv}]")
    done = command(name, EXAMPLES / "sp500_models.csv", "--registry", own, "-o", days)
    assert (done.status, days.read_text()) == (2, "2024-01-02\n")
    assert "input" in done.err
