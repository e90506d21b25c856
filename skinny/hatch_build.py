"""Builds uoms-skinny from the project at the root, so that nothing is stated twice or linked."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from hatchling.metadata.plugin.interface import MetadataHookInterface

_IN_SDIST = "project"
"""The folder in which an sdist carries the root project."""


def _project(skinny: str) -> Path:
    carried = Path(skinny, _IN_SDIST)
    return carried if carried.is_dir() else Path(skinny).parent


class MetadataHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        project = _project(self.root)
        full = WheelBuilder(str(project)).metadata
        shared = runpy.run_path(str(project / "core" / "distributions.py"))
        metadata.update(
            {name: full.core.config[name] for name in ("license", "requires-python", "scripts")},
            version=full.version,
            description=shared["SKINNY_SUMMARY"],
            dependencies=shared["skinny_requirements"](full.core.dependencies),
        )


class BuildHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        project = _project(self.root)
        if self.target_name == "sdist":
            sources = [each.path for each in SdistBuilder(str(project)).recurse_included_files()]
            sources += [str(project / name) for name in ("pyproject.toml", "README.md", "LICENSE")]
            files = {path: str(_IN_SDIST / Path(path).relative_to(project)) for path in sources}
        else:
            package = WheelBuilder(str(project)).recurse_included_files()
            files = {each.path: each.distribution_path for each in package}
            dist_info = f"uoms_skinny-{self.metadata.version}.dist-info"
            files[str(project / "LICENSE")] = f"{dist_info}/licenses/LICENSE"
        build_data["force_include"] |= files
