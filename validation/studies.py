"""The size and power tables of the manual: `make studies`, or give some studies' names."""

import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import tailcheck as tc
from tailcheck._registry.registry import configuration_of
from validation import regressions
from validation.comparisons import (
    AROUND_THE_TRUTH,
    EQUAL,
    FIVE_EQUAL,
    UNEQUAL,
    Market,
    any_dropped,
    told_apart,
)
from validation.horizons import DESIGNS
from validation.sound_models import (
    CALENDARS,
    FAULTY,
    SOUND,
    forecast_by,
    ragged_panel,
    scenario_model,
    verdicts,
    without,
)

WORKERS = os.cpu_count() or 1
ALTERNATIVES = {
    "risk 15% understated": "normal:scale=1.15",
    "thin tails": "t5",
    "skew": "skewed-normal:gamma=1.333",
    "neglected volatility": "vt-arma",
}


# One fixed set of null draws puts the rows of a table of power on the same footing.
FIXED = {"simulations": 9999}
BOTH_VARS = ("loss", "var_975", "var_99")


class SomeColumns(tc.Scenario):
    """Another scenario, as a file with only these columns would show it."""

    whole: tc.Scenario
    columns: tuple[str, ...]

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        sample = self.whole.simulate(size=size, days=days, rng=rng)
        return tc.Sample({name: sample.column(name) for name in self.columns})


def rates(
    scenarios: dict[str, Any],
    days: Sequence[int],
    replications: int,
    columns: tuple[str, ...] = (),
    **options: Any,
) -> pd.DataFrame:
    """Rejection rates in percent: a row for each test, a column for each scenario and size."""
    if columns:
        wholes = {
            name: configuration_of(tc.Registry()).component("scenario", s)[1]
            for name, s in scenarios.items()
        }
        scenarios = {
            name: SomeColumns(whole=whole, columns=columns) for name, whole in wholes.items()
        }
    study = tc.power(
        scenario=list(scenarios.values()),
        days=days,
        replications=replications,
        workers=WORKERS,
        **options,
    ).to_frame()
    labels = dict(zip(study["scenario"].unique(), scenarios, strict=True))
    study["column"] = [
        f"{labels[s]}, {n:,}" for s, n in zip(study["scenario"], study["days"], strict=True)
    ]
    study = study.dropna(subset="rejection_rate")
    if options.get("p_value") == "asymptotic":
        study = study[study["method"].isin(["asymptotic", "holm"])]
    return 100 * study.pivot_table("rejection_rate", "id", "column", sort=False)


def show(title: str, table: pd.DataFrame, digits: int = 1) -> None:
    print(f"\n### {title}\n\n| | {' | '.join(table.columns)} |\n|---|{'---:|' * table.shape[1]}")
    for name, row in table.iterrows():
        print(f"| {name} | {' | '.join('' if np.isnan(v) else f'{v:.{digits}f}' for v in row)} |")


def standard_tests(battery: str) -> list[dict[str, Any]]:
    study = tc.power(battery=battery, scenario="normal", replications=1, p_value="asymptotic")
    return list(study.provenance["battery"]["tests"])


def sizes() -> None:
    """Every test on 10,000 correct models, with finite-sample and with asymptotic p-values."""
    batteries = ("default", "classic", "spectral", "multinomial", "independence", "shortfall")
    others = [
        *("tuff", "haas", {"id": "binomial, Wald", "test": "binomial", "method": "wald"}),
        *(
            {"id": f"{name}, cc", "test": name, "hypothesis": "cc"}
            for name in ("weibull", "gmm", "mcs", "geometric", "haas")
        ),
    ]
    designs = {name: {"battery": name} for name in batteries} | {"others": {"tests": others}}
    tables = []
    for name, design in designs.items():
        finite, asymptotic = (
            rates({kind: "normal"}, [250, 1000], 10_000, p_value=kind, **design)
            for kind in ("finite-sample", "asymptotic")
        )
        tables.append(finite.join(asymptotic).rename({"verdict": f"**verdict of {name}**"}))
    table = pd.concat(tables).drop("**verdict of others**")
    show("Size", table[~table.index.duplicated()])


def verdict() -> None:
    """The default battery's verdict against Holm's, and against Kupiec plus Christoffersen."""
    designs = {
        "default, min-P": {"battery": "default"},
        "default, Holm": {"battery": "default", "verdict": "holm"},
        "default without PITs, min-P": {"columns": BOTH_VARS},
        "default without PITs, Holm": {"columns": BOTH_VARS, "verdict": "holm"},
        "default on 99% VaR alone, min-P": {"columns": ("loss", "var_99")},
        "Kupiec and Christoffersen, Holm": {"tests": ["kupiec", "markov"], "verdict": "holm"},
        "Christoffersen's cc test alone": {"tests": ["markov:hypothesis=cc"]},
    }
    for days in (250, 1000):
        rows = {
            name: rates(
                {"correct": "normal"} | ALTERNATIVES, [days], 10_000, **FIXED, **design
            ).loc["verdict"]
            for name, design in designs.items()
        }
        show(f"Power of the verdict on {days:,} days", pd.DataFrame(rows).T)


def candidates() -> None:
    """The tests of the default battery beside those that were left out."""
    others = [
        "nass",
        "ZU:window=wide",
        "DQ",
        "markov",
        "weibull",
        "mcs",
        "geometric",
        "extremal-gaps",
    ]
    tests = [
        *standard_tests("default"),
        *others,
        {"id": "extremal-blocks, block 40", "test": "extremal-blocks"},
    ]
    show(
        "Power of single tests",
        rates(ALTERNATIVES, [250, 1000], 4000, tests=tests, verdict="holm", **FIXED).drop(
            "verdict"
        ),
        0,
    )


class UnderstatedShortfall(tc.Scenario):
    """VaR is right, but the excess over it is `factor` times what the forecast says."""

    name = "understated-shortfall"
    factor: float = 1.5
    level: float = 0.975

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> tc.Sample:
        from scipy.special import ndtr

        ideal = tc.Sample.ideal(size=size, days=days, rng=rng)
        loss = ideal.loss + (self.factor - 1) * np.maximum(ideal.loss - ideal.var(self.level), 0)
        forecasts = {"var_975": ideal.var(0.975), "es_975": ideal.es(0.975)}
        return tc.Sample({"loss": loss, "pit": ndtr(loss), **forecasts})


def shortfall() -> None:
    tests = [
        *standard_tests("shortfall"),
        {"id": "z1", "test": "acerbi-szekely", "variant": "z1"},
        {"id": "nolde-ziegel, general", "test": "nolde-ziegel", "variant": "general"},
        {"id": "nolde-ziegel, one-sided", "test": "nolde-ziegel", "alternative": "one-sided"},
        {"id": "e-backtest, VaR", "test": "e-backtest", "measure": "var"},
    ]
    scenarios = {
        "correct": "normal",
        "risk 15% understated": "normal:scale=1.15",
        "excess 50% understated": UnderstatedShortfall(),
        "right t5 forecast": "t5:forecaster=oracle",
    }
    table = rates(scenarios, [250, 1000], 10_000, tests=tests, verdict="holm", **FIXED).drop(
        "verdict"
    )
    bootstrap = {"id": "mcneil-frey, bootstrap", "test": "mcneil-frey", "null_model": "bootstrap"}
    resampled = rates(scenarios, [250, 1000], 4000, tests=[bootstrap], simulations=499).drop(
        "verdict"
    )
    show("Size and power of the shortfall tests", pd.concat([table, resampled]))


def panels() -> None:
    """Ten portfolios at 99%, by their same-day correlation."""
    correlations = {f"{value}": f"panel:correlation={value}" for value in (0, 0.3, 0.6, 0.9)}
    fitted = [
        {"id": f"{name}, cc", "test": name, "hypothesis": "cc"}
        for name in ("cusum", "dependence", "portmanteau")
    ]
    for kind in ("finite-sample", "asymptotic"):
        table = rates(
            correlations,
            [250, 1000],
            4000,
            tests=fitted,
            simulations=1999,
            p_value=kind,
            verdict="holm",
        )
        show(f"Size of the cc tests, {kind}", table.drop("verdict"))
    resampled = [
        *({"id": name, "test": name} for name in ("cusum", "dependence", "portmanteau")),
        {"id": "dependence, cross", "test": "dependence", "pairs": "cross"},
        {"id": "cusum, Zhou", "test": "cusum", "bootstrap": True},
        {"id": "cusum, cc, Zhou", "test": "cusum", "bootstrap": True, "hypothesis": "cc"},
        *(
            {
                "id": f"dependence, {h}, bootstrap covariance",
                "test": "dependence",
                "hypothesis": h,
                "covariance": "bootstrap",
                "bootstrap_draws": 200,
            }
            for h in ("ind", "cc")
        ),
    ]
    two = {name: correlations[name] for name in ("0", "0.6")}
    show(
        "Size of the resampled tests",
        rates(two, [250], 2000, tests=resampled, simulations=99, verdict="holm").drop("verdict"),
    )


def _rejected(columns: dict[str, np.ndarray], **options: Any) -> float:
    found = verdicts(columns, workers=WORKERS, **options)
    return 100 * float(np.mean([bool(each.reject) for each in found]))


def _by_test(columns: dict[str, np.ndarray], **options: Any) -> pd.Series:
    """The percentage of samples that each test rejects."""
    with warnings.catch_warnings(action="ignore", category=tc.TailcheckWarning):
        found = tc.run(columns, workers=WORKERS, **options).to_frame()
    return 100 * found["reject"].eq(True).groupby(found["id"], sort=False).mean()


def sound(samples: int = 4000) -> None:
    """The default verdict on right models that are not the textbook's."""
    rows: dict[str, dict[str, float]] = {name: {} for name in SOUND}
    for days in (250, 1000):
        for name, design in SOUND.items():
            columns = design((days, samples), np.random.default_rng(0))
            rows[name][f"With PITs, {days:,}"] = _rejected(columns)
            rows[name][f"Without, {days:,}"] = _rejected(without(columns, "pit"))
            if name == "t3":
                rows.setdefault("t3, shortfall battery", {}).update(
                    {
                        f"With PITs, {days:,}": _rejected(columns, battery="shortfall"),
                        f"Without, {days:,}": _rejected(
                            without(columns, "pit"), battery="shortfall"
                        ),
                    }
                )
    show("Size on sound models", pd.DataFrame(rows).T)


def findings(samples: int = 4000) -> None:
    """How often `understates_risk` is right, and how often `var_scale` covers the truth."""
    rows: dict[str, dict[str, float]] = {name: {} for name in FAULTY}
    for days in (250, 1000):
        for name, (design, understates) in FAULTY.items():
            found = verdicts(
                design((days, samples), np.random.default_rng(0)), workers=WORKERS, **FIXED
            )
            said = [each.understates_risk for each in found if each.reject]
            rows[name][f"Rejected, {days:,}"] = 100 * len(said) / samples
            rows[name][f"Direction right, {days:,}"] = 100 * said.count(understates) / len(said)
            if scale := re.fullmatch(r"Scale ([\d.]+)", name):
                ranges = [each.var_scale[-1] for each in found]
                covered = [
                    (r["low"] or 0) <= float(scale[1]) <= (r["high"] or np.inf) for r in ranges
                ]
                rows[name][f"Covered, {days:,}"] = 100 * float(np.mean(covered))
    show("Findings", pd.DataFrame(rows).T)


def calendars(samples: int = 1000) -> None:
    """Fifty desks that do not all have the same days."""
    from tailcheck_multivariate import Cusum, Dependence, Portmanteau

    def rate(test: tc.PanelStatistic, calendar: Any, count: int, **design: float) -> float:
        rng = np.random.default_rng(0)
        panels = (ragged_panel(calendar, rng, **design) for _ in range(count))
        return 100 * float(np.mean([bool(test.run(p, simulations=59).reject) for p in panels]))

    rows = {
        name: {
            "cusum, risk up 20%": rate(Cusum(), calendar, samples, rise=1.2, correlation=0.2),
            "cusum, independent": rate(Cusum(), calendar, samples),
            "cusum": rate(Cusum(), calendar, samples, correlation=0.5),
            "dependence": rate(Dependence(), calendar, samples // 2, correlation=0.5),
            "portmanteau": rate(Portmanteau(lags=1), calendar, samples // 2, correlation=0.5),
        }
        for name, calendar in CALENDARS.items()
    }
    show("Desks with their own calendars", pd.DataFrame(rows).T)


_BOOKS_IN_A_RUN = 50
_SAMPLES_IN_A_RUN = 200


def gates(books: int = 400) -> None:
    """How often each gate fails a book of 200 desks by 250 days, with VaR at two levels."""
    names = ["reject", "understated", "fdr", "fdr-understated"]
    # The desks' correlation, and the first desk's losses as a multiple of its forecast.
    designs = {
        "All sound": (0.0, 1.0),
        "All sound, correlation 0.5": (0.5, 1.0),
        "One desk's losses twice its forecast": (0.0, 2.0),
    }
    rows = {}
    for label, (correlation, scale) in designs.items():
        rng, failed = np.random.default_rng(0), dict.fromkeys(names, 0)
        # Books are laid end to end as periods, which have their own q-values and share draws.
        for _ in range(books // _BOOKS_IN_A_RUN):
            days = 250 * _BOOKS_IN_A_RUN
            market, own = rng.standard_normal((days, 1)), rng.standard_normal((days, 200))
            loss = np.sqrt(correlation) * market + np.sqrt(1 - correlation) * own
            loss[:, 0] *= scale
            book = {"loss": loss, "var_975": stats.norm.ppf(0.975), "var_99": stats.norm.ppf(0.99)}
            with warnings.catch_warnings(action="ignore", category=tc.TailcheckWarning):
                found = tc.run(book, rolling=250, step=250, fail_on=names).gates
            for name in names:
                periods = {re.search(r", (.*?) \(", line)[1] for line in found[name]}
                failed[name] += 100 * len(periods) / books
        rows[label] = failed
    show("Books that fail each gate", pd.DataFrame(rows).T)


def auto() -> None:
    """The default verdict's power under `simulations: auto`, beside that with 9,999 draws."""
    rows = {
        str(draws): rates(ALTERNATIVES, [250], 10_000, simulations=draws).loc["verdict"]
        for draws in ("auto", 9999)
    }
    show("Power by number of draws", pd.DataFrame(rows).T)


def seeds(samples: int = 2000) -> None:
    """How often ten seeds differ on the default verdict, for a year of each series."""
    rows = {}
    for scale in (1.0, 1.15):
        loss = scale * np.random.default_rng(0).standard_normal((250, samples))
        columns = forecast_by(stats.norm(), loss)
        for draws in ("auto", 9999):
            runs = [verdicts(columns, seed=seed, simulations=draws) for seed in range(10)]
            rejects = np.array([[each.reject for each in run] for run in runs])
            is_clear = ~np.array([[each.borderline for each in run] for run in runs])
            is_outvoted = rejects != (rejects.mean(axis=0) > 0.5)
            rows[f"Scale {scale:g}, {draws}"] = {
                "Borderline": 100 * np.mean(~is_clear),
                "Seeds differ": 100 * is_outvoted.any(axis=0).mean(),
                "Outvoted and not borderline": 100 * (is_outvoted & is_clear).any(axis=0).mean(),
            }
    show("Ten seeds", pd.DataFrame(rows).T, 2)


def lone_desk(books: int = 10) -> None:
    """How often one wrong desk among 1,000 sound ones has a q-value below 0.05, on a year."""
    faults = {
        "Losses twice the forecast": lambda loss: 2 * loss,
        "Forecast twice the losses": lambda loss: loss / 2,
        "Profits twice the forecast": lambda loss: np.minimum(loss, 2 * loss),
    }
    rows: dict[str, dict[str, float]] = {name: {"auto": 0, "9999": 0} for name in faults}
    for name, fault in faults.items():
        rng = np.random.default_rng(0)
        for _ in range(books):
            loss = rng.standard_normal((250, 1001))
            loss[:, 0] = fault(loss[:, 0])
            for draws in rows[name]:
                wrong = verdicts(forecast_by(stats.norm(), loss), simulations=draws)[0]
                rows[name][draws] += 100 * (wrong.q_value < 0.05) / books
    show("One wrong desk among 1,000", pd.DataFrame(rows).T, 0)


def horizons(samples: int = 4000) -> None:
    """The default verdict on overlapping rows, each way."""
    for overlap in ("simulated", "subsamples"):
        rows: dict[str, dict[str, float]] = {name: {} for name in DESIGNS}
        for horizon, days, name in product((2, 5, 10), (250, 1000), DESIGNS):
            columns = DESIGNS[name]((days, samples), horizon, np.random.default_rng(1))
            # Laid end to end as periods of one series, the samples need no draws for q-values.
            in_turn = {column: values.T.ravel() for column, values in columns.items()}
            rate = _rejected(in_turn, horizon=horizon, overlap=overlap, rolling=days, step=days)
            rows[name][f"{horizon} days, {days:,}"] = rate
        show(f"Overlap: {overlap}", pd.DataFrame(rows).T)


def vectors(samples: int = 2000) -> None:
    """The verdicts on a P&L with nothing but its 500 scenarios a day, or its t3 law."""
    designs = {
        "Monte Carlo": ("Monte Carlo", 1.0),
        "Historical simulation": ("historical", 1.0),
        "The t3 law itself": ("law", 1.0),
        "Power: Monte Carlo, risk 25% higher": ("Monte Carlo", 1.25),
    }
    rows: dict[str, dict[str, float]] = {name: {} for name in designs}
    for battery, days, name in product(("default", "shortfall"), (250, 1000), designs):
        (kind, scale), rng, found = designs[name], np.random.default_rng(0), []
        for _ in range(samples // _SAMPLES_IN_A_RUN):
            columns, given = scenario_model(kind, (days, _SAMPLES_IN_A_RUN), 500, rng, scale)
            options: dict[str, Any] = {"vectors": given}
            if kind == "law":
                width = np.exp(0.05 * rng.standard_normal(given.shape[:2]).cumsum(axis=0))
                columns = {"pnl": width * rng.standard_t(3, width.shape), "scale": width}
                options = {"distribution": "t", "df": 3}
            # Each run has its own seed, so that no one set of null draws sways the rate.
            options |= {"battery": battery, "simulations": 999, "seed": len(found)}
            found.append(_rejected(columns, **options))
        rows[name][f"{battery}, {days:,}"] = float(np.mean(found))
    show("Vectors and laws", pd.DataFrame(rows).T)


def _markets(samples: int, *setups: str, **design: Any) -> Iterator[tuple[str, Market]]:
    """For scores with their levels, such as "pinball 0.99"."""
    for setup, days in product(setups, (250, 1000)):
        name, level = setup.split()
        score = configuration_of(tc.Registry()).component("score", name)[1]
        market = Market(score, float(level), (samples, days), np.random.default_rng(1), **design)
        yield f"{setup}, {days:,}", market


def _show_beside_textbook(title: str, rates: dict[str, dict[str, tuple[float, float]]]) -> None:
    for number, whose in enumerate(("ours", "the textbook's")):
        show(f"{title}: {whose}", pd.DataFrame(rates).map(itemgetter(number)))


def comparisons(samples: int = 4000) -> None:
    """Two models that are equally good, or of which one is the truth."""
    usual = ("pinball 0.99", "fz0 0.975")
    tables = {
        "Equal models": (
            EQUAL,
            (*usual, "log-var 0.99", "sqrt-es 0.975", "pinball 0.975", "pinball 0.95"),
            {},
        ),
        "Equal models, t3 shocks": (AROUND_THE_TRUTH, usual, {"df": 3}),
        "Equal models, ten-day rows": (AROUND_THE_TRUTH, usual, {"horizon": 10}),
        "Against the truth": (UNEQUAL, (*usual, "log-var 0.99"), {}),
    }
    for title, (pairs, setups, design) in tables.items():
        rates = {
            label: {name: told_apart(market, pair) for name, pair in pairs.items()}
            for label, market in _markets(samples, *setups, **design)
        }
        _show_beside_textbook(title, rates)


def confidence_sets(samples: int = 4000) -> None:
    """Five models that are equally good. The textbook's set is tried on an eighth as many."""
    rates = {
        label: {name: any_dropped(market, models(market)) for name, models in FIVE_EQUAL.items()}
        for label, market in _markets(samples, "pinball 0.99", "fz0 0.975")
    }
    _show_beside_textbook("Sets that lose a model", rates)


def density(samples: int = 4000) -> None:
    """The tests of the whole distribution, beside the count of violations."""
    options: dict[str, Any] = {"battery": "density", "tests": ["kupiec"], "simulations": 1999}
    scenarios = {
        "correct": "normal",
        "risk 15% understated": "normal:scale=1.15",
        "tail twice as long": UnderstatedShortfall(level=0.95, factor=2),
        "neglected volatility": "vt-arma",
    }
    show("Density tests", rates(scenarios, [250, 1000], samples, **options).drop("verdict"))
    names = ("Historical simulation, PIT = k/250", "Exact PITs with 2 decimals")
    names += ("Flat for 60 days, with a PIT of 0.5", "Monte Carlo with 2,000 scenarios")
    found = {}
    for name, days in product(names, (250, 1000)):
        columns = SOUND[name]((days, samples // 2), np.random.default_rng(0))
        found[f"{name}, {days:,}"] = _by_test(columns, battery="density", simulations=1999)
    show("Density tests on sound models", pd.DataFrame(found))


def regression(samples: int = 2000) -> None:
    """The regression tests. Those with draws for each series get few, which costs no size."""
    found = {}
    for name, days in product(regressions.DESIGNS, (250, 1000)):
        count = samples // 4 if name.startswith("Power") else samples
        columns = regressions.DESIGNS[name]((days, count), np.random.default_rng(0))
        parts = []
        for kind, draws in (("dq-regression", 99), ("logit", 1999), ("esr", 19)):
            tests = [each for each in regressions.TESTS if each["test"] == kind]
            parts.append(_by_test(columns, tests=tests, simulations=draws, verdict="holm"))
        found[f"{name}, {days:,}"] = pd.concat(parts)
    show("Regression tests", pd.DataFrame(found))


STUDIES = {
    study.__name__: study
    for study in (
        sizes,
        sound,
        findings,
        verdict,
        candidates,
        shortfall,
        panels,
        calendars,
        gates,
        auto,
        seeds,
        lone_desk,
        horizons,
        vectors,
        density,
        regression,
        comparisons,
        confidence_sets,
    )
}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
