"""`compare` on files as people have them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import tailcheck as tc
from tailcheck_scores import Lopez, Pinball
from tests.comparison_peers import MODELS, frame_of
from tests.support import DATA, EXAMPLES, ROOT, compare, in_full, normal_model, run, strict_json

FORECASTS = ["var_975", "var_99", "es_975"]
QUICK = ("--battery", "classic", "--simulations", "199")


def multiples(days=600, seed=0, **factors):
    """Models that are multiples of the true forecasts."""
    base = normal_model(days, seed).drop(columns="pit")
    parts = [
        base.assign(model=name, **factor * base[FORECASTS]) for name, factor in factors.items()
    ]
    return pd.concat(parts, ignore_index=True)


def numbers(found):
    return [each.mean_score for each in found.models] + [each.p_value for each in found.pairs]


def test_the_five_models_of_the_sp500():
    found = compare(MODELS)
    assert [(each.model, each.rank, each.violations) for each in found.models] == [
        ("ewma_t", 1, 29),
        ("fhs", 2, 13),
        ("ewma_normal", 3, 43),
        ("hs250", 4, 26),
        ("normal500", 5, 55),
    ]
    assert {(each.score, each.level, each.days) for each in found.models} == {
        ("pinball", 0.99, 1500)
    }
    others = {each["score"]: each for each in found.models[1].other_scores}
    assert (others["log-var"]["rank"], others["fz0"]["level"]) == (1, 0.975)
    assert not others["lopez"]["consistent"]
    assert [each.model for each in found.models if each.beaten] == ["hs250", "normal500"]
    assert all(each.in_confidence_set for each in found.models)
    assert str(found).splitlines()[2:4] == [
        "On these days hs250 and normal500 were worse. ewma_t, fhs and ewma_normal cannot be told "
        "apart.",
        "Which is better in the long run, these data cannot say.",
    ]


def test_each_verdict_is_that_of_a_run():
    alone = {each.series: each for each in run(MODELS, battery="default").verdicts}
    found = compare(MODELS, battery="default", simulations=199)
    for model in found.models:
        verdict = alone[model.model]
        assert (model.verdict_p_value, model.findings) == (verdict.p_value, [*verdict.findings])


def test_a_clear_winner_that_is_itself_wrong():
    found = compare(multiples(low=0.7, lower=0.3))
    assert [(m.model, m.in_confidence_set) for m in found.models] == [
        ("low", True),
        ("lower", False),
    ]
    assert {p.model: p.zone for p in found.pairs} == {"low": "green", "lower": "red"}
    assert found.models[1].confidence_p_value == found.pairs[0].p_value
    assert "On these days low was the best, and lower was worse." in str(found)
    assert "In the long run too, lower is worse." in str(found)
    assert "the best of them is still wrong" in str(found)


def test_against_one_model():
    found = compare(multiples(right=1, near=0.5, far=0.1), against="near")
    assert [(p.model, p.against, p.zone) for p in found.pairs] == [
        ("right", "near", "green"),
        ("far", "near", "red"),
    ]
    assert "on these days, right was better than near; far was worse than near" in str(found)


@pytest.mark.parametrize("score", ["lopez", "sarma-regulatory", "sarma-firm:cost=1e-9"])
def test_an_inconsistent_score_ranks_and_decides_nothing(score):
    found = compare(multiples(right=1, absurd=50), score=score)
    assert [(m.model, m.in_confidence_set) for m in found.models] == [
        ("absurd", None),
        ("right", None),
    ]
    assert found.pairs == []
    assert "decides nothing. For a decision" in in_full(found)


@pytest.mark.parametrize("score", ["pinball", "log-var", "fz0", "sqrt-es"])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_currency_unit_changes_no_decision(score, unit):
    frame = pd.read_csv(MODELS).query("date < '2009'")
    scaled = frame.assign(**unit * frame[["pnl", *FORECASTS]])
    first, second = (compare(each, score=score, battery="basel") for each in (frame, scaled))
    assert [p.p_value for p in first.pairs] == pytest.approx([p.p_value for p in second.pairs])


def test_every_layout_gives_one_result(tmp_path):
    frames = {name: frame_of(name)[["date", "pnl", "var_99"]] for name in ("fhs", "hs250")}
    long = pd.concat([frame.assign(model=name) for name, frame in frames.items()])
    pnl = frames["fhs"][["date", "pnl"]]
    wide = pnl.assign(**{f"VaR99 {n}": -frame["var_99"].to_numpy() for n, frame in frames.items()})
    for folder in ("whole", "apart"):
        (tmp_path / folder).mkdir()
    pnl.to_csv(tmp_path / "apart/profit.csv", index=False)
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"whole/{name}.csv", index=False)
        frame.drop(columns="pnl").to_csv(tmp_path / f"apart/{name}.csv", index=False)
    expected = compare(long)
    layouts = [
        wide,
        long.rename(columns={"model": "series"}),
        tmp_path / "whole",
        tmp_path / "apart",
    ]
    for layout in (*layouts, list(frames.values()), frames):
        found = compare(layout)
        assert numbers(found) == numbers(expected)
        assert tc.verify(found, layout).agrees
    assert "so each was taken for one model" in in_full(compare(tmp_path / "apart"))


def test_only_shared_days_count_and_a_gap_is_named():
    frame = multiples(a=1, b=1.2)
    gapped = frame.drop(index=[*range(600, 700), 900])
    found = compare(gapped)
    shared = frame[frame["date"].isin(gapped.query("model == 'b'")["date"])]
    assert numbers(found) == numbers(compare(shared))
    assert {each.model: (each.days, each.verdict_days) for each in found.models} == {
        "a": (499, 600),
        "b": (499, 499),
    }
    assert any("without 1 day (2021-02-24), for which b has no" in w for w in found.warnings)
    assert {each.days for each in compare(gapped, last=100).models} == {100}


def missing_by_model(found):
    return {each.model: each.days_missing for each in found.models}


def test_a_model_that_stops_early_lacks_those_days():
    found = compare(DATA / "feeds/08_compare_model_stops.csv", battery="basel")
    assert missing_by_model(found) == {"low": 50, "steady": 0}
    words = "without 50 days (2025-10-08 to 2025-12-16), since low stops early"
    assert any(words in each for each in found.warnings)
    assert "low has no data on 50 days, which may flatter it" in str(found)


@pytest.mark.parametrize(
    ("options", "missing"),
    [({}, 120), ({"start": "2020-03-25"}, 60), ({"end": "2021-12-31"}, 100), ({"last": 50}, 20)],
    ids=str,
)
def test_a_late_start_and_an_early_end_count_within_the_days_asked_for(options, missing):
    found = compare(
        multiples(a=1, b=1.2).drop(index=[*range(600, 700), *range(1180, 1200)]), **options
    )
    assert missing_by_model(found) == {"a": 0, "b": missing}
    assert any("since b starts late" in each for each in found.warnings) == (missing > 20)


def test_a_challengers_history_is_not_a_late_start():
    assert set(missing_by_model(compare(multiples(a=1), challenger="ewma")).values()) == {0}


def test_a_model_that_is_silent_on_its_worst_days_does_not_win_unseen():
    frame = multiples(honest=1, silent=0.7)
    frame.loc[(frame["model"] == "silent") & (-frame["pnl"] > frame["var_99"]), "var_99"] = np.nan
    loss = -frame["pnl"][:600]
    hidden, shared = ((loss > factor * frame["var_99"][0]).sum() for factor in (0.7, 1))
    found = compare(frame)
    assert (found.models[0].model, found.models[0].days_missing) == ("silent", hidden)
    assert f"silent has no data on {hidden} days, which may flatter it" in str(found)
    assert any(f"On {shared} of them another model had a violation" in w for w in found.warnings)


def test_challengers_alone_on_a_desk_that_opens_late():
    pnl = frame_of("fhs")[["date", "pnl"]]
    late = pnl.assign(pnl=pnl["pnl"].where(np.arange(1500) >= 400, 0))
    found = compare(late, challenger=["ewma", "historical"], level=0.95)
    assert {(m.model, m.days) for m in found.models} == {("ewma", 850), ("historical", 850)}


def changed(frame, rows, **columns):
    frame = frame.copy()
    for name, change in columns.items():
        frame.loc[rows, name] = change(frame.loc[rows, name])
    return frame


TWO = multiples(a=1, b=1.2)
OF_B = TWO["model"] == "b"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (changed(TWO, [610], pnl=lambda x: x + 1), {}, "different P&L on 1 day: on 2020-01-15"),
        (changed(TWO, OF_B, pnl=lambda x: -x), {}, "a and b have a different P&L"),
        (multiples(a=1, b=1), {}, r"a, b have identical forecasts \(var_99\)"),
        (TWO.drop(index=range(300, 900)), {}, "no day in common.*a has 300 days from 2020-01-01"),
        (TWO, {"last": 10}, "only 10 days in common within the selection"),
        (TWO, {"start": "2030-01-01"}, "no day in common within the selection"),
        (
            changed(TWO, [605], var_99=lambda x: 0),
            {"score": "log-var"},
            "only a VaR above 0, and cannot score b on 1 day: on 2020-01-08 it has var_99 = 0",
        ),
        (changed(TWO, [3], es_975=lambda x: 0), {"score": "fz0"}, "only an ES above 0"),
        (TWO.drop(columns="var_975"), {"score": "fz0"}, "needs a VaR and an ES at one level"),
        (TWO, {"level": 0.95}, "needs a VaR at 95% from every model, and a has var_975"),
        (TWO, {"level": 99}, "write 0.99"),
        (TWO, {"against": "c"}, "has no model 'c'"),
        (TWO, {"models": ["a", "bb"]}, "Did you mean 'b'"),
        (TWO, {"score": "pinbal"}, "Did you mean 'pinball'"),
        (TWO, {"rolling": 250}, "no rolling windows"),
        (multiples(a=1), {}, "only one model. .* add --challenger ewma"),
        (multiples(260, a=1), {"challenger": "ewma"}, "--challenger ewma:window=52"),
        (
            normal_model()[["date", "pit"]],
            {"challenger": "ewma"},
            "from the P&L, and there is none",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, options, message):
    with pytest.raises(tc.TailcheckError, match=message):
        compare(data, **options)


def test_a_pnl_with_fewer_digits_is_the_same_pnl():
    found = compare(changed(TWO, OF_B, pnl=lambda x: x.round(3)))
    assert numbers(found) == numbers(compare(TWO))
    assert any("taken for rounding" in each for each in found.warnings)


def test_a_copy_shares_a_rank_and_changes_nothing_else():
    found, without = compare(multiples(a=1, copy=1, low=0.6)), compare(multiples(a=1, low=0.6))
    assert [each.rank for each in found.models] == [1, 1, 3]
    assert found.models[2].confidence_p_value == without.models[1].confidence_p_value
    assert (found.pairs[0].statistic, found.pairs[0].zone) == (None, "yellow")
    assert any("a, copy have identical forecasts" in each for each in found.warnings)
    strict_json(found.to_json())


@pytest.mark.parametrize("score", ["pinball", "fz0"])
def test_a_constant_difference_has_no_textbook_statistic(score):
    pnl = np.random.default_rng(0).uniform(-1, 1, 250)
    columns = {"pnl": pnl, "a_var_99": 2.1, "a_es_99": 2.6, "b_var_99": 3.3, "b_es_99": 3.7}
    found = compare(columns, score=score, battery="basel")
    for pair in found.pairs:
        assert (pair.statistic_textbook, pair.p_value_textbook) == (None, None)
        assert max(abs(pair.statistic), abs(pair.statistic_period)) < 5
    assert [each.confidence_p_value_textbook for each in found.models] == [1, 1]


def test_a_difference_that_is_nearly_constant_prints_no_long_number():
    pnl, wobble = np.random.default_rng(0).uniform(-1, 1, (2, 250))
    found = compare({"pnl": pnl, "a_var_99": 2.1, "b_var_99": 3.3 + 1e-6 * wobble}, battery="basel")
    assert "red (> 999)" in in_full(found)


def test_a_book_is_summarised_and_a_desk_that_fails_is_named():
    desks = {
        "rates": multiples(seed=1, new=1, old=0.4),
        "credit": multiples(seed=2, new=1, old=0.4),
        "fx": multiples(seed=3, new=0.4, old=1),
        "equity": multiples(seed=4, new=1),
    }
    book = pd.concat([frame.assign(desk=name) for name, frame in desks.items()])
    found = compare(book)
    assert [
        (s.model, s.portfolios, s.ranked_first, s.in_confidence_set) for s in found.summary
    ] == [
        ("new", 3, 2, 2),
        ("old", 3, 1, 1),
    ]
    assert [each.beaten for each in found.summary] == [1, 2]
    assert "On these days old was worse on 2 of the 3 desks and new on 1." in str(found)
    assert list(found.not_compared) == ["equity"]
    assert "\nNot compared: equity.\n" in str(found)
    assert numbers(compare(book, portfolios="fx")) == numbers(compare(desks["fx"]))


def test_a_large_book_lists_only_the_desks_on_which_a_model_is_worse():
    factors = {f"desk {n}": 1.01 for n in range(15)} | {"odd": 0.1}
    book = [multiples(60, new=1, old=old).assign(desk=name) for name, old in factors.items()]
    shown = str(compare(pd.concat(book), battery="basel"))
    assert ("\nodd " in shown, "\ndesk 1" in shown) == (True, False)
    assert "On the other 15, no model is shown to be worse." in shown


def test_a_challenger_is_the_forecasters_own_model():
    own = frame_of("hs250")
    found = compare(own, challenger=["ewma", "historical:window=100"], battery="default")
    by_name = {each.model: each for each in found.models}
    assert {each.days for each in found.models} == {1250}
    for name in ("ewma", "historical:window=100"):
        made = tc.forecast(own[["date", "pnl"]], model=name, levels=[0.975, 0.99])
        loss, var = -made["pnl"][-1250:], made["var_99"][-1250:]
        pinball = np.mean(((loss <= var) - 0.99) * (var - loss))
        assert by_name[name].mean_score == pytest.approx(pinball)
        assert by_name[name].verdict_p_value == run(made).verdicts[0].p_value
    assert not by_name["internal"].is_challenger


def test_days_before_the_selection_are_a_challengers_history():
    found = compare(frame_of("fhs").assign(model="ewma"), challenger="ewma", last=250)
    assert {(m.model, m.days) for m in found.models} == {("ewma", 250), ("ewma (challenger)", 250)}


def test_under_a_horizon_a_challenger_sees_nothing_of_its_own_days():
    frame = pd.read_csv(EXAMPLES / "sp500_margin.csv")
    found = compare(frame, horizon=10, var_level=0.99, challenger="historical")
    loss = -frame["10-day P&L"]
    var = loss.rolling(250).quantile(0.99).shift(10)
    (challenger,) = [each for each in found.models if each.is_challenger]
    assert (challenger.days, challenger.violations) == (var.count(), (loss > var).sum())
    assert challenger.mean_score == pytest.approx((((loss <= var) - 0.99) * (var - loss)).mean())


def test_a_horizon_widens_the_test():
    frame = pd.read_csv(EXAMPLES / "sp500_margin.csv")[-250:]
    models = {"pnl": frame["10-day P&L"], "a_var_99": frame["Initial margin"]}
    models["b_var_99"] = 2 * models["a_var_99"]
    daily, overlapping = (compare(models, horizon=each).pairs[0] for each in (1, 10))
    assert (daily.bandwidth, overlapping.bandwidth) == (32, 40)
    assert overlapping.standard_error > 1.5 * daily.standard_error


def test_overlapping_rows_get_only_the_long_runs_answer():
    frame = pd.read_csv(EXAMPLES / "sp500_margin.csv")[-600:]
    options = {"horizon": 10, "var_level": 0.99, "challenger": "historical", "battery": "basel"}
    found = compare(frame, by="year", **options)
    assert {each.beaten for each in (*found.models, *found.summary, *found.periods)} == {None}
    assert {(each.statistic_period, each.p_value_period) for each in found.pairs} == {(None, None)}
    assert "\nIn the long run " in str(found)
    assert "better on these days does not apply to rows that overlap." in str(found)


def test_an_institutions_own_score():
    class Doubled(Pinball):
        name = "doubled"

        def compute(self, sample, level):
            return 2 * super().compute(sample, level)

    class Boastful(Lopez):
        name, consistent = "boastful", True

    class Broken(tc.Score):
        name = "broken"

        def compute(self, sample, level):
            raise KeyError("limit")

    registry = tc.Registry(ROOT / "registry.yaml")
    registry.register(Doubled, Boastful, Broken)
    found = compare(TWO, score="doubled", registry=registry)
    assert found.pairs[0].p_value == pytest.approx(compare(TWO).pairs[0].p_value)
    assert any("score 'broken' raised KeyError" in each for each in found.warnings)
    assert tc.verify(compare(TWO), TWO, registry=registry).agrees
    with pytest.raises(tc.TailcheckError, match="'boastful' says that it is consistent"):
        compare(TWO, score="boastful", registry=registry)


def test_the_options_may_stand_in_the_registry(tmp_path):
    path = tmp_path / "registry.yaml"
    path.write_text("version: 1\ncompare: {score: fz0, challenger: ewma, against: ewma, models: a}")
    (pair,) = (found := compare(TWO, registry=path)).pairs
    assert (found.models[0].score, pair.model, pair.against) == ("fz0", "a", "ewma")
    assert compare(TWO, registry=path, score="log-var").models[0].score == "log-var"


def test_the_command_saves_and_verifies(command, tmp_path):
    data, saved = DATA / "files/level_after_model.csv", tmp_path / "result.json"
    challenger = ("--challenger", "ewma:window=50")
    assert command("compare", data, *challenger, "--level", "0.95", *QUICK, "-o", saved).status == 0
    stored = strict_json(saved.read_text())
    assert {"portfolio", "model", "score", "level", "mean_score", "rank"} < stored["models"][
        0
    ].keys()
    assert tc.Comparison.load(saved).to_json() == saved.read_text()
    assert "The result agrees" in command("verify", saved, data).out
    assert "is a comparison of models" in command("diff", saved, saved).err

    stored["pairs"][0]["zone"] = "green"
    stored["models"][0]["mean_score"] *= 1.001
    saved.write_text(json.dumps(stored))
    done = command("verify", saved, data)
    assert done.status == 1
    assert "zone was 'green'" in done.out
    assert "mean_score was" in done.out
    del stored["provenance"]["compare"]
    saved.write_text(json.dumps(stored))
    assert "damaged provenance" in command("verify", saved, data).err


def test_names_stay_text_in_every_form(command, tmp_path):
    path = tmp_path / "data.csv"
    multiples(**{"=1+1": 1, "\x1b[31m": 1.3}).to_csv(path, index=False)
    assert "\x1b" not in command("compare", path, *QUICK).out
    listed = command("compare", path, *QUICK, "--format", "csv").out
    assert "'=1+1" in set(pd.read_csv(io.StringIO(listed))["model"])
    assert command("compare", path, *QUICK, "-o", tmp_path / "out.xlsx").status == 0
    sheets = pd.read_excel(tmp_path / "out.xlsx", None, engine="calamine")
    assert "=1+1" in set(sheets["Pairs"]["against"])
    assert command("compare", path, *QUICK, "--report", path).status == 2
