"""A database on which `tailcheck check-plugin` tries the reader."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd


def write_example(frame: pd.DataFrame, folder: Path) -> Path:
    with closing(sqlite3.connect(path := folder / "risk.db")) as database:
        frame.to_sql("backtest", database, index=False)
    return path
