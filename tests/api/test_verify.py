"""No edit of a saved result gets past `verify` unseen."""

import json
from functools import cache, reduce

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck._api import verify
from tests.support import DATA, compare, normal_model, registry, run

FEEDS = DATA / "feeds"
# What `verify` says that it does not compare, as places in the JSON.
WORDING = {"notes", "remarks", "warnings", "tests"}
ASKED = {"registry", "selection", "battery", "policies", "settings", "fail_on", "compare"}


def test_the_edited_feed_result(command):
    done = command("verify", FEEDS / "07_edited.json", FEEDS / "07_late_red.csv")
    assert done.status == 1
    for field in ("grounds was", "incomplete was []", "gates.incomplete was", "gates.breach was"):
        assert field in done.out
    assert command("verify", FEEDS / "07_original.json", FEEDS / "07_late_red.csv").status == 0


def places(value, above=()):
    """Every field, at every depth. Of a list of like items, the first two stand for the rest."""
    items = value.items() if isinstance(value, dict) else []
    items = list(enumerate(value))[:2] if isinstance(value, list) else items
    for key, item in items:
        yield (*above, key)
        yield from places(item, (*above, key))


def other_than(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 1 if isinstance(value, int) else value * 1.001 + 1e-6
    if isinstance(value, list | dict):
        return type(value)() if value else {"x": "1"} if isinstance(value, dict) else ["x"]
    return "x" if value is None else "7 edited"


def edits(stored):
    for place in places(stored):
        for is_deleted in (False, True):
            edited = json.loads(json.dumps(stored))
            parent = reduce(lambda value, key: value[key], place[:-1], edited)
            if is_deleted:
                del parent[place[-1]]
            else:
                parent[place[-1]] = other_than(parent[place[-1]])
            yield place, edited


def is_listed(place, found):
    said = " ".join(found.not_compared)
    if place[0] == "provenance":
        part = place[1] if len(place) > 1 else None
        is_of_input = part == "input" and bool({"name", "options", "files"} & set(place))
        is_asked = part in ASKED or (is_of_input and place[-1] != "sha256")
        return part == "versions" or (is_asked and "what was asked" in said)
    if place[0] == "gates" and len(place) < 3 and "which gates were chosen" in said:
        return True
    return any(word in said for word in WORDING & set(place))


@cache
def book():
    red = normal_model(260, scale=1.8).assign(desk="red")
    late = normal_model(260, seed=1).assign(desk="late").drop(index=[100, 259])
    return pd.concat([red, late]).drop(columns="pit")


def of_a_run(folder):
    (folder / "own.yaml").write_text("policies: [{match: [red, late, lost]}]")
    book().to_csv(folder / "data.csv", index=False)
    options = {"registry": folder / "own.yaml", "calendar": "weekdays", "simulations": 19}
    tests = "traffic-light", "kupiec", "gmm"
    results = run(folder / "data.csv", *tests, fail_on="incomplete,breach,fdr", **options)
    assert all([*results.gates.values(), results.absent, results.exceptions])
    return results.to_json(), folder / "data.csv"


def of_a_comparison(_):
    data = FEEDS / "08_compare_model_stops.csv"
    return compare(data, battery="basel").to_json(), data


def of_the_second_release(_):
    return (FEEDS / "07_original.json").read_text(), FEEDS / "07_late_red.csv"


@pytest.mark.parametrize("make", [of_a_run, of_a_comparison, of_the_second_release])
def test_each_field_in_turn_is_noticed_or_listed(make, tmp_path, monkeypatch):
    text, data = make(tmp_path)
    stored, file = json.loads(text), tmp_path / "saved.json"
    # An edit outside the provenance cannot change the recomputation, which is the slow part.
    for name in ("_repeat_run", "_repeat_comparison"):
        monkeypatch.setattr(verify, name, remembering(getattr(verify, name)))
    file.write_text(text)
    assert tc.verify(file, data, registry=registry()).agrees
    unseen, noticed = [], 0
    for place, edited in edits(stored):
        if place[0] == "provenance" and len(place) > 3 and "files" not in place:
            continue
        file.write_text(json.dumps(edited))
        try:
            found = tc.verify(file, data, registry=registry())
        except tc.TailcheckError:
            found = None
        noticed += found is None or not found.agrees
        if found is not None and found.agrees and not is_listed(place, found):
            unseen.append(place)
    assert unseen == []
    assert noticed > 200


def remembering(repeat):
    answers = {}

    def call(old, data, job, document):
        if (key := json.dumps([old.provenance, job.gates])) not in answers:
            answers[key] = repeat(old, data, job, document)
        return answers[key]

    return call


@pytest.fixture
def verified(tmp_path):
    def call(change):
        stored = json.loads((FEEDS / "07_original.json").read_text())
        change(stored)
        (tmp_path / "saved.json").write_text(json.dumps(stored))
        return tc.verify(tmp_path / "saved.json", FEEDS / "07_late_red.csv", registry=registry())

    return call


@pytest.mark.parametrize(
    ("grounds", "agrees"),
    [("13 exceptions over 249 days", True), ("3 in 249 days", False), ("", False)],
)
def test_another_release_may_use_other_words_but_not_other_figures(grounds, agrees, verified):
    found = verified(lambda stored: stored["results"][0].update(grounds=grounds))
    is_listed = any("grounds" in each for each in found.reworded)
    assert (found.agrees, is_listed) == (agrees, agrees)


def test_a_gate_cannot_be_moved_to_another_series(verified):
    line = "other (traffic-light red: 13 in 249 days)"
    assert not verified(lambda stored: stored["gates"].update(breach=[line])).agrees


def test_a_warning_that_was_struck_out_is_shown(verified):
    found = verified(lambda stored: stored.update(warnings=[]))
    assert any("passed on 13 of 249 days" in each for each in found.reworded)


def test_a_result_of_today_cannot_pass_for_an_older_one():
    frame = pd.DataFrame({"hit_99": np.arange(250) < 12})
    results = run(frame, battery="basel", fail_on="breach")
    results.gates = {}
    assert not tc.verify(results, frame, registry=registry()).agrees
    del results.provenance["fail_on"]
    with pytest.raises(tc.TailcheckError, match="damaged provenance"):
        tc.verify(results, frame, registry=registry())
