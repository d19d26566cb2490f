"""Tests go by the names that users bring from other tools."""

import re

import jsonschema
import pytest

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from tailcheck._registry.schema import registry_schema
from tailcheck_multinomial import Kupiec
from tests.support import EXAMPLES, ROOT, registry, run

FILE = EXAMPLES / "sp500_historical.csv"
MEANINGS = {
    "christoffersen": "markov:hypothesis=cc",
    "dq": "dq-regression",
    "engle-manganelli": "dq-regression",
    "ks": "kolmogorov-smirnov",
    "tl": "traffic-light:window=null",
    "bin": "binomial:method=score",
    "pof": "kupiec",
    "cci": "markov:hypothesis=ind",
    "cc": "markov:hypothesis=cc",
    "tbfi": "haas:hypothesis=ind",
    "tbf": "haas:hypothesis=cc",
    "unconditionalNormal": "acerbi-szekely:variant=z2,reference=normal",
    "unconditionalT": "acerbi-szekely:variant=z2,reference=t,df=3",
    "conditional": "acerbi-szekely:variant=z1",
    "unconditional": "acerbi-szekely:variant=z2",
    "minBiasRelative": "acerbi-szekely:variant=minimally-biased",
    "minBiasAbsolute": "acerbi-szekely:variant=minimally-biased-absolute",
    "unconditionalDE": "du-escanciano:lags=0",
    "conditionalDE": "du-escanciano:lags=1",
    "VaRDurTest": "weibull",
    "BerkowitzTest": "berkowitz:fit=least-squares",
    "ESTest": "mcneil-frey",
    "spectral_Ztest": "spectral-z",
    "spectral_MDtest": "spectral-z:conditioning=V.4",
}


def steps(*tests, own=None):
    return configuration_of(own or registry()).battery(None, tests).steps


@pytest.mark.parametrize(("name", "meaning"), MEANINGS.items())
def test_a_name_stands_for_a_test_with_its_parameters(name, meaning):
    (found,), (expected,) = steps(name), steps(meaning)
    assert (found.id, found.name, found.test) == (name, expected.name, expected.test)


def test_every_test_in_the_manuals_tables_is_known():
    cells = re.findall(r"^\| (.*?) \|", (ROOT / "docs/migration.md").read_text(), re.MULTILINE)
    names = {name for cell in cells for name in re.findall(r"`(\w+)`(?!:)", cell)}
    names -= {"Location", "Scale", "DegreesOfFreedom"}
    assert len(names) == 22
    assert names <= {*MEANINGS, "tuff", "VaRTest"}


def test_a_name_for_two_tests_runs_both_and_takes_parameters():
    found = {each.id: each.test for each in steps("VaRTest:level=0.95")}
    kupiec, markov = steps("kupiec:level=0.95", "markov:level=0.95,hypothesis=cc")
    assert found == {"VaRTest-kupiec": kupiec.test, "VaRTest-markov": markov.test}


def test_a_name_may_be_used_twice_or_with_an_id():
    found = steps("pof", "pof:level=0.95", {"test": "pof", "id": "mine"})
    assert [each.id for each in found] == ["pof", "pof-2", "mine"]


def test_a_result_records_the_test_itself_and_verifies():
    results = run(FILE, "christoffersen")
    assert results["christoffersen"].test == "markov"
    (recorded,) = results.provenance["battery"]["tests"]
    assert (recorded["test"], recorded["hypothesis"]) == ("markov", "cc")
    assert tc.verify(results, FILE).agrees


def test_a_third_party_keeps_its_own_name_and_inherits_no_other():
    class Own(Kupiec):
        name = "christoffersen"

    own = tc.Registry(ROOT / "registry.yaml")
    own.register(Own)
    assert [type(each.test) for each in steps("christoffersen", "pof", own=own)] == [Own, Kupiec]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("christofferson", "'christoffersen'"),
        ("kolmogorov", "'kolmogorov-smirnov'"),
        ("kupiec_test", "'kupiec'"),
        ("traffic_light", "'traffic-light' or 'es-traffic-light'"),
        ("spectral", "'spectral-z', 'spectral-lr' or 'spectral_Ztest'"),
    ],
)
def test_an_unknown_name_suggests_the_nearest_few(typed, offered):
    with pytest.raises(tc.TailcheckError, match=f"Did you mean {offered}[?]"):
        steps(typed)


def test_describe_list_and_the_schema_know_them(command):
    assert "{test: markov, hypothesis: cc}" in command("describe", "christoffersen").out
    assert "VaRDurTest" in command("list").out
    schema = registry_schema(configuration_of(registry()).plugins)
    tests = ["pof", {"test": "cc", "level": 0.95}, {"test": "VaRTest", "level": 0.95}]
    jsonschema.validate({"batteries": {"own": {"tests": tests}}}, schema)
