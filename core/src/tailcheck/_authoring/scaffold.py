"""Write a new plugin's folder from the template."""

import re
import shutil
from importlib import resources
from pathlib import Path
from string import Template

from tailcheck._base.errors import TailcheckError
from tailcheck._registry.first_party import PLUGIN_OF

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "plugin.py": "src/$module/__init__.py",
    "test_plugin.py": "tests/test_$module.py",
}


def write_plugin(folder: Path) -> str:
    """Returns the plugin's name, which is also that of its test."""
    name = folder.name
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(?:[-_][A-Za-z0-9]+)*", name):
        raise TailcheckError(
            f"{name!r} cannot name a plugin. Use letters, digits and hyphens, as in acme-risk."
        )
    short = re.sub(r"^tailcheck[-_]", "", name.lower())
    taken = {"core", "standard", "local", "tailcheck", *PLUGIN_OF.values()}
    if short.replace("_", "-") in taken or ("test", name) in PLUGIN_OF:
        raise TailcheckError(f"tailcheck already uses the name {name!r}. Choose another.")
    if folder.exists():
        raise TailcheckError(f"{folder} already exists. Choose another name, or move it away.")
    # The prefix keeps a plugin called "json" or "numpy" from hiding that module.
    module = f"tailcheck_{short.replace('-', '_')}"
    words = {"name": name, "module": module, "package": module.replace("_", "-")}
    templates = resources.files(__package__) / "template"
    try:
        for source, target in _FILES.items():
            path = folder / Template(target).substitute(words)
            path.parent.mkdir(parents=True, exist_ok=True)
            template = Template((templates / f"{source}.in").read_text(encoding="utf-8"))
            path.write_text(template.substitute(words), encoding="utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise TailcheckError(f"cannot write {folder}: {error.strerror}") from None
    return name
