"""Data and short cuts that many tests use."""

import json
import os
import subprocess
import sys
import textwrap
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import tailcheck as tc
from tailcheck._base.spelling import on_the_command_line
from tailcheck._output.output_formats import view_as_text
from tailcheck._reading.proposals.trials import read_or_propose
from tailcheck._reading.read import Reading
from tailcheck._registry.configuration import configuration_of

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests/data"
EXAMPLES = ROOT / "examples"


@cache
def registry():
    return tc.Registry(ROOT / "registry.yaml")


def run(data, *tests, **options):
    """`tailcheck.run` with few simulations. Messages keep their flags, and warn of nothing."""
    with warnings.catch_warnings(), on_the_command_line():
        warnings.simplefilter("ignore", tc.TailcheckWarning)
        return tc.run(data, tests=tests, **{"registry": registry(), "simulations": 199, **options})


def read(source, options, declared=()):
    return read_or_propose(Reading(options, declared), lambda reading: reading.read(source))


def compare(data, **options):
    """`tailcheck.compare` with a quick battery."""
    with warnings.catch_warnings(), on_the_command_line():
        warnings.simplefilter("ignore", tc.TailcheckWarning)
        quick = {"registry": registry(), "battery": "classic", "simulations": 199}
        return tc.compare(data, **quick | options)


def one(data, test, **options):
    (result,) = run(data, test, **options)
    return result


def build(name, **parameters):
    return configuration_of(registry()).plugins.build("test", {"type": name, **parameters})


def rates(tests, scenario, days, replications, **settings):
    study = tc.power(
        tests=tests,
        scenario=scenario,
        days=days,
        replications=replications,
        registry=registry(),
        **settings,
    )
    return {row.id: row.rejection_rate for row in study}


def margin(rate, *counts):
    """Four standard errors of a rate that rests on several simulations."""
    return 4 * np.sqrt(rate * (1 - rate) * sum(1 / count for count in counts))


def normal_model(days=500, seed=0, scale=1.0, portfolios=None):
    """A standard normal forecast of normal losses with the given true scale."""
    if portfolios:
        frames = [normal_model(days, seed + n, scale) for n in range(len(portfolios))]
        named = [f.assign(portfolio=name) for f, name in zip(frames, portfolios, strict=True)]
        return pd.concat(named, ignore_index=True)
    return from_losses(scale * np.random.default_rng(seed).standard_normal(days))


def from_losses(loss):
    quantile = stats.norm.ppf
    return pd.DataFrame(
        {
            "date": pd.bdate_range("2020-01-01", periods=len(loss)),
            "pnl": -loss,
            "var_975": quantile(0.975),
            "var_99": quantile(0.99),
            "es_975": stats.norm.pdf(quantile(0.975)) / 0.025,
            "pit": stats.norm.cdf(loss),
        }
    )


def hits_on(days, length):
    """A hit column with violations on the given days, counted from 1."""
    return {"hit_99": np.isin(np.arange(1, length + 1), days).astype(int)}


def desk(actual=(), hypothetical=(), minor=(), days=250):
    """Losses past the 99% VaR on the given days, and past only the 97.5% VaR on `minor` ones."""

    def pnl(large):
        # A P&L that stood still would be taken for a stale feed.
        values = np.resize([0.5, -0.5], days)
        values[list(minor)] = -2.5
        values[list(large)] = -4
        return values

    return {"pnl": pnl(actual), "HPL": pnl(hypothetical), "var_975": 2.0, "var_99": 3.0}


def dated_desk(*days, name=None, start="2025-01-01", **more):
    """`desk` as a frame, on weekdays."""
    frame = pd.DataFrame(desk(*days, **more))
    frame.insert(0, "date", pd.bdate_range(start, periods=len(frame)).strftime("%Y-%m-%d"))
    return frame if name is None else frame.assign(desk=name)


def random_hits(seed, days=400, rate=0.04):
    """Mildly clustered violations."""
    rng = np.random.default_rng(seed)
    return rng.random(days) < rate * np.repeat(rng.gamma(2, 0.5, days // 20), 20)


@cache
def sp500_prices():
    from arch.data import sp500

    return sp500.load()["Adj Close"].rename("close")


def in_full(results):
    """What --verbose prints of them."""
    with on_the_command_line():
        return view_as_text(results, verbose=True)


def unwrapped(text):
    return " ".join(text.split())


def numbers(results):
    return [(r.series, r.id, r.status, r.n, r.statistic, r.p_value) for r in results]


def cli(*arguments, cwd=None, path=None, stdin=None):
    """Run the command in a process of its own; `path` is a folder of extra plugins."""
    environment = os.environ | ({"PYTHONPATH": str(path)} if path else {})
    environment.pop("TAILCHECK_DEBUG", None)
    done = subprocess.run(
        [sys.executable, "-m", "tailcheck", *map(str, arguments)],
        cwd=cwd or ROOT,
        env=environment,
        input=stdin,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def install_plugin(folder, name, source, version="1.0", package=None):
    """Lay a plugin out as pip would, for a folder on the import path."""
    package = package or f"tailcheck-{name}"
    module = package.replace("-", "_")
    (folder / f"{module}.py").write_text(textwrap.dedent(source))
    record = folder / f"{module}-{version}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n"
    )
    (record / "entry_points.txt").write_text(f"[tailcheck]\n{name} = {module}\n")


def plugin_source(test_name, body="return sample.pit.mean(axis=1)"):
    return f"""
import tailcheck as tc
from tailcheck._registry.configuration import configuration_of

class Own(tc.Statistic):
    name = {test_name!r}

    def facts(self):
        return tc.Facts(inputs=[tc.Input.pit()], null_hypothesis="Uniform.")

    def compute(self, sample):
        {body}

@tc.hookimpl
def tailcheck_components():
    return [Own]
"""
