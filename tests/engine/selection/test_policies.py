"""Batteries and settings by desk, in one run."""

import pytest
from scipy import stats

import tailcheck as tc
from tests.support import in_full, normal_model, run

BOOK = normal_model(300, scale=1.2, portfolios=["Rates [EU]", "Rates US", "FX", "007"])
POLICIES = """
policies:
  - {match: "Rates [EU]", battery: basel}
  - {match: ["Rates*", 007], battery: strict, defaults: {seed: 5}}
batteries:
  default: {tests: [kupiec, cusum]}
  strict:
    defaults: {significance: 0.01}
    tests: [{test: kupiec, level: 0.975}, gmm]
"""


@pytest.fixture
def with_policies(tmp_path):
    def call(*tests, text=POLICIES, data=BOOK, **options):
        (tmp_path / "own.yaml").write_text(text)
        return run(data, *tests, registry=tmp_path / "own.yaml", **options)

    return call


def ids(results):
    return {v.series: [r.id for r in results if r.series == v.series] for v in results.verdicts}


def test_the_first_policy_that_matches_holds(with_policies):
    assert ids(with_policies()) == {
        "007": ["kupiec", "gmm"],
        "FX": ["kupiec"],
        "Rates US": ["kupiec", "gmm"],
        "Rates [EU]": ["traffic-light"],
        "(all portfolios)": ["cusum"],
    }


def test_a_desk_gets_what_it_would_alone_and_the_q_values_are_joint(with_policies):
    results = with_policies()
    alone = with_policies(battery="strict", seed=5, portfolios="Rates US")
    assert [each for each in results if each.series == "Rates US"] == alone.results
    decided = [each for each in results.verdicts if each.q_value is not None]
    assert len(decided) == 3
    expected = stats.false_discovery_control([each.p_value for each in decided])
    assert [each.q_value for each in decided] == pytest.approx(expected)


def test_flags_come_before_policies(with_policies):
    results = with_policies("BIN", significance=0.1)
    assert {each.id for each in results} == {"BIN"}
    settings = results.provenance["policies"][1]["settings"]
    assert (settings["significance"], settings["seed"]) == (0.1, 5)


def test_each_desk_is_described_by_its_own_tests_and_level(with_policies, tmp_path):
    results = with_policies()
    assert "For Rates*, 007: Battery 'strict'" in in_full(results)
    assert "and reject up to 1%" in in_full(results)
    results.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    sections = {part.split(" <", 1)[0]: part for part in page.split("<h2>")}
    assert "at the 1% level" in sections["Rates US"]
    assert results.tests["kupiec (policy 2)"]["null_hypothesis"] in sections["Rates US"]
    assert results.tests["kupiec"]["null_hypothesis"] in sections["FX"]


def test_it_verifies_without_the_file(with_policies, tmp_path):
    with_policies().save(tmp_path / "result.json")
    assert tc.verify(tmp_path / "result.json", BOOK).agrees


def test_a_battery_that_only_a_policy_uses_is_not_the_default(with_policies):
    text = "policies: [{match: FX, battery: own}]\nbatteries: {own: {tests: [BIN]}}"
    found = ids(with_policies(text=text))
    assert (found["FX"], "loss-tail" in found["007"]) == (["BIN"], True)


def test_a_policy_for_a_portfolio_covers_its_models(with_policies):
    data = normal_model(portfolios=["hs", "mc"]).rename(columns={"portfolio": "model"})
    text = "policies: [{match: FX, battery: basel}]"
    found = ids(with_policies(text=text, data=data.assign(desk="FX")))
    assert found == {"FX/hs": ["traffic-light"], "FX/mc": ["traffic-light"]}


def test_a_name_that_matches_nothing_is_warned_of(with_policies):
    results = with_policies("kupiec", text="policies: [{match: [Rates UK, 'Equit*']}]")
    assert "No portfolio matches 'Rates UK', 'Equit*'" in results.warnings[0]
    assert results.absent == ["Rates UK"]


def test_an_unknown_battery_is_traced_to_its_line(with_policies):
    with pytest.raises(tc.TailcheckError, match=r"line 3, at policies\[0\].battery.*'basel'"):
        with_policies(text="policies:\n  - match: FX\n    battery: basle")
