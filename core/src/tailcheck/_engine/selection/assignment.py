"""Find the policies that have no portfolio."""

from collections.abc import Sequence

from tailcheck._base.errors import listing, nearest
from tailcheck._reading.dataset import Dataset
from tailcheck._registry.policies import Policy, is_pattern, matches


def unmatched(data: Dataset, policies: Sequence[Policy]) -> list[str]:
    """The names and patterns that the data have nothing for, apart from closed desks."""
    names = {*data.portfolios, *(key.portfolio for key in data.keys if key.portfolio)}
    return [
        pattern
        for policy in policies
        for pattern in policy.match
        if not policy.closed
        and pattern not in names
        and not any(matches(pattern, name) for name in names)
    ]


def absent_portfolios(data: Dataset, policies: Sequence[Policy]) -> list[str]:
    """A policy that gives a name in full expects that portfolio."""
    return [name for name in unmatched(data, policies) if not is_pattern(name)]


def policy_warnings(data: Dataset, policies: Sequence[Policy]) -> list[str]:
    if not (missing := unmatched(data, policies)):
        return []
    return [
        f"No portfolio matches {listing(list(map(repr, missing)), 20)} of the policies. "
        f"{nearest(missing[0], data.portfolios)}"
    ]
