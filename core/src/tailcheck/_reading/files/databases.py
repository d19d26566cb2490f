"""What sets a database apart from a file: `--table` and `--query`, and rows that have no order."""

import hashlib
import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from tailcheck._base.errors import TailcheckError
from tailcheck._data.inputs import Array
from tailcheck._reading.cells.table import Table, text_of
from tailcheck._registry.sections import InputOptions

GET_THE_PLUGIN = (
    "install the package tailcheck-sql, and list `sql` in allow_plugins if registry.yaml has that"
)
ONLY_FOR_THE_DATA = (
    "--table and --query are about the data alone, so any other database must have just one table."
)
_MARKS = {"an SQLite": rb"SQLite format 3\0", "a DuckDB": rb"(?s).{8}DUCK..\0{6}"}


def kind_of_database(start: bytes) -> str | None:
    """From a file's first bytes, with its article."""
    return next((kind for kind, mark in _MARKS.items() if re.match(mark, start)), None)


def no_plugin_reads(name: str, kind: str) -> TailcheckError:
    return TailcheckError(f"{name} is {kind} database. To read it, {GET_THE_PLUGIN}.")


def not_a_file_of_its_own(name: str) -> TailcheckError:
    return TailcheckError(
        f"{name} is a database, which cannot be read from an archive or a stream: its newest rows "
        "may be in a log beside it. Give the path of the database itself."
    )


def check_nothing_was_chosen(options: InputOptions, title: str) -> None:
    """For data among which there is no database."""
    for name in ("table", "query"):
        if getattr(options, name) is not None:
            raise TailcheckError(
                f"--{name} is for a database, and there is none in {title}. Give the database's "
                f"own file or address, or leave out --{name} (`{name}` in registry.yaml). "
                "A workbook takes --sheet."
            )


def table_found_in(tables: Iterable[Table]) -> str | None:
    """The name that the readers found by themselves, if they all found the same."""
    names = {each.settled["table"] for each in tables if "table" in each.settled}
    return names.pop() if len(names) == 1 else None


def warn_of_no_order(table: Table, query: str | None) -> None:
    """For a database's table that has no dates."""
    *before, last = re.split(r"(?i)\border\s+by\b", query or "")
    # One in brackets orders only a window or a subquery.
    if not before or last.count(")") > last.count("("):
        table.warnings.append(
            "There is no date column, and a database keeps its rows in no fixed order, so the days "
            "may be out of order. Name one with --column date=HEADER, or give a --query with "
            "ORDER BY."
        )


def hash_of_rows(table: Table) -> str:
    """The same for the same rows in any order. Stored results depend on this recipe."""
    digest = hashlib.sha256(json.dumps(table.headers).encode())
    rows = np.empty((len(table.rows), len(table.cells)), dtype=">f8")
    for column, cells in enumerate(table.cells):
        rows[:, column], texts = _as_numbers(cells)
        digest.update(json.dumps(texts).encode())
    whole_rows = rows.view(f"V{rows.strides[0]}").ravel()
    whole_rows.sort()
    digest.update(rows.data)
    return digest.hexdigest()


def _as_numbers(cells: "pd.Series[Any]") -> tuple[Array, list[str]]:
    """Numbers stand for themselves, and any other cell for its place among the sorted texts."""
    if cells.dtype.kind in "fiub":
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        # Zero and NaN each have several patterns of bits.
        return np.where(np.isnan(values), np.nan, values + 0.0), []
    whole = (each.tolist() if isinstance(each, np.ndarray) else each for each in cells.tolist())
    places, texts = pd.factorize(np.array(list(map(text_of, whole)), dtype=object), sort=True)
    return places, texts.tolist()
