"""A power study in words and tables."""

from collections import defaultdict

from tailcheck._base.errors import counted
from tailcheck._data.inputs import percent
from tailcheck._output.text.blocks import Block, Table, marked
from tailcheck._output.text.wording import horizon_of, method_lines
from tailcheck._records.power import PowerRecord, PowerResult


def power_view(results: PowerRecord, verbose: bool) -> list[Block]:
    """It has no further detail."""
    blocks: list[Block] = []
    for key, table in power_tables(results).items():
        blocks += [marked(title_of(*key), "title"), table, ""]
    return [*blocks, *power_summary(results)]


def power_tables(results: PowerRecord) -> dict[tuple[str, float], Table]:
    """By scenario and level: one row for each test and one column for each sample size."""
    grids: dict[tuple[str, float], dict[str, dict[int, PowerResult]]] = defaultdict(dict)
    for row in results:
        grids[row.scenario, row.significance].setdefault(row.id, {})[row.days] = row
    return {
        key: (
            ["Test", *(f"{days:,} days" for days in next(iter(grid.values())))],
            [[name, *map(_rate_text, rows.values())] for name, rows in grid.items()],
        )
        for key, grid in grids.items()
    }


def title_of(scenario: str, significance: float) -> str:
    return f"Scenario {scenario}, at the {percent(significance)} level"


def _rate_text(row: PowerResult) -> str:
    if row.rejection_rate is None:
        return row.status
    undefined = (
        f"({row.undefined_share:.0%} undefined) " if (row.undefined_share or 0) >= 0.005 else ""
    )
    return f"{undefined}{row.rejection_rate:.1%} ± {100 * (row.standard_error or 0):.1f}"


def power_summary(results: PowerRecord) -> list[str]:
    replications = counted(results.results[0].replications, "replication")
    return [
        f"Rejection rates ± one standard error, from {replications}. "
        "An undefined result counts as no rejection.",
        *([_summed(horizon)] if (horizon := horizon_of(results.provenance)) > 1 else []),
        *(_stand_in(*each) for each in results.provenance.get("columns", {}).items()),
        *method_lines(results),
        *dict.fromkeys(f"{row.id}: {note}" for row in results for note in row.notes),
    ]


def _summed(horizon: int) -> str:
    return (
        f"Each row adds up {horizon} days of the scenario. Its forecast is the first day's, times "
        f"the square root of {horizon}."
    )


def _stand_in(name: str, source: str) -> str:
    if source != "made up":
        return f"Unless the scenario has its own, {name} is as in the data, in every sample."
    return (
        f"Unless the scenario has its own, {name} is a made-up series that has nothing to do with "
        "the losses. --data gives your own."
    )
