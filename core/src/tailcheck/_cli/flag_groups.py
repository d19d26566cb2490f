"""Sets of flags that several commands take whole. Each is written as a function's parameters."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from tailcheck._cli import options as shared

_Command: TypeAlias = Callable[..., None]


def reading_flags(
    columns: shared.Columns = None,
    ignore: shared.Ignore = None,
    comments: shared.Comments = None,
    vectors: shared.Vectors = None,
    vector_scale: shared.VectorScale = None,
    scenario_weights: shared.ScenarioWeights = None,
    quantile_rule: shared.QuantileRule = None,
    distribution: shared.Distribution = None,
    df: shared.Df = None,
    var_level: shared.VarLevel = None,
    es_level: shared.EsLevel = None,
    pnl_sign: shared.PnlSign = None,
    var_sign: shared.VarSign = None,
    pit_direction: shared.PitDirection = None,
    pit_resolution: shared.PitResolution = None,
    horizon: shared.Horizon = None,
    side: shared.Side = None,
    forecast_dated: shared.ForecastDated = None,
    missing: shared.Missing = None,
    calendar: shared.Calendar = None,
    holidays: shared.Holidays = None,
    date_order: shared.DateOrder = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    strict: shared.Strict = None,
) -> None:
    """One for each of the `InputOptions`."""


def settings_flags(
    significance: shared.Significance = None,
    simulations: shared.Simulations = None,
    seed: shared.Seed = None,
    p_value: shared.PValue = None,
    ties: shared.Ties = None,
    verdict: shared.Verdict = None,
    overlap: shared.Overlap = None,
) -> None:
    """One for each of the `Settings`."""


def with_flags(*groups: _Command) -> Callable[[_Command], _Command]:
    """Give a command further flags, which it receives in its `**keywords`."""

    def extend(command: Any) -> _Command:
        parameters = [
            parameter
            for function in (command, *groups)
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        command.__signature__ = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        extended: _Command = command
        return extended

    return extend


def as_options(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags of these groups, as the keywords of `tailcheck.run`."""
    return flags | {"columns": shared.column_mapping(flags["columns"])}
