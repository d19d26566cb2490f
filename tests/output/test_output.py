"""The command line, its three formats, saved results and `verify`."""

import hashlib
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy

import tailcheck as tc
from tailcheck import numerics
from tailcheck._base.spelling import on_the_command_line
from tests.support import DATA, EXAMPLES, ROOT, cli, normal_model, registry, run, strict_json

FAILING, BETTER = EXAMPLES / "sp500_historical.csv", EXAMPLES / "sp500_filtered.csv"
QUICK = ("--simulations", "999")
AWKWARD = ["$x^$", "<script>alert(1)</script>", "=1+1", "[red]", "\x1b[2J"]


def test_exit_status(command):
    assert command("run", FAILING, "--test", "gmm", "--fail-on-reject").status == 1
    assert command("run", BETTER, "--test", "gmm", "--fail-on-reject").status == 0
    for arguments in (
        ["run", "nowhere.csv"],
        ["run", FAILING, "--test", "kupiec:0.95"],
        ["run", FAILING, "--column", "pnl"],
        ["describe", "kupeic"],
        ["run"],
        ["power", "--scenario", "t6"],
        ["power", "--scenario", "t5", "--days", "x"],
    ):
        done = command(*arguments)
        assert (done.status, done.out) == (2, ""), done.err


def test_standard_input_and_warnings_on_standard_error():
    text = normal_model().assign(es_975=1.0).to_csv(index=False)
    done = cli("run", "-", "--test", "kupiec", "--format", "json", stdin=text)
    assert (
        strict_json(done.stdout)["provenance"]["input"]["sha256"]
        == hashlib.sha256(text.encode()).hexdigest()
    )
    assert done.stderr.startswith("Warning: ES is below VaR")


def test_help_and_version_load_no_heavy_library():
    script = (
        "import sys, tailcheck._cli as cli\n"
        "heavy = {'numpy', 'pandas', 'scipy', 'pydantic', 'matplotlib'}\n"
        "try: cli.main()\n"
        "finally: print(sorted(heavy & sys.modules.keys()))"
    )
    version = f"tailcheck {tc.__version__}"
    for flags, words in (("--help", "Usage"), ("run --help", "Usage"), ("--version", version)):
        printed = subprocess.check_output([sys.executable, "-c", script, *flags.split()], text=True)
        assert printed.startswith(words)
        assert printed.endswith("[]\n")


def test_list_and_describe(command):
    for entry in strict_json(command("list", "--format", "json").out):
        assert entry["summary"], entry
    for name, words in {
        "weibull": "Null hypothesis",
        "tlsf": "family",
        "default": "loss-tail",
        "garch": "forecaster from",
        "volatility": "standard deviation",
    }.items():
        assert words in command("describe", name).out


def test_json_has_the_promised_fields_and_provenance(command):
    stored = strict_json(
        command(
            "run", FAILING, "--test", "spectral-z", "--seed", "3", "--format", "json", *QUICK
        ).out
    )
    promised = {
        "series",
        "id",
        "test",
        "plugin",
        "status",
        "n",
        "statistic",
        "p_value",
        "p_value_asymptotic",
        "reject",
        "details",
        "notes",
    }
    assert stored["schema"] == 1
    assert promised <= stored["results"][0].keys()
    assert {"series", "p_value", "reject"} <= stored["verdicts"][0].keys()
    record = stored["provenance"]
    assert record["input"]["sha256"] == hashlib.sha256(FAILING.read_bytes()).hexdigest()
    assert record["battery"]["tests"][0]["kernels"][0] == {
        "type": "beta",
        "a": 1,
        "b": 0,
        "window": [0.975, 1],
    }
    versions = record["versions"]
    assert (record["settings"]["seed"], versions["numpy"], versions["scipy"]) == (
        3,
        np.__version__,
        scipy.__version__,
    )
    assert versions["plugins"]["spectral"] == versions["tailcheck-core"]


def test_names_stay_text(command, tmp_path):
    normal_model(100, portfolios=AWKWARD).to_csv(tmp_path / "data.csv")
    table, csv, stored = (
        command(
            "run", tmp_path / "data.csv", "--test", "ZU", "--format", form, *QUICK, "--verbose"
        ).out
        for form in ("table", "csv", "json")
    )
    assert all(name in table for name in AWKWARD[:4])
    assert "\x1b" not in table + csv + stored
    frame = pd.read_csv(io.StringIO(csv))
    assert set(frame["series"]) == {
        "$x^$",
        "<script>alert(1)</script>",
        "'=1+1",
        "[red]",
        "\\x1b[2J",
    }
    assert frame["statistic"].min() < 0
    assert {result["series"] for result in json.loads(stored)["results"]} == set(AWKWARD)


def test_saved_results_load_back_whole(tmp_path):
    results = run(
        EXAMPLES / "portfolios.csv", "traffic-light", "e-backtest", battery="default", by="year"
    )
    results.save(tmp_path / "saved.json")
    with on_the_command_line():
        loaded = tc.Results.load(tmp_path / "saved.json")
    assert loaded == results
    assert loaded.to_json() == results.to_json()
    loaded.report(tmp_path / "page.html")
    assert "NASDAQ" in (tmp_path / "page.html").read_text()


def test_format_version_1_still_loads_and_gives_the_same_statistics():
    folder = DATA / "format_v1"
    stored, loaded = (
        json.loads((folder / "result.json").read_text()),
        tc.Results.load(folder / "result.json"),
    )
    again = json.loads(loaded.to_json())
    for section in ("results", "verdicts"):
        assert all(
            old.items() <= new.items()
            for old, new in zip(stored[section], again[section], strict=True)
        )
    assert again["provenance"] == stored["provenance"]
    rerun = run(DATA / "sp500_hs250_2008.csv", registry=folder / "registry.yaml", battery="annual")
    # It now uses the PITs. `verify`, below, repeats the earlier method.
    before, now = (
        [r.statistic for r in each if r.id != "extremal-blocks"] for each in (loaded, rerun)
    )
    assert now == pytest.approx(before)
    assert tc.verify(loaded, DATA / "sp500_hs250_2008.csv", registry=registry()).numbers == []


@pytest.fixture
def saved(command, tmp_path):
    path = tmp_path / "result.json"
    options = (
        "--test",
        "mcneil-frey:null_model=bootstrap",
        "--battery",
        "default",
        "--last",
        "600",
        "--seed",
        "5",
        "--missing",
        "violation",
    )
    assert command("run", FAILING, *options, *QUICK, "--format", "json", "-o", path).status == 0
    return path


def edit(path, change):
    stored = json.loads(path.read_text())
    change(stored)
    path.write_text(json.dumps(stored))


def test_verify_agrees(command, saved):
    done = command("verify", saved, FAILING)
    first, *others = done.out.splitlines()
    assert (done.status, first) == (0, "The result agrees: the same data give the same 11 results.")
    assert others
    assert all(line.startswith("Not compared: ") for line in others)


def test_verify_names_the_data(command, saved):
    done = command("verify", saved, BETTER)
    assert done.status == 1
    assert done.out.startswith("The data differ: SHA-256 was")


def test_verify_names_a_version(command, saved):
    edit(saved, lambda stored: stored["provenance"]["versions"].update(numpy="1.0"))
    assert command("verify", saved, FAILING).out.startswith(
        "A version differs: numpy was 1.0 and is now"
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda stored: stored["results"][0].update(p_value=0.5),
            "series, kupiec: p_value was 0.5",
        ),
        (
            lambda stored: stored["results"][0]["details"].update(observed=1),
            "details.observed was 1",
        ),
        (
            lambda stored: stored["verdicts"][0].update(reject=False),
            "series, verdict: reject was False",
        ),
        (
            lambda stored: stored["results"].pop(1),
            "two-levels: recomputed, but not in the saved result",
        ),
    ],
)
def test_verify_names_a_number(command, saved, change, words):
    edit(saved, change)
    done = command("verify", saved, FAILING)
    assert (done.status, done.out.count("\n")) == (1, 1)
    assert words in done.out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda stored: stored.update(schema=2), "Upgrade tailcheck"),
        (lambda stored: stored.clear(), "not a result"),
        (lambda stored: stored["results"][0].pop("n"), "damaged at results[0].n"),
        (lambda stored: stored["provenance"].pop("battery"), "damaged provenance"),
    ],
)
def test_verify_refuses_a_damaged_result(command, saved, change, words):
    edit(saved, change)
    done = command("verify", saved, FAILING)
    assert done.status == 2
    assert words in done.err


def test_an_input_is_never_overwritten(command, tmp_path):
    data = tmp_path / "data.csv"
    data.write_bytes(FAILING.read_bytes())
    (tmp_path / "link.html").symlink_to(data)
    for flag, target in (
        ("--report", tmp_path / "link.html"),
        ("-o", data),
        ("-o", ROOT / "registry.yaml"),
    ):
        assert (
            "is an input"
            in command("run", data, flag, target, "--registry", ROOT / "registry.yaml").err
        )
    with pytest.raises(tc.TailcheckError, match="is an input"):
        run(data, "kupiec").save(data)
    assert data.read_bytes() == FAILING.read_bytes()


def test_a_bad_destination_is_refused_before_the_data_are_read(command, tmp_path):
    for target, cause in (
        (tmp_path / "no/such.html", "folder does not exist"),
        (tmp_path, "it is a folder"),
    ):
        assert cause in command("run", "nowhere.csv", "--report", target).err


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(tc.TailcheckError, match="No space left"):
        run(FAILING, "kupiec").save(tmp_path / "result.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]


def test_the_public_surface_is_what_was_released():
    in_numerics = [f"numerics.{name}" for name in numerics.__all__]
    assert [*tc.__all__, *in_numerics] == (DATA / "public_names.txt").read_text().split()
    assert all(getattr(tc, name) is not None for name in tc.__all__)
