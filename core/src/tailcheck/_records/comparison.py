"""The plain records of a comparison of models."""

from dataclasses import dataclass, field
from typing import Any

from tailcheck._base.grouping import group_by
from tailcheck._records.run import at_most

_FEWEST_DAYS, _FEWEST_HORIZONS = 30, 5


def fewest_days(horizon: int) -> int:
    """On which models can be tested against each other."""
    return max(_FEWEST_DAYS, _FEWEST_HORIZONS * horizon)


@dataclass(frozen=True, kw_only=True, slots=True)
class RankedModel:
    """One model of one portfolio, on the days that all the portfolio's models share."""

    portfolio: str
    model: str
    score: str
    level: float
    mean_score: float
    rank: int
    """From 1 for the lowest mean score. Equal scores share a rank."""

    in_confidence_set: bool | None = None
    """Whether it might be the best in the long run. None under a score that decides nothing."""

    confidence_p_value: float | None = None
    confidence_p_value_textbook: float | None = None
    days: int
    days_missing: int
    """Of the days that were asked for, those that it lacks and another model has."""

    first: str
    last: str
    violations: int
    miscalibration: float
    discrimination: float
    uncertainty: float
    other_scores: list[dict[str, Any]] = field(default_factory=list)
    """Its `mean_score` and `rank` under each further `score`, with that one's `level`."""

    is_challenger: bool = False
    verdict_reject: bool | None = None
    """These are of its own backtest, on all its days."""

    verdict_p_value: float | None = None
    verdict_days: int | None = None
    findings: list[str] = field(default_factory=list)
    rulings: dict[str, str] = field(default_factory=dict)
    beaten: bool | None = None
    """On these days, another model was significantly better. None if that was not tested."""

    confidence_p_value_period: float | None = None
    """Of its having been the best on these days."""


@dataclass(frozen=True, kw_only=True, slots=True)
class ModelPair:
    """One model against another. Negative values favour `model`."""

    portfolio: str
    model: str
    against: str
    mean_difference: float
    standard_error: float
    statistic: float | None
    """None if the standard error is 0, as when the two score the same on every day."""

    p_value: float
    """Two-sided. Like the statistic and the zone, it is about the long run."""

    zone: str
    """Green if `model` is the better, red if it is the worse, and yellow if neither is shown."""

    statistic_textbook: float | None
    p_value_textbook: float | None
    zone_textbook: str
    variance: str
    """Which estimate gave the standard error."""

    bandwidth: int | None
    df: float | None
    """Like `variance`, these two are empty under a test that has no such thing."""

    statistic_period: float | None = None
    p_value_period: float | None = None
    """Of the two being equally good on these days. None if that was not tested."""


@dataclass(frozen=True, kw_only=True, slots=True)
class ModelInPeriod:
    """One model of one portfolio, on the shared days of one calendar period."""

    portfolio: str
    period: str
    model: str
    mean_score: float
    rank: int
    beaten: bool | None
    """None if the period is too short for a test, or the test does not apply."""

    confidence_p_value_period: float | None
    days: int
    first: str
    last: str
    violations: int


@dataclass(frozen=True, kw_only=True, slots=True)
class ModelSummary:
    """One model over all the portfolios in which it was compared. These are counts, not tests."""

    model: str
    portfolios: int
    mean_rank: float
    ranked_first: int
    in_confidence_set: int | None
    rejected: int
    beaten: int | None = None


@dataclass(kw_only=True)
class ComparisonRecord:
    """Everything that the JSON form of a comparison holds."""

    models: list[RankedModel]
    """By portfolio, and best first."""

    pairs: list[ModelPair]
    summary: list[ModelSummary]
    periods: list[ModelInPeriod] = field(default_factory=list)
    """Under --by: by portfolio, then oldest period first, then best model first."""

    not_compared: dict[str, str] = field(default_factory=dict)
    """By portfolio, why not."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any]


@dataclass(frozen=True)
class Ranking:
    """The records of one portfolio."""

    models: list[RankedModel]
    pairs: list[ModelPair]
    reference: str
    """The model that tables and figures hold the others to."""

    periods: list[ModelInPeriod]

    @property
    def portfolio(self) -> str:
        return self.models[0].portfolio

    @property
    def against_reference(self) -> list[ModelPair]:
        return [each for each in self.pairs if each.against == self.reference]


def zone_of(difference: float, p_value: float, significance: float) -> str:
    """The three zones of Fissler, Ziegel and Gneiting (2016)."""
    if not at_most(p_value, significance):
        return "yellow"
    return "green" if difference < 0 else "red"


def rankings_of(record: ComparisonRecord) -> list[Ranking]:
    """The reference is the model that was named, else the only challenger, else the best."""
    models = group_by(record.models, lambda each: each.portfolio)
    pairs = group_by(record.pairs, lambda each: each.portfolio)
    periods = group_by(record.periods, lambda each: each.portfolio)

    def reference(own: list[RankedModel]) -> str:
        challengers = [each for each in own if each.is_challenger]
        usual = challengers[0] if len(challengers) == 1 else own[0]
        return str(record.provenance["compare"]["against"] or usual.model)

    return [
        Ranking(own, pairs.get(name, []), reference(own), periods.get(name, []))
        for name, own in models.items()
    ]
