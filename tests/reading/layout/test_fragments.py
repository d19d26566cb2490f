"""Words beside a measure that are no name."""

import numpy as np
import pytest
from scipy import stats

import tailcheck as tc
from tailcheck._registry.configuration import configuration_of
from tailcheck._registry.sections import InputOptions
from tests.support import normal_model, read, registry

BASE = normal_model(300)[["date", "pnl", "var_99"]]
HPL = BASE["pnl"] + np.random.default_rng(1).normal(0, 0.2, 300)
PITS = {"actual": stats.norm.cdf(-BASE["pnl"]), "hypothetical": stats.norm.cdf(-HPL)}


def dataset(frame, **options):
    declared = configuration_of(registry()).plugins.values("column")
    return read(frame, InputOptions(**options), declared)


@pytest.mark.parametrize("headers", [("pit_actual", "pit_hypothetical"), ("APL PIT", "HPL PIT")])
@pytest.mark.parametrize(
    ("change", "options", "kind"),
    [
        (lambda frame: frame, {}, "actual"),
        (lambda frame: frame, {"columns": {"pnl": "HPL"}}, "hypothetical"),
        (lambda frame: frame.drop(columns="pnl"), {"columns": {"pnl": "HPL"}}, "hypothetical"),
    ],
)
def test_the_pit_is_that_of_the_pnl_that_is_tested(headers, change, options, kind):
    frame = change(BASE.assign(HPL=HPL, **dict(zip(headers, PITS.values(), strict=True))))
    data = dataset(frame, **options)
    assert data.portfolios == ["series"]
    assert data.columns[tc.Input.pit()] == pytest.approx(PITS[kind])
    assert data.columns[tc.Input.loss()] == pytest.approx(
        -(BASE["pnl"] if kind == "actual" else HPL)
    )
    assert data.warnings == []


def test_numbered_models_and_volatilities_stay_so():
    models = BASE[["date", "pnl"]].assign(**{f"VaR_m_{n}": 2.5 - n / 20 for n in range(1, 6)})
    assert len(dataset(models, var_level=0.99).portfolios) == 5
    two = BASE[["date", "pnl"]].assign(sigma1=1.1, sigma2=0.9)
    data = dataset(two, distribution="normal")
    assert data.columns[tc.Input.var(0.99)][data.offsets[:-1]] == pytest.approx(
        stats.norm.ppf(0.99) * np.array([1.1, 0.9])
    )


def test_a_volatility_comes_before_a_variance_unless_that_is_mapped():
    frame = BASE[["date", "pnl"]].assign(vol=1.1, variance=0.81, realised_variance=4.0)
    for options, width in (({}, 1.1), ({"columns": {"variance": "variance"}}, 0.9)):
        data = dataset(frame, distribution="normal", **options)
        assert data.columns[tc.Input.var(0.99)] == pytest.approx(width * stats.norm.ppf(0.99))


def test_flags_join_their_var_and_those_of_es_are_left():
    passed = (-BASE["pnl"] > BASE["var_99"]).astype(int)
    frame = BASE.rename(columns={"var_99": "VaR_hs_99"}).assign(breach_hs=passed, cvar_breach=0)
    data = dataset(frame, var_level=0.99)
    assert (len(data.portfolios), data.warnings) == (1, [])
    assert data.columns[tc.Input.hits(0.99)].tolist() == passed.tolist()


@pytest.mark.parametrize(
    ("header", "sign"),
    [
        *(
            (each, -1)
            for each in ("Gain/(Loss)", "gain_loss", "Trading revenue (loss)", "Win/Loss")
        ),
        *((each, 1) for each in ("neg_return", "Negative log return", "Fixed Income loss")),
    ],
)
def test_the_words_beside_loss_or_return_may_turn_its_sign(header, sign):
    data = dataset(BASE.rename(columns={"pnl": header}))
    assert data.columns[tc.Input.loss()] == pytest.approx(sign * BASE["pnl"])


def test_a_header_with_both_signs_is_not_taken_in_silence():
    (warning,) = dataset(BASE.rename(columns={"pnl": "Loss/Profit"})).warnings
    assert "--column pnl=Loss/Profit" in warning


def test_each_desk_in_wide_form_gets_the_pit_of_its_actual_pnl():
    frame = BASE.set_axis(["date", "FX APL", "FX VaR 99"], axis=1).assign(**{"FX HPL": HPL})
    data = dataset(frame.assign(**{f"FX PIT {kind}": pit for kind, pit in PITS.items()}))
    assert data.portfolios == ["FX"]
    assert data.columns[tc.Input.pit()] == pytest.approx(PITS["actual"])


def test_p_values_for_each_pnl_wait_for_their_direction():
    frame = BASE.assign(HPL=HPL, **{f"{kind} p-value": 1 - pit for kind, pit in PITS.items()})
    assert "--pit-direction pnl" in dataset(frame).warnings[0]
    turned = dataset(frame, pit_direction="pnl")
    assert turned.columns[tc.Input.pit()] == pytest.approx(PITS["actual"])
