"""A result that is saved under the oldest dependencies verifies under the newest, and back."""

import os
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import tailcheck as tc
from tests.support import EXAMPLES, ROOT, compare, registry, run
from validation.discrete_books import digitals

NEWEST = os.environ.get("TAILCHECK_NEWEST_PYTHON")
pytestmark = pytest.mark.skipif(not NEWEST, reason="`make lowest-quick` runs it, with two stacks")


def cases():
    """By name: the function, its data and its options. Data in memory are hashed by content."""
    index = pd.read_csv(EXAMPLES / "sp500_filtered.csv", dtype=str)[:300]
    index.loc[5, "comment"] = "A late mark"
    law = {"pnl": index["pnl"], "volatility": index["var_975"].astype(float) / 2}
    law["df"] = np.arange(400, 700) / 100
    batteries = ("spectral", "multinomial", "independence", "shortfall", "density", "regression")
    book = digitals((300, 1), np.random.default_rng(0), "mid")
    vectors = {"vectors": EXAMPLES / "sp500_vectors.csv"}
    return {
        **{name: (run, index, {"battery": name}) for name in batteries},
        "book": (run, EXAMPLES / "portfolios.csv", {"simulations": "auto"}),
        "panel": (run, EXAMPLES / "portfolios.csv", {"battery": "multivariate"}),
        "rules": (run, EXAMPLES / "simulated_desks.csv", {"battery": "frtb"}),
        "vectors": (run, EXAMPLES / "sp500_pnl.csv", vectors),
        "law": (run, law, {"distribution": "t"}),
        "one VaR": (run, index[["date", "pnl", "var_99"]], {}),
        "atoms": (run, {name: values.round(8) for name, values in book.items()}, {}),
        "comparison": (compare, EXAMPLES / "sp500_models.csv", {}),
    }


def save(folder):
    for name, (function, data, options) in cases().items():
        (folder / f"{name}.json").write_text(function(data, **options).to_json())


def verify(folder):
    for name, (_, data, _) in cases().items():
        found = tc.verify(folder / f"{name}.json", data, registry=registry())
        assert (found.data, found.numbers, found.reworded) == ([], [], []), (name, found)
        assert {"numpy", "pandas", "scipy"} <= {line.split()[0] for line in found.versions}


def test_these_are_the_oldest_that_the_core_allows():
    project = tomllib.loads((ROOT / "core/pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"]):
        (bound,) = wanted.specifier
        assert Version(metadata.version(wanted.name)) == Version(bound.version), wanted


def test_each_verifies_what_the_other_saved(tmp_path):
    save(tmp_path)
    subprocess.run([NEWEST, "-m", "tests.test_two_stacks", tmp_path], cwd=ROOT, check=True)
    verify(tmp_path)


if __name__ == "__main__":
    verify(Path(sys.argv[1]))
    save(Path(sys.argv[1]))
