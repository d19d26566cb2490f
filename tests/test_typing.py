"""The manual's examples pass the two type checkers that users' editors run."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.documents import blocks_of
from tests.support import EXAMPLES, ROOT

MISTAKES = """import tailcheck as tc

tc.run("book.csv", sede=1)
tc.run("book.csv", missing="drop")
tc.compare("book.csv", rolling=250)
tc.run("book.csv")["kupiec"].p_val
tc.compare("book.csv", against=1)
tc.tests.markov([0.1], [2.0], hypothesis="both")
tc.tests.kupiec([0.1], [2.0], levl=0.99)
"""
EXPECTED = {("mistakes.py", line) for line in range(3, 10)}


@pytest.fixture
def scripts(tmp_path):
    """One for each page, the example plugins, and one with mistakes that must be found."""
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        if blocks := blocks_of(page, "python"):
            (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks))
    (tmp_path / "mistakes.py").write_text(MISTAKES)
    for package in EXAMPLES.glob("*/src/tailcheck_*"):
        shutil.copytree(package, tmp_path / package.name)
    return list(tmp_path.iterdir())


def output_of(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False).stdout


def test_mypy(scripts, tmp_path):
    """The libraries keep the options of `make lint`, so that its cache spares checking them."""
    own = [f"{each.stem}.*" for each in scripts]
    lenient = "allow_untyped_defs allow_incomplete_defs allow_untyped_calls allow_any_generics"
    settings = (ROOT / "pyproject.toml").read_text() + f"[[tool.mypy.overrides]]\nmodule = {own}\n"
    settings += "".join(f"{name} = true\n" for name in lenient.split()) + "warn_return_any = false"
    (tmp_path / "pyproject.toml").write_text(settings)
    options = (f"--config-file={tmp_path / 'pyproject.toml'}", *scripts)
    found = output_of(sys.executable, "-m", "mypy", *options, cwd=ROOT)
    errors = re.findall(r"^(\S+):(\d+): error", found, re.MULTILINE)
    assert {(Path(file).name, int(line)) for file, line in errors} == EXPECTED, found


def test_pyright(scripts, tmp_path):
    program = Path(sys.prefix, "node/node_modules/.bin/pyright")
    if not program.exists():
        assert not os.environ.get("CI"), "CI must run pyright, which `make test` installs with npm"
        pytest.skip("pyright is not installed")
    options = ("--outputjson", "--pythonpath", sys.executable)
    found = json.loads(output_of(program, *options, *scripts, cwd=tmp_path))["generalDiagnostics"]
    errors = {(Path(each["file"]).name, each["range"]["start"]["line"] + 1) for each in found}
    assert errors == EXPECTED, "\n".join(f"{e['file']} {e['range']} {e['message']}" for e in found)
