"""Measures that stand in the rows, or in the names of files and sheets."""

import io

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tests.reading.support import readings, violations
from tests.support import normal_model, numbers, run

WIDE = normal_model(120, scale=1.4, portfolios=["FX", "Rates"]).drop(columns="pit")
LONG = WIDE.melt(["date", "portfolio"], var_name="measure")
KINDS = {"pnl": "P&L", "var_975": "VaR", "var_99": "VaR", "es_975": "ES"}
LEVELS = {"var_975": 0.975, "var_99": 0.99, "es_975": 0.975}
WITH_LEVELS = LONG.assign(level=LONG["measure"].map(LEVELS), measure=LONG["measure"].map(KINDS))
FORMS = {
    "plain": (LONG, {}),
    "shuffled": (LONG.sample(frac=1, random_state=0), {}),
    "with a currency for each desk": (
        LONG.assign(ccy=LONG["portfolio"].map({"FX": "USD", "Rates": "EUR"})),
        {},
    ),
    "with a type of P&L": (
        pd.concat(
            [
                LONG[:240].assign(type="Hypothetical", value=0.5),
                LONG[:240].assign(type="Actual"),
                LONG[240:],
            ]
        ),
        {},
    ),
    "with levels": (WITH_LEVELS, {}),
    "with other measures": (
        pd.concat([LONG, LONG[:240].assign(measure="Notional", value=1e9)]),
        {},
    ),
    "with an id and a source": (LONG.assign(id=range(len(LONG)), source=LONG["measure"] + "!"), {}),
    "under other headers": (LONG.set_axis(["COB", "Entity", "Type", "Amount"], axis=1), {}),
    "a column for each desk": (
        LONG.pivot(index=["date", "measure"], columns="portfolio", values="value").reset_index(),
        {},
    ),
    "mapped": (
        LONG.replace({"pnl": "Gewinn"}).set_axis(["date", "desk", "Art", "Wert"], axis=1),
        {"columns": {"measure": "Art", "value": "Wert", "pnl": "Gewinn"}},
    ),
}
TESTS = ("kupiec", "kupiec:level=0.975", "acerbi-szekely")


@pytest.mark.parametrize("form", FORMS)
def test_a_table_of_measures_gives_the_results_of_the_wide_one(form):
    frame, options = FORMS[form]
    results = run(io.StringIO(frame.to_csv(index=False)), *TESTS, **options)
    assert numbers(results) == numbers(run(WIDE, *TESTS))


def test_models_share_the_pnl_that_names_none():
    var = LONG[LONG["measure"] == "var_99"]
    frame = pd.concat(
        [LONG[LONG["measure"] == "pnl"], var.assign(model="hs"), var.assign(model="mc", value=3.0)]
    )
    found = {each.series: each.details["observed"] for each in run(frame, "kupiec")}
    loss = -WIDE.set_index("portfolio")["pnl"]
    limits = {"hs": WIDE["var_99"][0], "mc": 3}
    assert found == {
        f"{d}/{m}": sum(loss[d] > v) for d in ("FX", "Rates") for m, v in limits.items()
    }


def test_a_lost_row_is_a_missing_value_and_a_bad_one_is_named():
    assert "var_99 is missing on 1 day" in run(LONG.drop(index=500), "kupiec").warnings[0]
    bad = LONG.astype({"value": object})
    bad.loc[500, "value"] = "two"
    with pytest.raises(tc.TailcheckError, match="row 502, column 'var_99': 'two' is not a number"):
        run(io.StringIO(bad.to_csv(index=False)), "kupiec")
    twice = pd.concat([LONG, LONG[3:4].assign(value=0.5)])
    with pytest.raises(tc.TailcheckError, match="row 961.* is a second 'pnl' for its day.*row 4"):
        run(twice, "kupiec")


def pinned(command, folder, *arguments):
    shown = command("inspect", *arguments).out
    (folder / "own.yaml").write_text(shown[shown.index("\ninput:") :])
    return "--registry", folder / "own.yaml"


def test_a_table_of_measures_can_be_pinned(command, tmp_path):
    WITH_LEVELS.to_csv(path := tmp_path / "long.csv", index=False)
    assert violations(command, path, *pinned(command, tmp_path, path)) == violations(command, path)


PNL, VAR = (WIDE.pivot(index="date", columns="portfolio", values=v) for v in ("pnl", "var_99"))
TRUTH = sorted((0.99, int(count)) for count in (-PNL > VAR).sum())


@pytest.mark.parametrize("is_workbook", [False, True])
def test_tables_with_the_same_tickers(is_workbook, command, tmp_path):
    parts = {"first": -VAR, "second": PNL.assign(Other=np.arange(120) % 7 - 3.5)}
    paths = [tmp_path / "book.xlsx"] if is_workbook else [tmp_path / f"{n}.csv" for n in parts]
    if is_workbook:
        with pd.ExcelWriter(paths[0]) as book:
            for name, frame in parts.items():
                frame.to_excel(book, sheet_name=name)
    else:
        for path, frame in zip(paths, parts.values(), strict=True):
            frame.to_csv(path)
    found = [each["options"] for each in readings(command, *paths)["readings"]]
    right = next(each for each in found if violations(command, *paths, *each) == TRUTH)
    assert f"pnl=second{'' if is_workbook else '.csv'}:*" in right
    assert violations(command, *paths, *pinned(command, tmp_path, *paths, *right)) == TRUTH


def test_a_table_that_is_misnamed_is_refused_with_the_nearest(tmp_path):
    PNL.to_csv(tmp_path / "pnl.csv")
    VAR.to_csv(tmp_path / "var.csv")
    with pytest.raises(tc.TailcheckError, match=r"Did you mean 'var.csv:\*'"):
        run(tmp_path, "kupiec", columns={"pnl": "pnl.csv:*", "var_99": "vars.csv:*"})


def test_a_month_in_a_files_name_is_no_level(command, tmp_path):
    paths = [tmp_path / name / "night_2023_05.csv" for name in ("pnl", "risk")]
    for path, frame in zip(paths, (PNL, VAR * 1.4), strict=True):
        path.parent.mkdir()
        frame.to_csv(path)
    first = readings(command, *paths)["readings"][0]["options"]
    assert f"var_99={paths[1]}:*" in first


def test_a_unit_or_a_horizon_beside_a_measure_is_heeded():
    is_pnl = LONG["measure"] == "pnl"
    scaled = LONG.assign(
        unit=np.where(is_pnl, "EUR", "EUR k"), value=LONG["value"] / np.where(is_pnl, 1, 1000)
    )
    assert numbers(run(scaled, "kupiec")) == numbers(run(WIDE, "kupiec"))
    with pytest.raises(tc.TailcheckError, match="the units differ"):
        run(LONG.assign(currency=np.where(is_pnl, "EUR", "USD")), "kupiec")
    with pytest.raises(tc.TailcheckError, match="seems to be for several days"):
        run(LONG.assign(horizon=np.where(is_pnl, 1, 10)), "kupiec")
