"""Three real databases behind one face, so that a test can ask the same of each."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import duckdb
import psycopg
import pytest

import tailcheck as tc
from tailcheck_sql import SQL

PASSWORD = "Zq7@x/Kv:9 w%"


def rows(source, **choice):
    """What the reader gives the core."""
    where = {"address": source} if isinstance(source, str) else {"path": source}
    return SQL.read(tc.DataSource(name="db", **where, **choice))


def fill(store, name, frame):
    """Through the database's own loader of text, with amounts as NUMERIC where it has that."""
    kinds = {"f": "REAL" if store.kind == "sqlite" else "NUMERIC(18, 2)", "M": "DATE"}
    columns = ", ".join(f"{each} {kinds.get(frame[each].dtype.kind, 'TEXT')}" for each in frame)
    store.execute(f"CREATE TABLE {name} ({columns})")
    store.load(name, frame)


@dataclass
class SQLite:
    source: Path
    kind = "sqlite"

    def execute(self, script):
        with closing(sqlite3.connect(self.source)) as connection:
            connection.execute("PRAGMA synchronous = OFF")
            connection.executescript(script)

    def load(self, name, frame):
        days = {each: frame[each].astype(str) for each in frame.select_dtypes("datetime")}
        with closing(sqlite3.connect(self.source)) as connection:
            frame.assign(**days).to_sql(name, connection, index=False, if_exists="append")

    def state(self):
        return {each.name: each.read_bytes() for each in self.source.parent.iterdir()}


class DuckDB(SQLite):
    kind = "duckdb"

    def execute(self, script):
        with duckdb.connect(self.source) as connection:
            connection.execute(script)

    def load(self, name, frame):
        frame.to_csv(text := self.source.with_name("load.csv"), index=False)
        self.execute(f"COPY {name} FROM '{text}' (HEADER)")
        text.unlink()


@dataclass
class PostgreSQL:
    port: int
    kind = "postgresql"

    @property
    def source(self):
        return self.address(f":{quote(PASSWORD, safe='')}")

    def address(self, password="", parameters=""):
        return f"postgresql://risk{password}@127.0.0.1:{self.port}/postgres{parameters}"

    def connect(self):
        return psycopg.connect(self.source, autocommit=True)

    def execute(self, script):
        with self.connect() as connection:
            connection.execute(script)

    def load(self, name, frame):
        with self.connect() as own, own.cursor().copy(f"COPY {name} FROM STDIN CSV") as copy:
            copy.write(frame.to_csv(index=False, header=False))

    def state(self):
        listing = """SELECT table_name, query_to_xml(format('TABLE %I', table_name), true, true, '')
            FROM information_schema.tables WHERE table_schema = 'public' ORDER BY 1"""
        with self.connect() as connection:
            return connection.execute(listing).fetchall()


@contextmanager
def postgresql_server():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    if not any(found):
        assert not os.environ.get("CI"), "CI must test PostgreSQL, which .ci/run installs"
        pytest.skip("PostgreSQL is not installed")
    programs = Path(next(filter(None, found))).resolve().parent
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        server = PostgreSQL(probe.getsockname()[1])
        Path(folder, "password").write_text(PASSWORD)
        account = {"cwd": folder, "stdout": subprocess.DEVNULL}
        # The server refuses to run as root.
        if os.geteuid() == 0:
            account["user"] = "nobody"
            for each in (folder, Path(folder, "password")):
                shutil.chown(each, "nobody")
        setup = "-D data -U risk -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync"
        subprocess.run([programs / "initdb", *setup.split()], check=True, **account)
        probe.close()
        options = ["-D", "data", "-F", "-h", "127.0.0.1", "-p", str(server.port), "-k", folder]
        with subprocess.Popen([programs / "postgres", *options], **account) as process:
            try:
                _wait_for(server, process)
                yield server
            finally:
                process.send_signal(signal.SIGINT)


def _wait_for(server, process):
    deadline = time.monotonic() + 60
    while True:
        try:
            return server.execute("SELECT 1")
        except psycopg.OperationalError:
            if process.poll() is not None or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
