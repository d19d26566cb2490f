"""An example plugin of an institution's own: three tests, a reader and an output format."""

import tailcheck as tc
from tailcheck_house import sqlite_reader
from tailcheck_house.driver import Driver
from tailcheck_house.junit import JUNIT
from tailcheck_house.lopez import LopezLoss
from tailcheck_house.sqlite_example import write_example
from tailcheck_house.stressed import STRESSED_VAR, StressedBreaches

TAILCHECK_API = 1

SQLITE = tc.Reader(
    name="sqlite",
    description="A table or view of an SQLite database",
    accepts=sqlite_reader.accepts,
    read=sqlite_reader.read,
    suffixes=[".db", ".sqlite"],
    example=write_example,
)


@tc.hookimpl
def tailcheck_components() -> list[type[tc.Component]]:
    return [LopezLoss, Driver, StressedBreaches]


@tc.hookimpl
def tailcheck_columns() -> list[tc.Column]:
    return [STRESSED_VAR]


@tc.hookimpl
def tailcheck_readers() -> list[tc.Reader]:
    return [SQLITE]


@tc.hookimpl
def tailcheck_output_formats() -> list[tc.OutputFormat]:
    return [JUNIT]
