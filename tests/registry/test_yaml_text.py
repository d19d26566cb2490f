"""In registry.yaml, text stays text and numbers are read as they are meant."""

import pytest

import tailcheck as tc
from tailcheck._registry.registry import configuration_of
from tailcheck._registry.yaml_text import parse_yaml


def load(tmp_path, text):
    (tmp_path / "own.yaml").write_text(text)
    return tc.Registry(tmp_path / "own.yaml")


@pytest.mark.parametrize(
    "word", ["2024_01", "NO", "on", "TRUE", "1.10", "007", "1e4", "1:30", "0x1F", "+5", ".inf"]
)
def test_a_name_stays_as_written(word, tmp_path):
    registry = load(
        tmp_path,
        f"input:\n  sheet: {word}\n  ignore:\n  - {word}\n  columns:\n    pnl: {word}\n"
        f"batteries:\n  own:\n    description: {word}\n    tests:\n    - test: kupiec\n"
        f"      id: {word}\n",
    )
    reading, battery = (
        configuration_of(registry).file.input,
        configuration_of(registry).battery("own"),
    )
    assert (reading.sheet, reading.ignore, reading.columns) == (word, (word,), {"pnl": word})
    assert (battery.description, battery.steps[0].id) == (word, word)


def test_names_among_a_tests_parameters_stay_text():
    assert parse_yaml("[NO, 2024_01, 1_0.5]", "text").data == ["NO", "2024_01", "1_0.5"]


@pytest.mark.parametrize("written", ["1e4", "1.0e+4", "1E4", "10_000", "10000"])
def test_a_whole_number_in_any_spelling(written, tmp_path):
    assert (
        configuration_of(
            load(tmp_path, f"defaults: {{simulations: {written}}}")
        ).file.defaults.simulations
        == 1e4
    )


def test_yes_is_still_true_where_a_truth_value_is_wanted(tmp_path):
    text = "batteries: {own: {tests: [{test: extremal-blocks, bias_correction: yes}]}}"
    assert (
        configuration_of(load(tmp_path, text)).battery("own").steps[0].test.bias_correction is True
    )


@pytest.mark.parametrize("tag", ["bool", "int", "float", "timestamp", "binary", "set", "pairs"])
@pytest.mark.parametrize("value", ["x", "''", "[x]", "{x: y}"])
def test_a_tag_that_does_not_fit_is_refused(tag, value, tmp_path):
    with pytest.raises(tc.TailcheckError, match="own.yaml"):
        load(tmp_path, f"defaults: {{seed: !!{tag} {value}}}")
