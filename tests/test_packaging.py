"""The packages, installed as a user would, in new environments outside the checkout."""

import hashlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import zipfile
from contextlib import closing

import pytest

from tests.documents import blocks_of, check_what_is_quoted
from tests.support import EXAMPLES, ROOT, strict_json

FILE = EXAMPLES / "sp500_historical.csv"
QUICK = ("--simulations", "199", "--format", "json")
PARTS = [ROOT, ROOT / "core", *ROOT.glob("plugins/*")]


def call(*arguments, cwd=None, **environment):
    done = subprocess.run(
        list(map(str, arguments)),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(kind, project, folder, **environment):
    call(
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "-t",
        kind,
        "-d",
        folder,
        cwd=project,
        **environment,
    )


class User:
    """An empty environment, and an empty folder to work in."""

    def __init__(self, folder):
        self.programs, self.folder = folder / "environment/bin", folder / "work"
        self.folder.mkdir()
        call(sys.executable, "-m", "venv", "--without-pip", self.programs.parent)

    def install(self, *what):
        python = self.programs / "python"
        call(sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", python, *what)

    def uninstall(self, name):
        call(sys.executable, "-m", "uv", "pip", "uninstall", "-p", self.programs / "python", name)

    def tailcheck(self, *arguments):
        return call(self.programs / "tailcheck", *arguments, cwd=self.folder)

    def shell(self, script):
        path = f"{self.programs}{os.pathsep}{os.environ['PATH']}"
        return call("bash", "-ec", script, cwd=self.folder, PATH=path, PYTHONDONTWRITEBYTECODE="")

    def follow_the_tutorial(self):
        page = ROOT / "docs/tutorial.md"
        printed = self.shell("".join([*blocks_of(page, "console"), *blocks_of(page, "sh")]))
        check_what_is_quoted(page, printed)
        assert "data:image/svg" in (self.folder / "report.html").read_text()

    def has_every_file(self):
        """Then it is the product that `test_wheels` follows the tutorial with."""
        (site,) = self.programs.parent.glob("lib/python*/site-packages")
        for source in (ROOT / "core/src", *ROOT.glob("plugins/*/src")):
            for file in source.rglob("*.*"):
                if "__pycache__" not in file.parts:
                    assert (site / file.relative_to(source)).read_bytes() == file.read_bytes()
        self.tailcheck("examples")
        stored = strict_json(self.tailcheck("run", "examples/sp500_historical.csv", *QUICK))
        assert len(stored["provenance"]["versions"]["plugins"]) == len(PARTS) - 2
        assert stored["provenance"]["battery"]["name"] == "default"


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


def test_wheels(user, tmp_path):
    """One story, since each step builds on the last and an environment takes long to make."""
    dist = tmp_path / "dist"
    for project in PARTS:
        build("wheel", project, dist, TAILCHECK_RELEASE="1")
    for wheel in dist.iterdir():
        with zipfile.ZipFile(wheel) as archive:
            assert not any(b"file://" in archive.read(name) for name in archive.namelist())
    user.install(*dist.glob("tailcheck_core-*"), *dist.glob("tailcheck_multinomial-*"))
    the_core_and_one_plugin_work_alone(user.tailcheck)
    user.install(*dist.iterdir())
    user.follow_the_tutorial()
    the_whole_product_works(user.tailcheck, user.folder)
    for name in ("acme-plugin", "house-plugin"):
        build("wheel", user.folder / "examples" / name, tmp_path / "plugins")
    user.install(*(tmp_path / "plugins").iterdir())
    a_third_party_kernel_joins_a_built_in_one(user.tailcheck)
    assert "<failure" in user.tailcheck(
        "run",
        FILE,
        "--test",
        "lopez-loss",
        "--test",
        "gmm",
        "--simulations",
        "199",
        "--format",
        "junit",
    )

    user.install("pip")
    tutorial = blocks_of(ROOT / "docs/plugins.md", "console")[0]
    assert "pip install" in tutorial
    assert "at the 5% level" in user.shell(tutorial)
    assert "2 passed" in call(sys.executable, "-m", "pytest", cwd=user.folder / "busy-month")
    the_rest_works_when_one_package_goes(user)
    a_tool_has_the_command(dist, tmp_path)


@pytest.mark.long
def test_sdists(user, tmp_path):
    for project in PARTS:
        build("sdist", project, tmp_path / "dist", TAILCHECK_RELEASE="")
    for sdist in (tmp_path / "dist").iterdir():
        with tarfile.open(sdist) as archive:
            contents = (archive.extractfile(each).read() for each in archive if each.isfile())
            assert not any(os.fsencode(ROOT) + b"/" in content for content in contents)
    user.install(*(tmp_path / "dist").iterdir())
    user.has_every_file()


def test_a_git_url(user, tmp_path):
    copy, caches = tmp_path / "repository", shutil.ignore_patterns("__pycache__")
    for name in ("core", "plugins", "examples"):
        shutil.copytree(ROOT / name, copy / name, ignore=caches)
    for name in ("pyproject.toml", "hatch_build.py", "registry.yaml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*author, "commit", "-m", "Copy")):
        call("git", *command, cwd=copy)
    user.install(f"git+{copy.as_uri()}")
    user.has_every_file()


def test_the_example_plugin_is_still_that_of_the_first_release():
    """So that `test_wheels` runs a plugin of that time. To change it, keep a copy for that test."""
    names = ("pyproject.toml", "registry.yaml", "src/tailcheck_acme/__init__.py")
    content = b"".join((EXAMPLES / "acme-plugin" / name).read_bytes() for name in names)
    assert hashlib.sha256(content).hexdigest().startswith("b310fe28dea933df")


def the_core_and_one_plugin_work_alone(tailcheck):
    assert {entry["plugin"] for entry in strict_json(tailcheck("list", "--format", "json"))} == {
        "core",
        "multinomial",
    }
    results = strict_json(tailcheck("run", FILE, *QUICK))["results"]
    assert [result["test"] for result in results] == [
        "kupiec",
        "binomial",
        "pearson",
        "nass",
        "multinomial-lr",
    ]
    with pytest.raises(
        AssertionError, match="in the package tailcheck-duration, which is not installed"
    ):
        tailcheck("run", FILE, "--test", "weibull")
    for arguments in (("run", FILE, "--battery", "classic"), ("examples",)):
        with pytest.raises(AssertionError, match="come with the package tailcheck"):
            tailcheck(*arguments)


def the_whole_product_works(tailcheck, folder):
    import pandas as pd

    pd.read_csv(FILE).to_excel(folder / "data.xlsx")
    stored = strict_json(tailcheck("run", "data.xlsx", *QUICK))
    assert (stored["provenance"]["battery"]["name"], stored["verdicts"][0]["reject"]) == (
        "default",
        True,
    )
    with pytest.raises(AssertionError, match="pip install arch"):
        tailcheck("forecast", EXAMPLES / "sp500_prices.csv", "--model", "garch")
    with closing(sqlite3.connect(folder / "risk.db")) as database:
        pd.read_csv(FILE).to_sql("backtest", database, index=False)
    # SQLite needs no extra. Without SQLAlchemy, an address is refused before any connection.
    assert "backtest" in tailcheck("inspect", "risk.db")
    with pytest.raises(AssertionError, match=r"tailcheck-sql\[postgresql\]"):
        tailcheck("inspect", f"postgresql:///risk?host={folder}")


def the_rest_works_when_one_package_goes(user):
    job = ("run", FILE, "--test", "kupiec", "--format", "csv")
    before = user.tailcheck(*job)
    user.uninstall("tailcheck-duration")
    assert user.tailcheck(*job) == before
    user.uninstall("tailcheck")
    assert call(user.programs / "python", "-m", "tailcheck", *job, cwd=user.folder) == before


def a_tool_has_the_command(dist, folder):
    places = {"UV_TOOL_DIR": str(folder / "tools"), "UV_TOOL_BIN_DIR": str(folder / "bin")}
    (whole,) = dist.glob("tailcheck-*")
    install = (sys.executable, "-m", "uv", "tool", "install", "--python", sys.executable)
    call(*install, whole, *(f"--with={each}" for each in dist.glob("tailcheck_*")), **places)
    assert [each.name for each in (folder / "bin").iterdir()] == ["tailcheck"]
    assert whole.name.split("-")[1] in call(folder / "bin/tailcheck", "--version")


def a_third_party_kernel_joins_a_built_in_one(tailcheck):
    own = ("--registry", EXAMPLES / "acme-plugin/registry.yaml")
    results = {r["id"]: r for r in strict_json(tailcheck("run", FILE, *own, *QUICK))["results"]}
    assert list(results) == ["kupiec", "worst-day", "mixed-kernels", "shoulder"]
    assert {result["status"] for result in results.values()} == {"ok"}
    assert (results["mixed-kernels"]["details"]["df"], results["worst-day"]["plugin"]) == (
        4,
        "acme",
    )
    assert tailcheck("check-plugin", "acme").endswith(" 0 failed\n")
