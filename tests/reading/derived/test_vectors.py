"""Scenario vectors in every form, and the mistakes that come with them."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.lib.stride_tricks import sliding_window_view

import tailcheck as tc
from tailcheck._reading.files import delimited, frames
from tests.support import numbers, registry, run

DAYS, COUNT, DESKS = 150, 120, ("FX", "Rates")
TESTS = ("kupiec:level=0.975", "ZU", "acerbi-szekely")


@pytest.fixture(autouse=True)
def _files_come_in_several_pieces(monkeypatch, tmp_path):
    monkeypatch.setattr(delimited, "PIECE", 2**16)
    monkeypatch.setattr(frames, "_CELLS_AT_A_TIME", 2**13)
    monkeypatch.setattr(frames, "_LISTS_AT_A_TIME", 64)
    monkeypatch.chdir(tmp_path)


def book(ahead=0):
    """Historical simulation of skewed moves. With `ahead` of 1, each vector knows its own day."""
    rng, dates = np.random.default_rng(0), pd.bdate_range("2024-01-01", periods=DAYS)
    moves = (100 * (4 - rng.chisquare(4, (2, COUNT + DAYS + 1)))).round(2)
    vectors = sliding_window_view(moves, COUNT, axis=1)[:, ahead : DAYS + ahead]
    labels = {"date": np.tile(dates.strftime("%Y-%m-%d"), 2), "desk": np.repeat(DESKS, DAYS)}
    scenarios = {f"s{n + 1}": each for n, each in enumerate(vectors.reshape(-1, COUNT).T)}
    return pd.DataFrame(labels | {"pnl": moves[:, COUNT:-1].ravel()}), pd.DataFrame(
        labels | scenarios
    )


PNL, WIDE = book()
VALUES = WIDE.iloc[:, 2:].to_numpy()
LONG = WIDE.melt(["date", "desk"], var_name="scenario", value_name="pnl")
LISTS = WIDE[["date", "desk"]].assign(vector=VALUES.tolist())


def backtested(vectors, pnl=PNL, **options):
    return run(pnl, *TESTS, vectors=vectors, **options)


def scaled(factor):
    return pd.concat([WIDE.iloc[:, :2], WIDE.iloc[:, 2:] * factor], axis=1)


def with_var(method="weibull", values=VALUES):
    return PNL.assign(var_975=np.quantile(-values, 0.975, axis=1, method=method))


def csv(frame, name="vectors.csv", **options):
    frame.to_csv(name, index=False, **options)
    return name


def below(title, name):
    Path(name).write_text(title + Path(name).read_text())
    return name


def parquet(frame):
    frame.to_parquet("vectors.parquet", row_group_size=100)
    return "vectors.parquet"


def workbook(frame):
    frame.to_excel("vectors.xlsx", index=False)
    return "vectors.xlsx"


def joined(separator):
    return LISTS.assign(vector=[separator.join(map(str, each)) for each in LISTS["vector"]])


def day_first(frame):
    return frame.assign(date=pd.to_datetime(frame["date"]).dt.strftime("%d/%m/%Y"))


FORMS = {
    "wide": lambda: csv(WIDE),
    "wide, shuffled and packed": lambda: csv(WIDE.sample(frac=1, random_state=0), "v.csv.gz"),
    "wide, zipped": lambda: csv(WIDE, "v.zip"),
    "wide, German": lambda: csv(day_first(WIDE), sep=";", decimal=",", encoding="utf-16"),
    "wide, numbered": lambda: csv(WIDE.rename(columns=lambda name: name.removeprefix("s"))),
    "wide, by scenario date": lambda: csv(
        WIDE.set_axis(
            ["COB", "Book", *pd.bdate_range("2008", periods=COUNT).strftime("%d-%b-%y")], axis=1
        )
    ),
    "wide, under a title": lambda: below("Risk export\nDate:,2024-08-01\n\n", csv(WIDE)),
    "wide, with losses in brackets": lambda: csv(
        WIDE, float_format=lambda x: f"({-x:,.2f})" if x < 0 else f"{x:,.2f}"
    ),
    "wide Parquet": lambda: parquet(WIDE),
    "wide workbook": lambda: workbook(WIDE),
    "a file for each desk": lambda: [csv(own, f"{desk}.csv") for desk, own in WIDE.groupby("desk")],
    "long": lambda: csv(LONG),
    "long, shuffled": lambda: csv(day_first(LONG).sample(frac=1, random_state=0)),
    "long, of losses": lambda: csv(LONG.assign(pnl=-LONG["pnl"]).rename(columns={"pnl": "Loss"})),
    "long, numbered": lambda: csv(LONG.assign(scenario=LONG["scenario"].str[1:])),
    "long, with no names": lambda: csv(LONG.drop(columns="scenario")),
    "long Parquet": lambda: parquet(LONG),
    "lists": lambda: csv(LISTS),
    "lists with semicolons": lambda: csv(joined(";")),
    "lists as NumPy prints them": lambda: csv(LISTS.assign(vector=list(map(str, VALUES)))),
    "lists with decimal commas": lambda: LISTS.assign(
        vector=joined("; ")["vector"].str.replace(".", ",")
    ),
    "long, as Gain/Loss": lambda: LONG.rename(columns={"pnl": "Gain/Loss"}),
    "a dict of lists of arrays": lambda: {"FX": list(VALUES[:DAYS]), "Rates": list(VALUES[DAYS:])},
    "lists in Parquet": lambda: parquet(LISTS),
    "a frame": lambda: WIDE,
    "a frame with an index": lambda: WIDE.set_index(["date", "desk"]),
    "a long frame": lambda: LONG,
    "a dict of arrays": lambda: dict(zip(DESKS, np.split(VALUES, 2), strict=True)),
    "a dict of lists": lambda: {"Rates": VALUES[DAYS:].tolist(), "FX": VALUES[:DAYS].tolist()},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_results(form):
    results = backtested(FORMS[form]())
    assert numbers(results) == numbers(backtested(WIDE))
    assert not results.warnings
    assert [each.var for each in results.exceptions if each.level == 0.975] == pytest.approx(
        with_var().query("-pnl > var_975")["var_975"].tolist()
    )


@pytest.mark.parametrize("names", [("NA", "null"), ("007", "7")])
def test_a_desks_name_stays_text_where_a_scenario_would_not(names):
    renamed = {"desk": dict(zip(DESKS, names, strict=True))}
    pnl, wide = PNL.replace(renamed), WIDE.replace(renamed).assign(s120=np.nan)
    path = Path(csv(wide, na_rep="NA"))
    path.write_text(path.read_text() + "\n" + "," * (COUNT + 1) + "\n")
    assert numbers(backtested(path, pnl)) == numbers(backtested(wide, pnl))


def test_arrays_of_one_or_several_portfolios():
    expected = [each.statistic for each in backtested(WIDE)]
    pnl = PNL["pnl"].to_numpy().reshape(2, DAYS).T
    several = backtested(VALUES.reshape(2, DAYS, COUNT).swapaxes(0, 1), {"pnl": pnl})
    assert [each.statistic for each in several] == expected
    assert [each.statistic for each in backtested(VALUES[:DAYS], {"pnl": pnl[:, 0]})] == expected[
        :3
    ]


def test_the_number_of_scenarios_may_change():
    counts = np.random.default_rng(1).integers(100, COUNT + 1, len(VALUES))
    lists = [row[:count] for row, count in zip(VALUES, counts, strict=True)]
    var = np.array([np.quantile(-each, 0.975, method="weibull") for each in lists])
    padded = WIDE.copy()
    padded.iloc[:, 2:] = np.where(np.arange(COUNT) < counts[:, None], VALUES, np.nan)
    for vectors in (LISTS.assign(vector=lists), csv(padded)):
        results = backtested(vectors)
        found = [each.var for each in results.exceptions if each.level == 0.975]
        assert found == pytest.approx(var[-PNL["pnl"] > var])
        assert any("100 to 120 scenarios" in each for each in results.remarks)


def test_weights_come_in_each_form(tmp_path):
    weights = 0.99 ** np.arange(COUNT)[::-1]
    (tmp_path / "weights.txt").write_text("\n".join(["weight", *map(str, weights)]))
    found = [
        backtested(WIDE, scenario_weights=weights),
        backtested(WIDE, scenario_weights="weights.txt"),
        backtested(LONG.assign(weight=weights.repeat(2 * DAYS))),
        backtested(LISTS.assign(weights=[weights] * 2 * DAYS)),
    ]
    assert all(numbers(each) == numbers(found[0]) for each in found)
    assert numbers(found[0]) != numbers(backtested(WIDE))


def test_a_test_at_another_level_gets_its_var():
    results = run(PNL, "kupiec:level=0.9", "acerbi-szekely:level=0.95", vectors=WIDE)
    violated = -PNL["pnl"] > np.quantile(-VALUES, 0.9, axis=1, method="weibull")
    assert results.results[0].details["observed"] == violated[:DAYS].sum()
    assert results.results[1].status == "ok"


def test_the_files_own_var_is_tested_and_compared():
    assert any("within 1%" in each for each in backtested(WIDE, with_var()).remarks)
    bank = with_var()
    bank.loc[10:19, "var_975"] = 1.0
    results = backtested(WIDE, bank)
    assert results.results[0].details["observed"] == (-bank["pnl"] > bank["var_975"])[:DAYS].sum()
    (warning,) = results.warnings
    assert "var_975 is tested. It differs by over 1%" in warning
    assert "10 days (FX 2024-01-15" in warning
    assert "disagree about a violation" in warning


def test_only_the_files_own_forecasts_can_be_left_untested():
    assert backtested(WIDE).verdicts[0].untested == []
    assert backtested(WIDE, PNL.assign(var_99=900.0)).verdicts[0].untested == ["var_99"]


def test_another_quantile_rule_is_named():
    assert "--quantile-rule linear" in backtested(WIDE, with_var("linear")).warnings[0]
    assert not backtested(WIDE, with_var("linear"), quantile_rule="linear").warnings


@pytest.mark.parametrize(("factor", "fix"), [(-1, -1), (0.001, 1000), (100, 0.01)])
def test_a_wrong_sign_or_unit_is_refused_with_the_fix(factor, fix):
    with pytest.raises(tc.TailcheckError, match=f"--vector-scale {fix:g}\n"):
        backtested(scaled(factor))
    mended = backtested(scaled(factor), vector_scale=fix)
    assert [each.statistic for each in mended] == pytest.approx(
        [e.statistic for e in backtested(WIDE)], rel=0.02
    )
    assert any(
        "--vector-scale" in each for each in backtested(scaled(factor), vector_scale=1).warnings
    )


def test_the_opposite_sign_shows_without_a_history():
    rng = np.random.default_rng(0)
    pnl, vectors = 1 - rng.exponential(size=1000), rng.exponential(size=(1000, 200)) - 1
    assert "far better with the opposite sign" in backtested(vectors, {"pnl": pnl}).warnings[0]
    var = np.quantile(vectors, 0.975, axis=1)
    with pytest.raises(tc.TailcheckError, match="their other tail gives the file's VaR"):
        backtested(vectors, {"pnl": pnl, "var_975": var})


def test_vectors_that_are_dated_by_their_origin_are_caught_and_can_be_moved():
    early = book(ahead=1)[1]
    for vectors in (early, early.melt(["date", "desk"]).sample(frac=1, random_state=0)):
        assert "--forecast-dated previous-day" in backtested(vectors).warnings[0]
    moved = backtested(early, forecast_dated="previous-day")
    assert not moved.warnings
    assert numbers(moved) == numbers(backtested(WIDE, PNL[PNL["date"] > "2024-01-01"]))


def test_vectors_that_are_dated_unlike_the_files_var_are_caught():
    vectors = np.random.default_rng(0).standard_normal(VALUES.shape) * 300
    frame = pd.concat([WIDE.iloc[:, :2], pd.DataFrame(vectors)], axis=1)
    warnings = backtested(frame, with_var(values=np.roll(vectors, 1, axis=0))).warnings
    assert "the vector one row before it" in warnings[0]


def test_missing_vectors_are_counted_by_name():
    results = backtested(WIDE.drop([40, 41, 200]))
    assert "missing on 3 days (FX 2024-02-26, 2024-02-27, Rates 2024-03-11)" in results.warnings[0]
    assert [each.n for each in results] == [DAYS - 2] * 3 + [DAYS - 1] * 3
    counted = backtested(WIDE.drop([40, 41]), missing="violation").results[0].details["observed"]
    assert counted == backtested(WIDE).results[0].details["observed"] + 2
    with pytest.raises(tc.TailcheckError, match="missing on 1 day.*refuse"):
        backtested(WIDE.drop(40), missing="refuse")


def test_a_desk_without_vectors_is_incomplete_and_a_late_start_is_not():
    results = backtested(WIDE[20:DAYS])
    assert "There are no vectors in Rates." in results.warnings
    assert [bool(each.incomplete) for each in results.verdicts] == [False, True]
    assert results.verdicts[0].days == DAYS - 20


def test_what_is_not_used_is_named():
    more = pd.concat([WIDE, WIDE[:1].assign(desk="Gold"), WIDE[:1].assign(date="2030-01-01")])
    warnings = " ".join(backtested(more.assign(**{"VaR 99": 1.0})).warnings)
    assert all(words in warnings for words in ("'VaR 99'", "'Gold'", "2030-01-01"))


def test_too_few_scenarios_give_no_var():
    results = backtested(WIDE.iloc[:, :52])
    assert "99 scenarios that var_99 needs" in results.warnings[0]
    assert {each.level for each in results.exceptions} == {0.975}


def test_an_es_beyond_the_scenarios_falls_back_on_a_reference_shape():
    bank = PNL.assign(var_995=1100.0, es_995=1300.0)
    results = run(bank, "acerbi-szekely:level=0.995", vectors=WIDE)
    assert all(each.status == "ok" and "shape" in each.notes[0] for each in results)


def test_a_flat_position_spoils_no_test():
    pnl, vectors = PNL.copy(), WIDE.copy()
    pnl.loc[:9, "pnl"], vectors.iloc[:10, 2:] = 0.0, 0.0
    results = backtested(vectors, pnl)
    assert [(each.status, each.n) for each in results][:3] == [("ok", n) for n in (150, 140, 140)]


def test_vectors_follow_the_side_and_the_sign_of_the_pnl():
    mirrored = numbers(backtested(scaled(-1), PNL.assign(pnl=-PNL["pnl"])))
    assert numbers(backtested(WIDE, side="gains")) == mirrored
    assert numbers(backtested(WIDE, pnl_sign="loss")) == mirrored


def with_cell(text):
    return csv(WIDE.astype({"s7": object}).assign(s7=lambda f: f["s7"].mask(f.index == 200, text)))


REFUSED = {
    "two vectors for 1 day .FX 2024-01-01": lambda: pd.concat([WIDE, WIDE[:1]]),
    "a scenario twice on 1 day": lambda: pd.concat([LONG, LONG[:1]]),
    "does not say whose": lambda: WIDE.drop(columns="desk"),
    "no vector matches.*'x'": lambda: WIDE.assign(desk="x"),
    "no vector matches.*dated 2014": lambda: WIDE.assign(
        date=WIDE["date"].str.replace("2024-0[2-9]|2024-01", "2014-01", regex=True)
    ),
    "row 202, column 's7': 'oops'": lambda: with_cell("oops"),
    "row 202, column 's7': 'inf' is infinite": lambda: with_cell("inf"),
    "row 2.*122 fields where the header has 3": lambda: csv(joined(","), quoting=3, escapechar=" "),
    "not plainly a list": lambda: LISTS.assign(vector="[1.5 ... 2.5]"),
    "no thousands separators": lambda: LISTS.assign(vector="-1,234;950;2,100;5;6"),
    "no portfolio '1', '2'|vectors are for '1'": lambda: np.ones((DAYS, 2, COUNT)),
    "has no header": lambda: csv(WIDE, header=False),
    "no rows of data": lambda: csv(WIDE[:0]),
    "there is no file": lambda: "absent.csv",
    "has no scenarios": lambda: WIDE[["date", "desk"]],
    "weight is missing or negative": lambda: LONG.assign(weight=-1.0),
    "149 vectors for 150 days": lambda: {"FX": VALUES[1:DAYS]},
    "an array of .days, scenarios": lambda: np.zeros(5),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_vectors_are_refused_by_name(message):
    with pytest.raises(tc.TailcheckError, match=message):
        backtested(REFUSED[message]())


def test_vectors_with_no_dates_are_not_matched_to_rows_that_were_sorted():
    with pytest.raises(tc.TailcheckError, match="oldest first"):
        backtested(VALUES[:DAYS], PNL[:DAYS][::-1])


def test_scenarios_with_no_value_are_counted():
    wide, long = WIDE.copy(), LONG.copy()
    wide.loc[3, "s50"] = long.loc[3, "pnl"] = np.nan
    for vectors in (wide, long, LISTS.assign(vector=wide.iloc[:, 2:].to_numpy().tolist())):
        assert "no value on 1 day (FX 2024-01-04)" in backtested(vectors).warnings[0]
        with pytest.raises(tc.TailcheckError, match="no value"):
            backtested(vectors, missing="refuse")


def test_vectors_go_only_to_their_own_model():
    pnl, options = PNL.assign(model=["hs"] * DAYS + ["mc"] * DAYS), {"columns": {"model": "model"}}
    warnings = backtested(WIDE.assign(model="mc"), pnl, **options).warnings
    assert "There are no vectors in FX/hs." in warnings


def test_desks_and_trades_are_not_pooled_in_silence():
    unnamed = LONG.drop(columns="scenario")
    with pytest.raises(tc.TailcheckError, match="vectors of 'FX' and of 'Rates'"):
        backtested(unnamed, PNL[:DAYS].drop(columns="desk"))
    assert (
        "'trade' tells trades" in backtested(LONG.rename(columns={"scenario": "trade"})).warnings[0]
    )


def test_an_array_is_not_matched_to_portfolios_that_are_numbered_otherwise():
    with pytest.raises(tc.TailcheckError, match="numbers its portfolios from 1"):
        backtested(
            VALUES.reshape(2, DAYS, -1).swapaxes(0, 1), PNL.assign(desk=[0] * DAYS + [1] * DAYS)
        )


def test_beside_a_loss_column_the_sign_of_the_vectors_is_asked_about():
    losses = PNL.assign(loss=-PNL["pnl"]).drop(columns="pnl")
    assert "were read as P&L" in backtested(WIDE, losses).warnings[0]
    assert not backtested(WIDE, losses, vector_scale=1).warnings


def test_a_var_of_losses_that_is_held_against_gains_is_warned_of():
    assert "that of the losses" in backtested(WIDE, with_var(), side="gains").warnings[0]


def test_the_pinned_block_keeps_what_was_said_of_the_vectors(command):
    vectors = csv(day_first(WIDE).rename(columns={"date": "When"}))
    options = "--vectors", vectors, "--ignore=s1", "--column=date=When"
    out = command("inspect", csv(PNL, "pnl.csv"), *options).out
    pinned = yaml.safe_load(out[out.index("input:") :])["input"]
    assert (pinned["ignore"], pinned["columns"]["date"]) == (["s1"], ["date", "When"])
    assert pinned["date_order"] == "day-first"


def test_the_command_pins_saves_and_verifies(command, tmp_path):
    files = csv(PNL, "pnl.csv"), "--vectors", csv(WIDE)
    block = command("inspect", *files).out.partition("input:")
    assert yaml.safe_load("".join(block[1:]))["input"]["vectors"] == ["vectors.csv"]
    assert command("run", *files, "--simulations=199", "-o", "saved.json").status == 0
    stored = json.loads((tmp_path / "saved.json").read_text())["provenance"]["input"]
    assert [each["name"] for each in stored["files"]] == ["pnl.csv", "vectors.csv"]
    assert command("run", *files, "-o", "vectors.csv").status == 2
    assert command("verify", "saved.json", "pnl.csv").status == 0
    changed = command("verify", "saved.json", "pnl.csv", "--vectors", csv(scaled(1.1), "new.csv"))
    assert (changed.status, "vectors.csv was tested" in changed.out) == (1, True)


def test_vectors_in_memory_verify():
    results = backtested(WIDE)
    assert tc.verify(results, PNL, vectors=WIDE, registry=registry()).agrees
    assert tc.verify(results, PNL, vectors=scaled(1.1), registry=registry()).data


@pytest.mark.long
def test_memory_does_not_grow_with_the_scenarios():
    def peak(count):
        values = np.random.default_rng(0).integers(-500, 500, (len(PNL), count))
        name = csv(PNL[["date", "desk"]].assign(vector=[" ".join(map(str, row)) for row in values]))
        tracemalloc.start()
        backtested(name)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    # Held whole, the larger vectors would take 4.8 MB as numbers alone.
    assert peak(2000) < peak(200) + 1e6


def test_units_that_change_on_the_way_and_stale_vectors_are_warned_of():
    changed, stale = WIDE.copy(), WIDE.copy()
    changed.iloc[50:80, 2:] *= 1000
    stale.iloc[50:60, 2:] = VALUES[49]
    assert "50 times on 2 days (FX 2024-03-11" in backtested(changed).warnings[0]
    assert "day before on 10 days (FX 2024-03-11" in backtested(stale).warnings[0]


def test_one_desk_in_other_units_is_not_told_to_scale_them_all():
    changed = WIDE.copy()
    changed.iloc[:DAYS, 2:] /= 1000
    assert "in FX. If they are in other units, correct the file" in backtested(changed).warnings[0]


@pytest.mark.parametrize(
    ("vectors", "count", "message"),
    [
        (WIDE.sort_index(axis=1), COUNT, "Sort the columns"),
        (LONG, COUNT, "a column headed weight"),
        (WIDE, 5, "5 weights for 120 scenarios"),
    ],
)
def test_weights_that_cannot_be_placed_are_refused(vectors, count, message):
    with pytest.raises(tc.TailcheckError, match=message):
        backtested(vectors, scenario_weights=np.ones(count))


WHOLE = pd.concat([WIDE.iloc[:, :2], (10 * WIDE.iloc[:, 2:]).round()], axis=1)
TENFOLD = PNL.assign(pnl=10 * PNL["pnl"])


def grouped(frame=WHOLE):
    """1234 as the text 1.234, which another country reads as a number near one."""
    return frame.map(lambda x: f"{x:,.0f}".replace(",", ".") if isinstance(x, float) else x)


GROUPED = {
    "wide": lambda: csv(grouped(), sep=";"),
    "long": lambda: csv(grouped(WHOLE.melt(["date", "desk"], None, "scenario", "pnl")), sep="\t"),
    "workbook": lambda: workbook(grouped()),
    "frame": grouped,
}


@pytest.mark.parametrize("form", GROUPED)
def test_a_point_that_may_group_thousands_is_not_guessed(form):
    with pytest.raises(tc.TailcheckError, match=r"(?s)--decimal comma.*--decimal point"):
        backtested(GROUPED[form](), TENFOLD)
    settled = backtested(GROUPED[form](), TENFOLD, decimal="comma")
    assert numbers(settled) == numbers(backtested(WHOLE, TENFOLD))


@pytest.mark.parametrize("separator", ",;")
def test_one_number_settles_the_mark_for_every_piece_of_the_file(separator):
    written = grouped()
    written.loc[3, "s7"] += ",0"
    results = backtested(csv(written, sep=separator), TENFOLD)
    assert numbers(results) == numbers(backtested(WHOLE, TENFOLD))


def test_a_mark_that_is_shown_too_late_is_refused():
    written = grouped()
    written.loc[2 * DAYS - 1, "s7"] = "12,5"
    with pytest.raises(tc.TailcheckError, match=r"'12,5'.*have a decimal point"):
        backtested(csv(written), TENFOLD)


def test_a_desks_code_does_not_settle_the_mark():
    renamed = {"desk": {"FX": "1.5", "Rates": "1.6"}}
    with pytest.raises(tc.TailcheckError, match="--decimal comma"):
        backtested(csv(grouped().replace(renamed), sep=";"), TENFOLD.replace(renamed))


def test_points_in_a_list_are_refused_where_the_mark_is_a_comma():
    lists = WIDE[["date", "desk"]].assign(vector=grouped().iloc[:, 2:].agg("; ".join, axis=1))
    with pytest.raises(tc.TailcheckError, match="no thousands separators"):
        backtested(lists, TENFOLD, decimal="comma")


def test_weights_whose_mark_is_unsettled_are_refused():
    Path("weights.txt").write_text("1.250\n750\n" * (COUNT // 2))
    with pytest.raises(tc.TailcheckError, match=r"row 1.*--decimal"):
        backtested(WIDE, scenario_weights="weights.txt")
    settled = backtested(WIDE, scenario_weights="weights.txt", decimal="comma")
    expected = backtested(WIDE, scenario_weights=[1250, 750] * (COUNT // 2))
    assert numbers(settled) == numbers(expected)


def test_a_desks_code_stays_text_in_a_workbook():
    renamed = {"desk": {"FX": "007", "Rates": "7"}}
    pnl, wide = PNL.replace(renamed), WIDE.replace(renamed)
    assert numbers(backtested(workbook(wide), pnl)) == numbers(backtested(wide, pnl))
