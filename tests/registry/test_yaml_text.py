"""In registry.yaml, text stays text and numbers are read as they are meant."""

import re
from pathlib import Path
from typing import Any, Literal

import pytest

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from tailcheck._registry.yaml_text import parse_yaml
from tailcheck_multinomial import Kupiec


def load(tmp_path, text):
    (tmp_path / "own.yaml").write_text(text)
    return tc.Registry(tmp_path / "own.yaml")


WORDS = ["2024_01", "NO", "on", "TRUE", "1.10", "007", "1e4", "1:30", "0x1F", "+5", ".inf"]
NAMES = """
input:
  columns: {pnl: WORD, portfolio: [WORD]}
  ignore: [WORD]
  comments: WORD
  vectors: [WORD]
  scenario_weights: WORD
  calendar: WORD
  holidays: {location: {Oslo: WORD}}
  sheet: WORD
  table: WORD
  encoding: WORD
report: {institution: WORD, logo: WORD, title: WORD}
compare: {score: WORD, models: WORD, challenger: [WORD], against: WORD, decided_by: WORD}
policies: [{match: WORD, battery: WORD, calendar: WORD, holidays: WORD}]
batteries:
  own: {description: WORD, extends: WORD, without: [WORD], tests: [WORD]}
"""


@pytest.mark.parametrize("word", WORDS)
def test_a_name_stays_as_written(word, tmp_path):
    bare, quoted = (
        configuration_of(load(tmp_path, NAMES.replace("WORD", each))).file
        for each in (word, f"'{word}'")
    )
    assert bare == quoted
    assert (bare.compare.against, bare.input.vectors) == (word, (word,))


def test_those_are_all_the_keys_that_take_any_text(tmp_path):
    file = configuration_of(load(tmp_path, NAMES)).file
    for section in (file.input, file.report, file.compare, *file.policies, file.batteries["own"]):
        fields = type(section).model_fields.items()
        texts = {name for name, field in fields if re.search(r"\bstr\b", str(field.annotation))}
        assert texts - {"opened", "query", "distribution"} == section.model_fields_set


def test_a_query_which_cannot_stand_beside_a_table_stays_as_written_too(tmp_path):
    assert configuration_of(load(tmp_path, "input: {query: 007}")).file.input.query == "007"


class Labelled(tc.Kernel):
    name = "labelled"
    label: str = ""

    def support(self):
        return 0.9, 1.0

    def evaluate(self, pit, tail):
        return pit - 0.9


class Wordy(Kupiec):
    name = "wordy"
    column: str = ""
    desks: tuple[str, ...] = ()
    weights: dict[str, float] = {}
    file: Path | None = None
    switch: Literal["on", "off"] = "off"
    kernel: tc.Kernel | None = None
    either: float | str = 0
    anything: Any = None


@pytest.mark.parametrize("word", ["1.10", "TRUE", "101"])
@pytest.mark.parametrize("is_inline", [False, True])
def test_a_plugins_parameters_are_read_by_their_types(word, is_inline, tmp_path):
    entry = (
        f"{{test: wordy, id: {word}, column: {word}, desks: [{word}], file: {word}, switch: on, "
        f"kernel: {{type: labelled, label: {word}}}, weights: {{a: 1.10}}, either: 1.10, "
        "anything: {a: [1.10, true]}, level: 0.950, optional: yes}"
    )
    registry = load(tmp_path, f"batteries: {{own: {{tests: [{entry}]}}}}")
    registry.register(Wordy, Labelled)
    choice = (None, entry) if is_inline else ("own",)
    (step,) = configuration_of(registry).battery(*choice).steps
    assert (step.id, step.optional) == (word, True)
    names = {"column": word, "desks": [word], "file": word, "kernel": Labelled(label=word)}
    values = {"weights": {"a": 1.1}, "either": 1.1, "anything": {"a": [1.1, True]}, "level": 0.95}
    assert step.test == Wordy(switch="on", **names, **values)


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
