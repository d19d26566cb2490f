"""Records as JSON: the form that is stored, and that every later release must read."""

import json
from dataclasses import fields, is_dataclass
from typing import Any

from tailcheck._records.run import as_dict

SCHEMA = 1


def as_json(record: Any) -> str:
    stored = {each.name: getattr(record, each.name) for each in fields(record)}
    for name, rows in stored.items():
        if isinstance(rows, list) and rows and is_dataclass(rows[0]):
            stored[name] = list(map(as_dict, rows))
    return json.dumps({"schema": SCHEMA, **stored}, indent=1, allow_nan=False) + "\n"
