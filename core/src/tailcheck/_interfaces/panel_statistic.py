"""The interface of a test across portfolios."""

from typing import TypeAlias

from pydantic import Field

from tailcheck._base.errors import NotApplicable
from tailcheck._data.inputs import Level
from tailcheck._data.panel import Panel
from tailcheck._interfaces.component import Component
from tailcheck._interfaces.statistic import BatchStatistic, Statistic


class PanelStatistic(Component, BatchStatistic[Panel]):
    """A test of the violations of all portfolios together."""

    kind = "test"

    level: Level | dict[str, Level] = Field(
        default=0.99, description="VaR level, or a mapping from portfolio to level"
    )
    min_portfolios: int = Field(default=1, ge=1, description="skip data with fewer portfolios")


AnyTest: TypeAlias = Statistic | PanelStatistic


def portfolio_level(test: PanelStatistic, portfolio: str) -> float:
    """The VaR level at which a test takes one portfolio's violations."""
    if not isinstance(test.level, dict):
        return test.level
    if portfolio not in test.level:
        raise NotApplicable(f"`level` has no entry for portfolio {portfolio!r}")
    return test.level[portfolio]
