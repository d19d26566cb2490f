"""What a reader and a column must get right. Either can break the reading of any user's file."""

import gzip
import io
import os
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from tailcheck._authoring.bench import Bench, made_up_book, one_desk
from tailcheck._authoring.outcomes import Failed, NotChecked, NothingToCheck, demand
from tailcheck._base.addresses import is_address, shown_address
from tailcheck._base.errors import TailcheckError, counted, describe_exception, listing
from tailcheck._data.inputs import Column, Input
from tailcheck._engine.selection.advice import reading_advice
from tailcheck._interfaces.io.formats import DataSource, Reader
from tailcheck._output.files.tables import table_file
from tailcheck._reading.dataset import Dataset
from tailcheck._reading.files.containers import file_on_disk
from tailcheck._reading.headers.matching import Vocabulary
from tailcheck._reading.proposals.trials import read_or_propose
from tailcheck._reading.read import Reading
from tailcheck._registry.sections import InputOptions

_NARROW_IT = "Have accepts() return False for all but its own kind, as by its first bytes."


def check_leaves_other_sources_alone(reader: Reader, bench: Bench) -> None:
    """It may take an ordinary file, if it then reads what the core would."""
    files = _ordinary_files()
    strays = {"empty.txt": b"", "other.bin": bytes(range(255, -1, -1))}
    for name, content in (files | strays).items():
        (path := bench.folder / name).write_bytes(content)
        if _accepts(reader, _offer(path, reader)) and name in files:
            _demand_the_same_data(reader, path, name)
    piped = DataSource(name="standard input", content=files["book.csv"])
    if _accepts(reader, piped):
        _demand_the_same_data(reader, piped.content, piped.name)
    _accepts(reader, DataSource(name="made-up://book", address="made-up://book"))


def _demand_the_same_data(reader: Reader, source: Path | bytes, name: str) -> None:
    try:
        one, other = _read(source, [reader]), _read(source, [])
    except TailcheckError as error:
        cause = str(error).partition("\n")[0].removeprefix(f"{source!s}: ").rstrip(".")
        raise Failed(f"it takes the ordinary {name}, and fails: {cause}. {_NARROW_IT}") from error
    demand(
        (one.portfolios, one.columns.keys()) == (other.portfolios, other.columns.keys())
        and np.array_equal(one.dates, other.dates)
        and all(np.allclose(one.columns[each], other.columns[each]) for each in one.columns),
        f"it takes the ordinary {name}, and reads other data than it holds. {_NARROW_IT}",
    )


@cache
def _ordinary_files() -> dict[str, bytes]:
    book = made_up_book(days=30)
    text, workbook = book.to_csv(index=False).encode(), table_file(book, "Book", Path("book.xlsx"))
    assert isinstance(workbook, bytes)
    files = {
        "book.csv": text,
        "semicolons.csv": book.to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
        "book.csv.gz": gzip.compress(text),
        "book.xlsx": workbook,
    }
    # Without pyarrow the core reads no Parquet, so a reader cannot spoil it.
    return files | ({"book.parquet": book.to_parquet()} if find_spec("pyarrow") else {})


def _offer(path: Path, reader: Reader) -> DataSource:
    file = file_on_disk(str(path), path.name)
    content = file.start() if reader.database else file.read()
    return DataSource(name=path.name, content=content, path=file.path)


def _accepts(reader: Reader, source: DataSource) -> bool:
    try:
        return bool(reader.accepts(source))
    except (Exception, SystemExit) as error:
        problem = f"on {source.name}, accepts() raised {describe_exception(error)}"
        raise Failed(f"{problem}. It is asked about every source: return False.") from error


def _read(source: Any, readers: Sequence[Reader], declared: Sequence[Column] = ()) -> Dataset:
    given = io.BytesIO(source) if isinstance(source, bytes) else source
    return read_or_propose(Reading(InputOptions(), declared, readers), lambda own: own.read(given))


def check_suffixes_are_endings(reader: Reader) -> None:
    if not reader.suffixes:
        raise NothingToCheck
    for suffix in reader.suffixes:
        demand(
            Path(f"file{suffix}").suffix == suffix,
            f"no file in a folder would match {suffix!r}. Give a list, as in suffixes=['.db'].",
        )


def check_reads_its_example(reader: Reader, bench: Bench) -> str:
    """Among the other installed readers, any of which may claim it too."""
    if reader.example is None:
        raise NotChecked("read() needs a source of its own kind", "Give the Reader an `example`.")
    source = reader.example(made_up_book(), Path(mkdtemp(dir=bench.folder)))
    demand(isinstance(source, str | os.PathLike), "example() must return a path or an address")
    if is_address(source):
        offered = DataSource(name=shown_address(source), address=source)
    else:
        offered = _offer(Path(source), reader)
    demand(
        _accepts(reader, offered),
        f"accepts() is False for its own example, {offered.name}. Correct one of the two.",
    )
    plugins = bench.configuration.plugins
    # A fallback is meant to give way to them.
    readers = [reader] if reader.fallback else plugins.values("reader")
    data = _read(source, readers, plugins.values("column"))
    demand(data.has_violations, f"no test could run on its example.\n{reading_advice(data)}")
    return f"{counted(len(data.dates), 'row')} of {listing([each.name for each in data.columns])}"


def check_its_spellings_are_free(column: Column, bench: Bench) -> None:
    """It must neither take a header from the core or another plugin, nor lose one to them."""
    demand(not isinstance(column.aliases, str), f"give a tuple: aliases=({column.aliases!r},)")
    others = [each for each in bench.configuration.plugins.values("column") if each != column]
    without, with_it = (Vocabulary(each, InputOptions()) for each in (others, [*others, column]))
    for header in (column.name, *column.aliases):
        rivals = [
            *(each for each in with_it.readings(header)[:1] if each.kind != column.name),
            *(
                each
                for each in without.readings(header)
                if each.is_measure and not (each.name or each.is_vague)
            ),
        ]
        if rivals:
            raise Failed(
                f"the header {header!r} already means {rivals[0].words_for_it}. Choose another."
            )


def check_is_read_from_a_file(column: Column, bench: Bench) -> None:
    wanted, declared = Input(column.name), bench.configuration.plugins.values("column")
    desk = one_desk(bench.book([wanted]))
    data = _read(desk.to_csv(index=False).encode(), [], declared)
    demand(wanted in data.columns, f"a column headed {column.name!r} is not read as it. Rename it.")
