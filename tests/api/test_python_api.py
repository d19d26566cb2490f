"""The library as a programmer meets it: in an editor, in threads and in a notebook."""

import base64
import pickle
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from jupyter_client.manager import start_new_kernel

import tailcheck as tc
from tailcheck_multinomial import Kupiec
from tests.support import EXAMPLES, ROOT, compare, normal_model, numbers, run


def test_a_result_by_its_id():
    results = run(normal_model(), battery="classic")
    assert results["markov-cc"] is results.results[2] is results[-1]
    assert ("kupiec" in results, "gmm" in results, results[0] in results) == (True, False, True)
    with pytest.raises(KeyError, match="Did you mean 'kupiec'"):
        results["kupeic"]
    book = run(normal_model(portfolios=["A", "B"]), "kupiec", by="year")
    found = book["kupiec", "B", "2021"]
    assert (found.series, found.period) == ("B", "2021")
    with pytest.raises(tc.TailcheckError, match=re.escape("as in results['kupiec', 'A', '2020']")):
        book["kupiec"]


def test_a_battery_written_in_python():
    data = normal_model()
    written = {
        "extends": "classic",
        "without": ["markov-ind"],
        "tests": [Kupiec(level=0.975), "gmm"],
    }
    results = run(data, battery=written | {"defaults": {"significance": 0.01}})
    assert [each.id for each in results] == ["kupiec", "markov-cc", "kupiec-2", "gmm"]
    assert results.provenance["settings"]["significance"] == 0.01
    assert numbers(run(data, battery=["kupiec", "gmm"])) == numbers(run(data, "kupiec", "gmm"))
    assert tc.verify(results, data).agrees


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"battery": {"test": ["kupiec"]}}, "Did you mean 'tests'"),
        ({"battery": {}}, "has no tests"),
        ({"battery": {"extends": "clasic"}}, "Did you mean 'classic'"),
        ({"battery": 7}, "not 7"),
        ({"battery": Kupiec()}, "a mapping with `tests`"),
        ({"tests": 7}, "not 7"),
    ],
)
def test_a_bad_battery_is_no_type_error(options, message):
    with pytest.raises(tc.TailcheckError, match=message):
        tc.run(normal_model(), **options)


def test_results_can_be_pickled():
    for results in (run(normal_model(), "kupiec"), compare(normal_model(), challenger="ewma")):
        assert pickle.loads(pickle.dumps(results)) == results


def test_reports_in_threads_leave_matplotlib_alone(tmp_path):
    seen = []
    spy = tc.Plot("spy", "", "", lambda axes, data: seen.append(dict(matplotlib.rcParams)))
    registry = tc.Registry(ROOT / "registry.yaml")
    registry.register(spy)
    results, before = run(normal_model(260), registry=registry), dict(matplotlib.rcParams)
    paths = [tmp_path / f"{number}.html" for number in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(results.report, paths))
    assert [*seen, dict(matplotlib.rcParams)] == [before] * 4
    assert len({path.read_text() for path in paths}) == 1


@pytest.fixture
def cell(tmp_path, monkeypatch):
    """Runs code in a real Jupyter kernel, and gives each output by its media type."""
    monkeypatch.setenv("JUPYTER_PATH", f"{sys.prefix}/share/jupyter")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager, client = start_new_kernel(cwd=str(tmp_path))

    def outputs_of(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        shown = [m["content"] for m in messages if m["msg_type"] not in ("status", "execute_input")]
        return [each.get("data") or {each["name"]: each["text"]} for each in shown]

    yield outputs_of
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_in_a_notebook(cell):
    path = str(EXAMPLES / "sp500_historical.csv")
    setup = f"""
import tailcheck as tc
results = tc.run({path!r}, battery="classic", simulations=199, progress=True)
comparison = tc.compare({path!r}, challenger="ewma", battery="classic", simulations=199)
study = tc.power(scenario="t5", tests="kupiec", replications=8)
"""
    assert cell(setup) == []
    expected = {
        "results": ("how the input was read", "kupiec"),
        "comparison": ("On these days", "may be best"),
        "study": ("from 8 replications", "kupiec"),
    }
    for name, parts in expected.items():
        (shown,) = cell(name)
        printed = "".join(each["stdout"] for each in cell(f"print({name})"))
        assert printed == shown["text/plain"] + "\n"
        assert all(p in printed and p.replace("&", "&amp;") in shown["text/html"] for p in parts)
        (figures,) = cell(f"{name}.plots()")
        assert "<img" in figures["text/html"]
    (figure,) = cell("results.plots()['pnl']")
    assert base64.b64decode(figure["image/png"]).startswith(b"\x89PNG")
