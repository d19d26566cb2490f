"""The manual's code runs: blocks marked sh, python and yaml.

Blocks marked console install something; tests/test_packaging.py runs the tutorial's.
"""

import re
import shlex
import shutil
import sys
import types
import warnings
from pathlib import Path

import pandas as pd
import pytest
import yaml

import tailcheck as tc
from tailcheck._interfaces import hooks
from tailcheck._registry.configuration import configuration_of
from tests.documents import blocks_of, check_what_is_quoted
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted(ROOT.glob("docs/*.md"))]


QUOTING = [ROOT / "README.md", ROOT / "docs/tutorial.md", ROOT / "docs/nightly.md"]


def check_the_nightly_job(page):
    (policy,) = blocks_of(page, "yaml")
    assert Path("registry.yaml").read_text().endswith(policy)
    assert set(pd.read_excel("pack.xlsx", "Rules", engine="calamine")["period"]) == {
        *("2024-Q4", "2025-Q1", "2025-Q2", "2025-Q3", "2025-Q4")
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, command, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link
    for block in blocks_of(page, "yaml"):
        (tmp_path / "own.yaml").write_text(block)
        own, written = tc.Registry("own.yaml"), yaml.safe_load(block)
        assert all(
            configuration_of(own).battery(name).steps for name in written.get("batteries", ())
        )
        assert all(
            configuration_of(own).component("scenario", name)
            for name in written.get("scenarios", ())
        )
    printed = ""
    for block in blocks_of(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            done, status = command(*arguments), int(line.endswith("# exit status 1"))
            assert (program, done.status) == ("tailcheck", status), f"{line}\n{done.err}"
            printed += done.out + done.err
    if page in QUOTING:
        check_what_is_quoted(page, printed)
    if page == ROOT / "README.md":
        assert printed.startswith(blocks_of(page, "text")[0]), "it opens with a whole output"
    if page.name == "nightly.md":
        check_the_nightly_job(page)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    with warnings.catch_warnings():
        warnings.simplefilter("error", tc.TailcheckWarning)
        for block in blocks_of(page, "python"):
            exec(block, vars(script))


def test_the_navigation_has_every_page_once():
    """The site's strict build checks links, but not this."""
    navigation = yaml.safe_load((ROOT / "mkdocs.yml").read_text())["nav"]
    listed = re.findall(r"[\w-]+\.md", str(navigation))
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))


def test_the_catalogue_is_current(command):
    listed = command("list", "--format", "markdown", "--registry", ROOT / "registry.yaml").out
    assert (ROOT / "docs/catalogue.md").read_text() == listed, "run `make docs`"


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: tailcheck\.(\w+)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted([*tc.__all__, "numerics", "testing"])


def test_the_plugin_page_shows_every_hook_and_kind_of_component():
    code = "".join(blocks_of(ROOT / "docs/plugins.md", "python"))
    assert all(f"def {name}(" in code for name in vars(hooks) if name.startswith("tailcheck_"))
    kinds = [each.__name__ for each in tc.Component.__subclasses__() if each.__name__ in tc.__all__]
    assert len(kinds) == 9
    assert all(f"(tc.{kind})" in code for kind in kinds)


def test_papers_are_cited_by_author_and_year():
    for page in PAGES:
        assert not re.search(r"\b(gm|klm|bps|wwz)20\d\d\b(?!\.csv)", page.read_text()), page
