"""Each component and battery in the command that uses it, from the data to what is written."""

import math
from typing import Any

from tailcheck._api.forecast import forecast
from tailcheck._api.results import Comparison, PowerResults, Results
from tailcheck._authoring.bench import (
    Bench,
    Count,
    NamedBattery,
    inputs_of_tests,
    made_up_book,
    one_desk,
)
from tailcheck._authoring.outcomes import Failed, NotChecked, NothingToCheck, demand
from tailcheck._base.errors import TailcheckError
from tailcheck._interfaces.component import name_of
from tailcheck._interfaces.conditioning import ConditioningTransform
from tailcheck._interfaces.kernel import Kernel
from tailcheck._interfaces.models.forecasting import Forecaster, Scenario
from tailcheck._interfaces.models.scoring import ComparisonTest, Score
from tailcheck._interfaces.preprocessor import Preprocessor
from tailcheck._interfaces.statistic import AnyTest, PanelStatistic
from tailcheck._output.output_formats import view_as_text

_SPECTRAL = "spectral-z"


def check_works_in_a_run(test: AnyTest, bench: Bench) -> None:
    wanted = inputs_of_tests([test])
    if isinstance(test, PanelStatistic):
        # Named as in the other checks, for an example that gives each portfolio a level.
        data = bench.book(wanted, [str(n + 1) for n in range(max(3, test.min_portfolios))])
    else:
        data = one_desk(bench.book(wanted))
    _demand_a_result(bench.run(data, test, Count()))


def check_other_names_can_be_built(test: AnyTest, bench: Bench) -> None:
    if not (known_as := vars(type(test)).get("known_as")):
        raise NothingToCheck
    for name, parameters in known_as.items():
        try:
            bench.configuration.battery(None, {"test": name_of(type(test)), **parameters})
        except TailcheckError as error:
            raise Failed(f"correct {name!r} in `known_as`: {error}") from None


def check_works_in_a_spectral_test(
    part: Kernel | Preprocessor | ConditioningTransform, bench: Bench
) -> None:
    if not (found := bench.configuration.plugins.of_kind("test").get(_SPECTRAL)):
        raise NotChecked(f"there is no test {_SPECTRAL}", "Install or allow tailcheck-spectral.")
    parameters: dict[str, Any] = {"kernels": [part]} if part.kind == "kernel" else {part.kind: part}
    _demand_a_result(bench.run(one_desk(bench.book()), found.value(**parameters), Count()))


def check_works_in_a_power_study(scenario: Scenario, bench: Bench) -> None:
    _write(bench.power(scenario, *(Count(level=each) for each in (0.95, 0.975, 0.99))))


def check_forecasts_can_be_tested(forecaster: Forecaster, bench: Bench) -> None:
    pnl = one_desk(made_up_book(days=forecaster.history() + 20))[["date", "pnl"]]
    made = forecast(pnl, model=forecaster, registry=bench.registry)
    for name, values in made.items():
        demand(values.notna().all(), f"it gives NaN for {name}. Give a number for every day.")
    bench.run(made, Count())


def check_works_in_a_comparison(part: Score | ComparisonTest, bench: Bench) -> None:
    option = "score" if isinstance(part, Score) else "decided_by"
    _write(bench.compare(one_desk(bench.book()), **{option: part}))


def check_its_tests_can_be_built_and_run(battery: NamedBattery, bench: Bench) -> None:
    resolved = bench.configuration.battery(battery.name)
    book = bench.book(inputs_of_tests(step.test for step in resolved.steps))
    fewest = math.ceil(1 / resolved.settings.significance)
    _demand_a_result(bench.run(book, Count(), battery=battery.name, simulations=fewest))


def _demand_a_result(results: Results) -> None:
    own = [each for each in results if each.test != Count.name]
    for each in own:
        demand(each.status != "error", " ".join(each.notes[:1]))
    _write(results)
    if all(each.status == "skipped" for each in own):
        raise NotChecked(f"it is skipped on the made-up data: {own[0].notes[0]}")


def _write(results: Results | Comparison | PowerResults) -> None:
    view_as_text(results, verbose=True)
    results.to_json()
