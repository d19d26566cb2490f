"""Where older dependencies differ. `make lowest-quick` runs these on the oldest."""

import datetime as dt
import json
import re
import sqlite3
from contextlib import closing
from itertools import product, repeat

import numpy as np
import pandas as pd
import pytest

from tailcheck._data.inputs import LOSS
from tailcheck._reading.derived import vectors
from tailcheck._reading.read import Reading
from tailcheck._registry.sections import InputOptions
from tests.support import cli, normal_model, read, run

TEXTS = [
    *("000000000000001234.56", "-000000000000000000001.5", "0000000000000000000000012"),
    *("0.00000000000000000012345", "0.000000000012345678901", "9007199254740993"),
    *("1.2345678901234567e-30", "0.30000000000000004441", "123456789.12345678901234567890"),
    *map(repr, np.random.default_rng(0).standard_normal(500).tolist()),
]
NUMBERS = [float(text) for text in TEXTS]
# The separator, the decimal mark, and what is written round each number.
DIALECTS = [(",", ".", "{}"), (";", ",", "{}"), (",", ".", '"{}"'), ("\t", ".", "{} EUR")]


def written(path, rows, separator, mark, dress):
    """Rows of a label, and then of numbers."""
    header, *rows = rows
    rows = [[label, *(dress.format(n.replace(".", mark)) for n in rest)] for label, *rest in rows]
    path.write_text("".join(separator.join(row) + "\n" for row in (header, *rows)))
    return path


def days(count):
    return pd.bdate_range("2020-01-01", periods=count).strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("dialect", DIALECTS)
def test_numbers_are_read_as_python_reads_them(tmp_path, dialect):
    rows = [("date", "loss", "var_99"), *zip(days(len(TEXTS)), TEXTS, repeat("1"))]
    file = written(tmp_path / "digits.csv", rows, *dialect)
    assert read(file, InputOptions()).columns[LOSS].tolist() == NUMBERS


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_so_are_those_in_a_frames_text(dtype):
    frame = pd.DataFrame({"loss": pd.Series(TEXTS, dtype=dtype), "var_99": 1.0})
    assert read(frame, InputOptions()).columns[LOSS].tolist() == NUMBERS


def test_so_are_those_in_a_workbooks_text(tmp_path):
    pd.DataFrame({"loss": TEXTS, "var_99": 1.0}).to_excel(tmp_path / "text.xlsx", index=False)
    assert read(tmp_path / "text.xlsx", InputOptions()).columns[LOSS].tolist() == NUMBERS


@pytest.mark.parametrize("form", ["wide", "long", "list"])
@pytest.mark.parametrize("dialect", DIALECTS[:2])
def test_so_are_those_in_vectors(tmp_path, monkeypatch, form, dialect):
    dates, seen, blocks = days(3), [], vectors.blocks_of_vectors
    separator, mark, _ = dialect
    rows = {
        "wide": [["date", *(f"s{n}" for n in range(len(TEXTS)))], *([d, *TEXTS] for d in dates)],
        "long": [["date", "pnl"], *product(dates, TEXTS)],
        "list": [["date", "pnl"], *([day, f"[{'|'.join(TEXTS)}]"] for day in dates)],
    }[form]
    file = written(tmp_path / "vectors.csv", rows, separator, mark, "{}")

    def noted(*arguments):
        for block in blocks(*arguments):
            seen.extend(block.values.tolist())
            yield block

    monkeypatch.setattr(vectors, "blocks_of_vectors", noted)
    options = InputOptions(vectors=[str(file)], vector_scale=1)
    Reading(options, ()).read(pd.DataFrame({"date": dates, "pnl": [1.0, -1.0, 0.5]}))
    assert seen == [NUMBERS] * 3


@pytest.mark.parametrize("first", [dt.date(1600, 1, 3), dt.date(9999, 12, 27)])
@pytest.mark.parametrize("kind", ["text", "date", "datetime", "datetime64[s]", "database"])
def test_dates_need_not_fit_in_nanoseconds(first, kind, tmp_path):
    dates = [first + dt.timedelta(days=n) for n in range(5)]
    cells = {
        "date": pd.Series(dates, dtype=object),
        "datetime": pd.Series([dt.datetime.combine(d, dt.time()) for d in dates], dtype=object),
        "datetime64[s]": np.array(dates, dtype="datetime64[s]"),
    }.get(kind, list(map(str, dates)))
    source = pd.DataFrame({"date": cells, "pnl": [1, -1, 0.5, 1, -3], "var_99": 2.0})
    if kind == "database":
        with closing(sqlite3.connect(tmp_path / "risk.db")) as database:
            source.to_sql("book", database, index=False)
        source = tmp_path / "risk.db"
    results = run(source, "kupiec")
    assert [each.date for each in results.exceptions] == [str(dates[-1])]
    assert [str(day)[:10] for day in results.exceptions_frame()["date"]] == [str(dates[-1])]


@pytest.mark.parametrize("retyped", [pd.DataFrame.copy, pd.DataFrame.convert_dtypes])
def test_a_users_frame_is_left_as_it_was(retyped):
    """Under pandas 2, nothing stops a write to a column's own array."""
    frame = normal_model(60, portfolios=["a", "b"]).assign(comment=None)
    frame.loc[3, ["pnl", "comment"]] = None, "late"
    frame = retyped(frame.assign(var_99=-frame["var_99"]))
    before = frame.copy()
    results = run(frame, "kupiec")
    pd.testing.assert_frame_equal(frame, before, check_exact=True)
    assert [each.n for each in results] == [59, 60]


def test_a_damaged_workbook_is_refused_and_does_not_abort_the_process(tmp_path):
    header = bytes.fromhex("d0cf11e0a1b11ae1" + "00" * 16 + "3e000300feff09000600")
    file = tmp_path / "damaged.xls"
    file.write_bytes(header + np.random.default_rng(0).bytes(4000))
    done = cli("run", file)
    assert done.returncode == 2
    assert "damaged.xls" in done.stderr


def test_every_reference_in_the_schema_leads_somewhere(command):
    text = command("schema").out
    wanted = set(re.findall(r'"\$ref": "#/\$defs/([^"]+)"', text))
    assert wanted
    assert wanted <= set(json.loads(text)["$defs"])


@pytest.mark.parametrize("words", ["describe", "forecast prices.csv", "new-plugin"])
def test_a_missing_argument_is_named(words, command):
    done = command(*words.split())
    assert done.status == 2
    assert "Missing" in done.err
