"""Made-up data, and a registry of its own, with which to use a plugin's parts as users do."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tailcheck._api.compare import compare
from tailcheck._api.power import power
from tailcheck._api.results import Comparison, PowerResults, Results
from tailcheck._api.run import run
from tailcheck._authoring.size_checks import garch
from tailcheck._data.inputs import LOSS, PIT, PIT_TAIL, Array, Column, Input, Like
from tailcheck._data.panel import Panel
from tailcheck._data.sample import Sample
from tailcheck._interfaces.facts import Facts, Question, Ruling
from tailcheck._interfaces.models.forecasting import Scenario
from tailcheck._interfaces.models.scoring import Score
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic, Statistic
from tailcheck._registry.batteries import declared_facts, deferring_failures
from tailcheck._registry.configuration import Configuration, Registry, configuration_of

DESKS = ("Rates", "Zürich & <FX>")
_USUAL = (Input.var(0.975), Input.var(0.99), Input.es(0.975))
_QUICKLY: dict[str, Any] = {"simulations": 19, "workers": 1}


class NamedBattery(NamedTuple):
    """A battery is a plain mapping. This gives its checks a type to apply to."""

    name: str


class Count(Statistic):
    """The number of violations. The core has no test, and a run needs one."""

    name = "made-up-count"
    level: float = 0.99

    def facts(self) -> Facts:
        return Facts(inputs=[Input.hits(self.level)], null_hypothesis="They are rare enough.")

    def compute(self, sample: Sample, /) -> Array:
        return sample.violations(self.level).counts


class _Limit(Count):
    """A rule, whose result has no p-value."""

    name = "made-up-limit"

    def facts(self) -> Facts:
        inputs = [Input.hits(self.level)]
        return Facts(inputs=inputs, null_hypothesis="", question=Question.RULES, null_model=None)

    def ruling(self, values: Array, sample: Sample, /) -> Ruling:
        grounds = [f"{count:.0f} violations" for count in values]
        return Ruling(
            labels=np.where(values > 9, "red", "green"), breached=values > 9, grounds=grounds
        )


class _Skipped(Count):
    """No data have its input, so its result has no numbers."""

    name = "made-up-skipped"

    def facts(self) -> Facts:
        return Facts(inputs=[Input.named("made_up_column")], null_hypothesis="")


class _Total(PanelStatistic):
    """Its result belongs to no one desk."""

    name = "made-up-total"

    def facts(self) -> Facts:
        return Facts(null_hypothesis="They are rare enough.")

    def compute(self, panel: Panel, /) -> Array:
        return np.asarray(panel.hits.sum(axis=(1, 2)))


class _Garch(Scenario):
    """A sound model."""

    name = "made-up-garch"

    def simulate(self, *, size: int, days: int, rng: np.random.Generator) -> Sample:
        return garch(size, days, rng)


class Pinball(Score):
    """(level - 1{loss < VaR}) (loss - VaR), which the core cannot import from its plugin."""

    name = "made-up-pinball"
    consistent = True

    def compute(self, sample: Sample, level: float, /) -> Array:
        excess = sample.loss - sample.var(level)
        return np.asarray(np.maximum(level * excess, (level - 1) * excess))


def made_up_book(
    wanted: Iterable[Input] = (),
    declared: Sequence[Column] = (),
    days: int = 300,
    desks: Sequence[str] = DESKS,
) -> pd.DataFrame:
    """The usual columns, and any others that are `wanted`, for over a year.

    The models are sound but for the last desk's, so that tests have findings to put into words.
    """
    rng = np.random.default_rng(0)
    model = garch(len(desks), days, rng)
    loss, volatility = model.loss.copy(), model.var(0.99) / special.ndtri(0.99)
    loss[-1] *= 1.6
    shocks = loss / volatility
    # The wobble keeps two P&Ls, or two VaRs, from being taken for copies of each other.
    wobble, pit = rng.lognormal(0, 0.05, loss.shape), special.ndtr(shocks)
    by_likeness: dict[Like | None, Array] = {
        "pnl": -loss * wobble,
        "loss": loss * wobble,
        "var": model.var(0.99) * 1.3 * wobble,
        "forecast": volatility,
        "pit": special.ndtr(shocks * wobble),
        "flag": np.zeros(loss.shape),
        None: rng.lognormal(0, 0.5, loss.shape),
    }
    like = {each.name: each.like for each in declared}
    columns = {"pnl": -loss, PIT.name: pit}
    for each in (*_USUAL, *wanted):
        if each.level:
            forecast = Input.var(each.level) if each.kind == "hit" else each
            columns[forecast.name] = model.column(forecast.name)
        elif each not in (LOSS, PIT, PIT_TAIL) and not each.name.startswith("_"):
            columns[each.name] = by_likeness[like.get(each.name)]
    dates = pd.bdate_range("2024-01-01", periods=days).strftime("%Y-%m-%d")
    labels = {"date": np.tile(dates, len(desks)), "portfolio": np.repeat(desks, days)}
    return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})


def one_desk(book: pd.DataFrame) -> pd.DataFrame:
    return book[book["portfolio"] == DESKS[-1]].drop(columns="portfolio")


def inputs_of_tests(tests: Iterable[AnyTest | None]) -> list[Input]:
    return [each for test in tests if (facts := declared_facts(test)) for each in facts.inputs]


@dataclass
class Bench:
    """Each run is made only once a check asks for it, and then serves all the plugin's parts."""

    offers: Mapping[tuple[str, str], Any]
    """They need not be installed. If they are, these take their place."""

    allowed: Sequence[str] | None
    folder: Path

    @cached_property
    def registry(self) -> Registry:
        """Of the user's registry.yaml it has only the allow-list. The rest is about their data."""
        path = self.folder / "registry.yaml"
        allowed = {} if self.allowed is None else {"allow_plugins": list(self.allowed)}
        path.write_text(json.dumps({"version": 1, **allowed}), encoding="utf-8")
        registry = Registry(path)
        plugins = configuration_of(registry).plugins
        for (kind, name), part in self.offers.items():
            installed = plugins.of_kind(kind).get(name)
            owner = installed.plugin if installed else "local"
            plugins.add(owner, plugins.versions.get(owner, "unpackaged"), {(kind, name): part})
        return registry

    @property
    def configuration(self) -> Configuration:
        return configuration_of(self.registry)

    def book(self, wanted: Iterable[Input] = (), desks: Sequence[str] = DESKS) -> pd.DataFrame:
        return made_up_book(wanted, self.configuration.plugins.values("column"), desks=desks)

    def run(self, data: Any, *tests: Any, **options: Any) -> Results:
        return run(data, tests=tests, registry=self.registry, **_QUICKLY | options)

    def compare(self, data: pd.DataFrame, **options: Any) -> Comparison:
        """The data's own model against a higher and a lower one."""
        forecasts = data.filter(regex="^(var|es)_")
        models = {f"x{n}": data.drop(columns="pit").assign(**n * forecasts) for n in (1, 0.7, 1.5)}
        options = {"score": Pinball(), "battery": [Count()], **_QUICKLY, **options}
        return compare(models, registry=self.registry, **options)

    def power(self, scenario: Any, *tests: Any) -> PowerResults:
        design = {"days": 250, "replications": 4, **_QUICKLY}
        return power(scenario=scenario, tests=tests, registry=self.registry, **design)

    @cached_property
    def runs(self) -> dict[str, Results]:
        """Of the plugin's own tests among others, on each shape of data that users bring."""
        own = self._own_tests()
        tests = [Count(), _Limit(), _Skipped(), _Total(), *own]
        columns = [Input(each.name) for each in self.offers.values() if isinstance(each, Column)]
        book = self.book([*inputs_of_tests(own), *columns])
        desk = one_desk(book)
        with_gaps = book.assign(var_99=book["var_99"].mask(book.index % 100 == 7))
        # A desk that has just opened, and has no forecast yet.
        new = desk[-2:][["date", "pnl"]].assign(portfolio="New")
        return {
            "one series": self.run(desk, *tests),
            "a book with gaps": self.run(pd.concat([with_gaps, new]), *tests),
            "a run by quarter": self.run(desk[:120], *tests, by="quarter"),
            "undated P&L and VaR": self.run(desk[["pnl", "var_99"]], *tests),
            "PITs alone": self.run(desk[["date", "pit"]], *tests),
        }

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        book = self.book()
        return {
            "a comparison of one series": self.compare(one_desk(book).drop(columns="date")),
            "a comparison of a book": self.compare(book),
        }

    @cached_property
    def studies(self) -> dict[str, PowerResults]:
        return {"a power study": self.power(_Garch(), Count(), _Limit())}

    def _own_tests(self) -> list[AnyTest]:
        """One that cannot be built fails a check of its own."""
        tests: list[AnyTest] = []
        for part in self.offers.values():
            if isinstance(part, type) and issubclass(part, Statistic | PanelStatistic):
                for parameters in part.examples:
                    with deferring_failures():
                        tests.append(part(**parameters))
        return tests
