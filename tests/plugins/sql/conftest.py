import pytest

from tests.plugins.sql.support import DuckDB, SQLite, postgresql_server


@pytest.fixture(scope="session")
def _server():
    with postgresql_server() as server:
        yield server


@pytest.fixture(autouse=True)
def _own_surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("TAILCHECK_SQL_PASSWORD", "PGPASSWORD"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def postgresql(_server):
    _server.execute("DROP SCHEMA IF EXISTS public, mart CASCADE; CREATE SCHEMA public")
    return _server


@pytest.fixture
def sqlite(tmp_path):
    return SQLite(tmp_path / "risk #1?.db")


@pytest.fixture
def duck(tmp_path):
    return DuckDB(tmp_path / "risk.duckdb")


@pytest.fixture(params=["sqlite", "duck", "postgresql"])
def store(request):
    return request.getfixturevalue(request.param)
