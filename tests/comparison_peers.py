"""What other tools compute on the five S&P 500 models."""

from functools import cache

import pandas as pd
import pytest

import tailcheck as tc
from tests.support import DATA, EXAMPLES

MODELS = EXAMPLES / "sp500_models.csv"
VALUES = pd.read_csv(DATA / "comparison_values.csv").fillna({"parameters": "", "against": ""})


@cache
def frame_of(model):
    return pd.read_csv(MODELS).query("model == @model").drop(columns="model")


@cache
def sample_of(model):
    frame = frame_of(model).drop(columns="date")
    return tc.Sample({"loss": -frame.pop("pnl"), **frame})


def parameters_of(row):
    return dict(part.split("=") for part in row.parameters.split("; ") if part)


def for_each_value(*methods):
    """Run a test once for each method and model, on a list of the peers' rows."""
    groups = VALUES[VALUES["method"].isin(methods)].groupby(["method", "model"])
    assert {method for method, _ in groups.groups} == set(methods)
    cases = [pytest.param(list(rows.itertuples()), id="-".join(key)) for key, rows in groups]
    return pytest.mark.parametrize("rows", cases)
