"""Records as JSON: the form that is stored, and that every later release must read."""

import json
from dataclasses import fields
from typing import Any

from tailcheck._records.changes import ResultChanges
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.power import PowerRecord
from tailcheck._records.run import RunRecord, as_dict

SCHEMA = 1


def run_as_json(record: RunRecord) -> str:
    return _as_json(record, "results", "verdicts", "exceptions")


def comparison_as_json(record: ComparisonRecord) -> str:
    return _as_json(record, "models", "pairs", "summary")


def power_as_json(record: PowerRecord) -> str:
    return _as_json(record, "results")


def differences_as_json(found: ResultChanges) -> str:
    return _as_json(found, "changes")


def _as_json(record: Any, *lists_of_records: str) -> str:
    stored: dict[str, Any] = {each.name: getattr(record, each.name) for each in fields(record)}
    stored |= {name: list(map(as_dict, stored[name])) for name in lists_of_records if stored[name]}
    return json.dumps({"schema": SCHEMA, **stored}, indent=1, allow_nan=False) + "\n"
