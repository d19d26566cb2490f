"""The files that a path stands for."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path, PurePath

TEXT_SUFFIXES = (".csv", ".tsv", ".psv", ".txt", ".dat")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET_SUFFIXES = (".parquet", ".pq")
_PACKED = (".gz", ".bz2", ".xz", ".zip")
DATA_SUFFIXES = frozenset((*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *PARQUET_SUFFIXES, *_PACKED))


def natural_order(name: str) -> tuple[list[str], str]:
    """Sorts "desk 2" before "desk 10"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def sort_out(
    names: Iterable[str], suffixes: Collection[str] = DATA_SUFFIXES
) -> tuple[list[str], list[str]]:
    """The data files among those of a folder or an archive, in order, and the rest.

    Hidden files, lock files and the markers that Spark leaves are in neither list.
    """
    visible = [
        name
        for name in sorted(names, key=natural_order)
        if not any(re.match(r"\.|~\$|__MACOSX|_[^.]*$", part) for part in PurePath(name).parts)
    ]
    data = [
        name
        for name in visible
        if PurePath(name).suffix.lower() in suffixes and PurePath(name).stem.lower() != "readme"
    ]
    return data, sorted(set(visible) - set(data), key=natural_order)


def names_in(
    folder: Path, suffixes: Collection[str] = DATA_SUFFIXES
) -> tuple[list[str], list[str]]:
    files = (path for path in folder.rglob("*") if not path.is_dir())
    return sort_out((path.relative_to(folder).as_posix() for path in files), suffixes)


def files_of(path: Path) -> list[Path]:
    return [path / name for name in names_in(path)[0]] if path.is_dir() else [path]
