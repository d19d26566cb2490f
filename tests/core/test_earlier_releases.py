"""A result of release 0.1.0 verifies, and is told what has been corrected since."""

import tailcheck as tc
from tests.support import DATA, registry, run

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
