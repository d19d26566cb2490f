"""An inspection, for a terminal."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import yaml
from rich.console import RenderableType

from tailcheck._base.fixes import Fix, Unclear
from tailcheck._output.terminal.results import grid, text
from tailcheck._reading.inspection import Inspection, Row

_TEXT_COLUMNS = {"Column", "Role", "Of", "Sign", "Values", "Series", "Portfolio", "Model"}


def inspection_view(found: Inspection) -> Iterator[RenderableType]:
    for name, columns in found.columns.items():
        yield from (text(name, "bold"), _table(columns), text(""))
    if found.series:
        yield from (_table(found.series), text(""))
        yield from (*map(text, found.remarks), text(""))


def input_block(pinned: dict[str, Any]) -> str:
    block = yaml.safe_dump({"input": pinned}, sort_keys=False, allow_unicode=True, width=1000)
    return f"# In registry.yaml, this pins the reading and refuses any other layout.\n{block}"


def readings_as_json(found: Inspection, given: Mapping[str, Any]) -> str:
    """Each reading's options include those that were `given`, so that they are complete."""
    readings = [(Fix(), found.summary)] if found.summary else []
    if isinstance(found.refusal, Unclear):
        readings = [(each.fix, each.summary) for each in found.refusal.proposals]
    listed = [
        {"options": list((Fix.of(given) + fix).flags()), "summary": "\n".join(summary)}
        for fix, summary in readings
    ]
    return json.dumps({"certain": bool(found.summary), "readings": listed}, indent=1) + "\n"


def _table(rows: Sequence[Row]) -> RenderableType:
    headers = [header for header in rows[0] if any(row.get(header) for row in rows)]
    cells = [[row.get(header, "") for header in headers] for row in rows]
    return grid(headers, cells, _TEXT_COLUMNS.__contains__)
