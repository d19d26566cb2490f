"""Stored results verify, and are told what has been corrected since."""

import json

import pytest

import tailcheck as tc
from tests.support import DATA, EXAMPLES, compare, in_full, registry, run

FOLDER = DATA / "release_0_1_0"


def test_it_verifies_and_names_the_corrections(command):
    done = command("verify", FOLDER / "result.json", FOLDER / "book.csv")
    assert done.status == 0, done.out
    for changed in (
        "a, extremal-blocks",
        "b, nolde-ziegel",
        "(all portfolios), cusum",
    ):
        assert f"A method has since been corrected: {changed}: p_value" in done.out
    assert "kupiec" not in done.out


def test_a_changed_number_is_still_found():
    old = tc.Results.load(FOLDER / "result.json")
    old.results[0].details["observed"] += 1
    assert not tc.verify(old, FOLDER / "book.csv", registry=registry()).agrees


def test_a_result_of_this_release_has_no_corrections():
    found = tc.verify(run(FOLDER / "book.csv"), FOLDER / "book.csv", registry=registry())
    assert (found.agrees, found.corrections) == (True, [])


@pytest.mark.parametrize(
    ("saved", "data"),
    [
        ("release_0_1_1/quarters.json", "release_0_1_1/book.csv"),
        ("release_0_1_1/every_test.json", "release_0_1_1/book.csv"),
        ("release_0_1_1/comparison.json", "feeds/08_compare_model_stops.csv"),
        ("feeds/07_original.json", "feeds/07_late_red.csv"),
    ],
)
def test_what_the_second_release_stored_verifies(saved, data):
    found = tc.verify(DATA / saved, DATA / data, registry=registry())
    assert (found.data, found.numbers) == ([], [])


def test_a_comparison_of_the_second_release_speaks_only_of_the_long_run(tmp_path):
    old = tc.Comparison.load(DATA / "release_0_1_1/comparison.json")
    assert "In the long run the models cannot be told apart." in str(old)
    old.report(tmp_path / "report.html")
    for shown in (in_full(old), (tmp_path / "report.html").read_text()):
        assert "these days" not in shown.lower()


def test_an_earlier_comparison_is_repeated_without_the_storm_and_cannot_claim_a_period(tmp_path):
    data, saved = EXAMPLES / "sp500_models.csv", tmp_path / "saved.json"
    options = {"models": ["ewma_t", "fhs"], "battery": "basel"}
    stored = json.loads(compare(data, decided_by="long-run:storm=false", **options).to_json())
    del stored["provenance"]["compare"]["period_test"], stored["periods"]
    del stored["provenance"]["compare"]["decided_by"]["storm"]
    for row in (*stored["models"], *stored["pairs"], *stored["summary"]):
        for name in [each for each in row if each == "beaten" or each.endswith("_period")]:
            del row[name]
    saved.write_text(json.dumps(stored))
    found = tc.verify(saved, data, registry=registry())
    assert found.agrees
    assert any("fhs against ewma_t: p_value" in each for each in found.corrections)

    stored["models"][1]["beaten"] = True
    saved.write_text(json.dumps(stored))
    assert not tc.verify(saved, data, registry=registry()).agrees


def test_a_zone_of_overlapping_rows_that_was_too_strict_verifies_and_is_corrected():
    saved = DATA / "release_0_1_1/overlap.json"
    found = tc.verify(saved, saved.with_suffix(".csv"), registry=registry())
    assert found.agrees
    assert any("ruling" in line and "amber" in line for line in found.corrections)


@pytest.mark.parametrize(
    "saved", sorted((DATA / "release_0_1_1/misread").iterdir()), ids=lambda p: p.stem
)
def test_a_result_of_a_misread_file_verifies_and_is_told_so(saved):
    found = tc.verify(saved, DATA / f"files/doubtful/{saved.stem}.csv", registry=registry())
    assert found.agrees
    assert found.corrections
