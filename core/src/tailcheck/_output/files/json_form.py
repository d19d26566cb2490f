"""Records as JSON: the form that is stored, and that every later release must read."""

import json
import os
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError

from tailcheck._base import limits
from tailcheck._base.errors import TailcheckError
from tailcheck._base.parameters import first_problem, place_name
from tailcheck._base.spelling import as_stored, with_messages
from tailcheck._base.text import as_utf8, read_bytes
from tailcheck._records.comparison import ComparisonRecord
from tailcheck._records.run import as_dict

T = TypeVar("T")

SCHEMA = 1
# Making one takes far longer than reading a small result with it.
_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def as_json(record: Any) -> str:
    record = with_messages(record, as_stored)
    stored = {each.name: getattr(record, each.name) for each in fields(record)}
    for name, rows in stored.items():
        if isinstance(rows, list) and rows and is_dataclass(rows[0]):
            stored[name] = list(map(as_dict, rows))
    return json.dumps({"schema": SCHEMA, **stored}, indent=1, allow_nan=False) + "\n"


def stored_json(path: str | os.PathLike[str]) -> dict[str, Any]:
    """That of a run or of a comparison, in a schema that this release reads."""
    name = os.fspath(path)
    content = read_bytes(Path(path), limits.FILE_BYTES)
    if content.startswith(b"PK"):
        raise TailcheckError(
            f"{name} is a workbook or an archive, and only a JSON result can be read back. "
            "Save one with `tailcheck run -o result.json`."
        )
    try:
        stored = json.loads(as_utf8(content, name)[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise TailcheckError(
            f"{name} is not JSON from `tailcheck run --format json`: {error}"
        ) from None
    if not (
        isinstance(stored, dict) and "schema" in stored and {"verdicts", "pairs"} & set(stored)
    ):
        raise TailcheckError(f"{name} is not a result of `tailcheck run --format json`")
    if stored["schema"] != SCHEMA:
        raise TailcheckError(
            f"{name} has schema {stored['schema']!r}, and this tailcheck reads {SCHEMA}. "
            "Upgrade tailcheck."
        )
    return stored


def is_comparison(stored: dict[str, Any]) -> bool:
    return "pairs" in stored


def from_json(kind: type[T], stored: dict[str, Any], path: str | os.PathLike[str]) -> T:
    if is_comparison(stored) and not issubclass(kind, ComparisonRecord):
        raise TailcheckError(
            f"{path} is a comparison of models, and not the result of a run. "
            "`tailcheck verify` and Comparison.load read it."
        )
    if issubclass(kind, ComparisonRecord) and not is_comparison(stored):
        raise TailcheckError(f"{path} is the result of a run. Open it with Results.load.")
    try:
        return cast(T, _adapter(kind).validate_python(stored))
    except ValidationError as error:
        place, problem = first_problem(error)
        name = os.fspath(path)
        raise TailcheckError(f"{name} is damaged at {place_name(place)}: {problem}") from None
