"""Make the `tailcheck` package depend on the core and on every first-party plugin."""

import os
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface


class SiblingDependencies(MetadataHookInterface):
    """Point at the sibling folders, or pin their versions when building release wheels."""

    def update(self, metadata: dict[str, Any]) -> None:
        metadata["dependencies"] = _requirements(
            self.root, bool(os.environ.get("TAILCHECK_RELEASE"))
        )


class PinsInTheSdist(BuildHookInterface[Any]):
    """An sdist leaves this machine, so it never points at a folder. Its wheels take these pins."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if pins := _requirements(self.root, by_version=True):
            self.metadata.core.dependencies[:] = pins


def _requirements(root: str, by_version: bool) -> list[str]:
    folder, found = Path(root).resolve(), []
    for manifest in (
        *folder.glob("core/pyproject.toml"),
        *sorted(folder.glob("plugins/*/pyproject.toml")),
    ):
        project = tomllib.loads(manifest.read_text(encoding="utf-8"))["project"]
        source = f"=={project['version']}" if by_version else f" @ {manifest.parent.as_uri()}"
        found.append(f"{project['name']}{source}")
    return found
