"""The report's first screen: the answer, the gates, the warnings, and how the input was read.

`templates/first_screen.html` lays it out.
"""

from collections.abc import Sequence
from typing import Any

from tailcheck._output.text import overview, wording
from tailcheck._records.run import RunRecord


def first_screen(
    record: RunRecord, first_section: dict[str, Any], is_single: bool, failed_plots: Sequence[str]
) -> dict[str, Any]:
    """`first_section` is that of the only series, or else of the tests across portfolios if any."""
    if is_single:
        headline = " ".join([first_section["sentence"], *overview.absent_lines(record)])
    else:
        headline = overview.sentence(record, overview.portfolio_verdicts(record))
    return {
        "headline": headline,
        "first": first_section,
        "warnings": [*record.warnings, *failed_plots],
        "how_read": [*record.remarks, *wording.method_lines(record)],
    }
