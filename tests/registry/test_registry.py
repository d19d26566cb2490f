"""registry.yaml, and the plugins that it lets in."""

import sys

import jsonschema
import pytest
import yaml

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from tailcheck._registry.first_party import PLUGIN_OF, STANDARD_BATTERIES
from tailcheck._registry.schema import registry_schema
from tests.support import (
    DATA,
    EXAMPLES,
    ROOT,
    install_plugin,
    normal_model,
    plugin_source,
    registry,
    run,
    strict_json,
)

FILE = EXAMPLES / "sp500_historical.csv"


@pytest.fixture
def using(tmp_path):
    def run_with(text, encoding="utf-8", **options):
        (tmp_path / "own.yaml").write_bytes(text.encode(encoding))
        return run(normal_model(), registry=tmp_path / "own.yaml", **options)

    return run_with


def battery(*tests):
    return "version: 1\nbatteries:\n  default:\n    tests:\n" + "".join(
        f"      - {t}\n" for t in tests
    )


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n"
    for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)
MISTAKES = {
    "test": (
        battery("kupiec", "{test: kupeic}"),
        r"own.yaml, line 6, at batteries.default.tests\[1\]: .*'kupeic'. Did you mean 'kupiec'\?",
    ),
    "parameter": (
        battery("test: kupiec\n        levle: 0.99"),
        r"line 6, at batteries.default.tests\[0\].levle: .*Did you mean 'level'\?",
    ),
    "kernel": (
        battery("{test: spectral-z, kernels: [{type: betta}]}"),
        r"tests\[0\].kernels\[0\]: unknown kernel 'betta'. Did you mean 'beta'",
    ),
    "kernel parameter": (
        battery("{test: spectral-z, kernels: [{type: beta, windw: wide}]}"),
        r"kernels\[0\].windw: .*'window'",
    ),
    "nested parameter": (battery("{test: nass, levels: {strt: 0.9}}"), r"levels.strt: .*'start'"),
    "setting": ("defaults: {simulation: 99}\n", "line 1, at defaults.simulation: .*'simulations'"),
    "section": ("version: 1\nbattery: {}\n", "line 2, at battery: .*'batteries'"),
    "choice": (battery("{test: markov, hypothesis: both}"), "should be 'ind' or 'cc', not 'both'"),
    "tail probability": (battery("{test: kupiec, level: 0.01}"), "not 0.01: write 0.99"),
    "percentage": (battery("{test: kupiec, level: 99}"), "not 99: write 0.99"),
    "percentage in a list": (
        battery("{test: nass, levels: [0.95, 97.5]}"),
        r"levels\[1\]: .*write 0.975",
    ),
    "percentage for a panel": (battery("{test: cusum, level: {A: 99}}"), r"level.A: .*write 0.99"),
    "true as a number": (battery("{test: gmm, hypothesis: cc, order: yes}"), r"order: .*not True"),
    "duplicate key": (
        battery("{test: kupiec, level: 0.99, level: 0.95}"),
        "line 5: duplicate key 'level'",
    ),
    "duplicate id": (
        battery("{id: a, test: kupiec}", "{id: a, test: markov}"),
        "id 'a' is used twice",
    ),
    "no test name": (battery("{level: 0.99}"), "say which test with `test:`"),
    "no tests": ("batteries: {default: {description: x}}", "has no tests"),
    "no default": (
        "batteries: {a: {tests: [kupiec]}, b: {tests: [markov]}}",
        "--battery with a, b",
    ),
    "circle": (
        "batteries: {default: {extends: a}, a: {extends: b}, b: {extends: a}}",
        "default -> a -> b -> a",
    ),
    "parent": (
        "batteries: {default: {extends: clasic}}",
        "extends: unknown battery 'clasic'. Did you mean 'classic'",
    ),
    "without": (
        "batteries: {default: {extends: classic, without: [kupic]}}",
        "Did you mean 'kupiec'",
    ),
    "later version": ("version: 2\nnovelty: 1\n", "reads version 1, not 2"),
    "tabs": ("batteries:\n\tdefault: {}\n", "line 2: YAML does not allow a tab"),
    "syntax": ("batteries: {a: [\n", "line 2"),
    "empty": ("", "is empty"),
    "code": (
        "batteries: !!python/object/apply:os.getcwd []\n",
        "could not determine a constructor",
    ),
    "alias bomb": (BOMB, "past the limit of 100,000 values"),
    "alias loop": ("a: &a [*a]\n", "past the limit"),
    "deep": ("a: " + "[" * 5000 + "]" * 5000, "nested too deeply|past the limit"),
    "large": ("#" * 2**21, "larger than the limit of 1 MiB"),
    "blank allow-list": ("allow_plugins:\n", "allow_plugins is blank"),
    "bad range": ("allow_plugins: [spectral>=0.1,<1]\n", "quote a range"),
}


@pytest.mark.parametrize("case", MISTAKES)
def test_a_mistake_is_named_with_its_place(case, using):
    text, cause = MISTAKES[case]
    with pytest.raises(tc.TailcheckError, match=cause):
        using(text)


def test_a_misspelt_battery(using):
    with pytest.raises(
        tc.TailcheckError, match="own.yaml.*unknown battery 'defualt'. Did you mean 'default'"
    ):
        using(battery("kupiec"), battery="defualt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_loads(using, encoding):
    text = battery("{id: é, test: kupiec}").replace("\n", "\r\n")
    assert [result.id for result in using(text, encoding)] == ["é"]


def test_batteries_extend_replace_and_leave_out(using):
    text = """
defaults: {seed: 7, significance: 0.1}
batteries:
  classic:
    extends: classic
    without: [markov-cc]
    defaults: {significance: 0.01}
    tests: [{id: kupiec, test: kupiec, level: 0.975}, weibull]
  default: {extends: [classic, "standard:basel"], tests: [{test: weibull, hypothesis: cc}]}
"""
    record = using(text, simulations=999).provenance
    assert [test["id"] for test in record["battery"]["tests"]] == [
        "kupiec",
        "markov-ind",
        "weibull",
        "traffic-light",
        "weibull-2",
    ]
    assert record["battery"]["tests"][0]["level"] == 0.975
    assert [record["settings"][name] for name in ("seed", "significance", "simulations")] == [
        7,
        0.01,
        999,
    ]


def test_the_working_folders_file_comes_before_the_installed_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run(FILE, registry=None)) == 10
    (tmp_path / "registry.yaml").write_text(battery("tuff"))
    assert [result.id for result in run(FILE, registry=None)] == ["tuff"]


@pytest.mark.parametrize("name", yaml.safe_load((ROOT / "registry.yaml").read_text())["batteries"])
def test_every_standard_battery_runs_whole_on_an_example(name):
    example = {
        **dict.fromkeys(("crr", "frtb", "frtb-eu"), "simulated_desks"),
        "multivariate": "portfolios",
        "default": "portfolios",
    }
    results = run(EXAMPLES / f"{example.get(name, 'sp500_historical')}.csv", battery=name)
    assert {result.status for result in results} == {"ok"}
    if name == "default":
        assert {r.plugin for r in results} == {
            "spectral",
            "multinomial",
            "duration",
            "extremal-index",
            "multivariate",
            "shortfall",
        }


def test_the_table_of_first_party_names_is_complete():
    provided = configuration_of(registry()).plugins._provided
    assert {
        key: found.plugin
        for key, found in provided.items()
        if key[0] not in ("plot", "column", "comparison")
    } == PLUGIN_OF
    assert tuple(configuration_of(registry()).file.batteries) == STANDARD_BATTERIES


def test_the_schema_accepts_good_files_and_refuses_bad_ones():
    validator = jsonschema.Draft202012Validator(
        registry_schema(configuration_of(registry()).plugins)
    )
    validator.check_schema(validator.schema)
    for path in (ROOT / "registry.yaml", DATA / "format_v1/registry.yaml"):
        validator.validate(yaml.safe_load(path.read_text()))
    for case in (
        "test",
        "parameter",
        "kernel",
        "kernel parameter",
        "setting",
        "choice",
        "percentage",
    ):
        assert not validator.is_valid(yaml.safe_load(MISTAKES[case][0])), case


def test_a_plugin_that_fails_to_import_is_named_and_the_rest_run(plugin_folder, command):
    install_plugin(plugin_folder, "broken", "import no_such_module")
    done = command("run", FILE, "--test", "kupiec", "--test", "its-test", "--format", "json")
    assert done.status == 3
    assert "plugin 'broken' failed to load: ModuleNotFoundError" in done.err
    assert [result["status"] for result in strict_json(done.out)["results"]] == ["ok", "error"]
    assert command("list").status == 3


def test_a_plugin_that_raises_or_prints_leaves_the_results_whole(plugin_folder, command):
    install_plugin(
        plugin_folder, "noisy", plugin_source("loud", "print('hello'); raise SystemExit(0)")
    )
    done = command("run", FILE, "--test", "loud", "--test", "kupiec", "--format", "json")
    assert done.status == 3
    assert "test 'loud' of plugin 'noisy' raised SystemExit" in done.err
    assert [result["status"] for result in strict_json(done.out)["results"]] == ["error", "ok"]


def test_two_plugins_with_one_test_name(plugin_folder):
    install_plugin(plugin_folder, "rival", plugin_source("kupiec"))
    with pytest.raises(
        tc.TailcheckError, match="'multinomial' and 'rival' both provide the test 'kupiec'"
    ):
        tc.Registry()


def test_two_packages_with_one_plugin_name(plugin_folder):
    install_plugin(plugin_folder, "spectral", plugin_source("other"), package="impostor")
    with pytest.raises(tc.TailcheckError, match="impostor and tailcheck-spectral"):
        tc.Registry()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (
            plugin_source("x") + "TAILCHECK_API = 2",
            "plugin API version 2, and this tailcheck has version 1",
        ),
        (
            plugin_source("x").replace("def tailcheck_components", "def tailcheck_component"),
            "unknown hook",
        ),
        (plugin_source("x").replace("@tc.hookimpl", ""), "implements no hook"),
        (plugin_source("x").replace("def facts", "def fact"), "must define facts"),
    ],
)
def test_a_badly_made_plugin_says_what_is_wrong(plugin_folder, source, cause):
    install_plugin(plugin_folder, "odd", source)
    assert cause in configuration_of(tc.Registry()).warnings()[0]


@pytest.mark.parametrize(
    ("allowed", "is_imported"),
    [
        ("[multinomial]", False),
        ("[multinomial, 'spy>=2']", False),
        ("[multinomial, 'tailcheck-spy>=1,<2']", True),
    ],
)
def test_a_plugin_off_the_allow_list_is_never_imported(
    plugin_folder, command, allowed, is_imported
):
    trace, own = plugin_folder / "imported", plugin_folder / "own.yaml"
    install_plugin(
        plugin_folder, "spy", f"open({str(trace)!r}, 'w').close()\n{plugin_source('spying')}"
    )
    own.write_text(f"allow_plugins: {allowed}\n{battery('kupiec')}")
    saved = plugin_folder / "result.json"
    assert (
        command(
            "run",
            FILE,
            "--registry",
            own,
            "--format",
            "json",
            "-o",
            saved,
            "--report",
            plugin_folder / "r.html",
        ).status
        == 0
    )
    for arguments in (["list"], ["schema"], ["describe", "kupiec"], ["verify", saved, FILE]):
        assert command(*arguments, "--registry", own).status == 0
    wanted = command("run", FILE, "--registry", own, "--test", "spying", "--simulations", "19")
    assert (
        command("check-plugin", "spy", "--registry", own).status
        == wanted.status
        == (0 if is_imported else 2)
    )
    assert is_imported or "allow" in wanted.err
    assert trace.exists() == ("tailcheck_spy" in sys.modules) == is_imported
