"""A reader of SQLite databases. `--sheet` chooses the table or view."""

import sqlite3
from contextlib import closing

import pandas as pd

import tailcheck as tc


def accepts(source: tc.DataSource) -> bool:
    return source.content.startswith(b"SQLite format 3")


def read(source: tc.DataSource) -> pd.DataFrame:
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(source.content)
        listed = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        names = [name for (name,) in listed]
        chosen = [name for name in names if source.table in (None, name)]
        if len(chosen) != 1:
            raise tc.TailcheckError(f"{source.name}: choose one of {names} with --sheet")
        quoted = chosen[0].replace('"', '""')
        return pd.read_sql(f'SELECT * FROM "{quoted}"', database)
