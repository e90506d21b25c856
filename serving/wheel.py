"""This installation as a wheel of uoms-skinny, for an environment that is built around a model."""

import os
from functools import cache
from importlib.metadata import Distribution
from pathlib import Path

from uoms.core.distributions import (
    SKINNY,
    SKINNY_SUMMARY,
    own_distribution,
    record_hash,
    skinny_requirements,
)
from uoms.detectors.model.model_file import zip_files

_PACKAGE = Path(__file__).parents[1]
_SUFFIXES = {".py", ".typed", ".json", ".safetensors", ".mako", ".js", ".css", ".html"}
_WHEEL = "Wheel-Version: 1.0\nGenerator: uoms\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


@cache
def own_wheel() -> tuple[str, bytes]:
    """Build the wheel, and return its file name and content."""
    installed = own_distribution()
    stem = f"uoms_skinny-{installed.version}"
    # In a checkout the subpackages are links, which `rglob` would not follow.
    walk = os.walk(_PACKAGE, followlinks=True)
    files = {
        path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes()
        for path in sorted(Path(folder, name) for folder, _, names in walk for name in names)
        if path.suffix in _SUFFIXES
    }
    for name in ("entry_points.txt", "licenses/LICENSE"):
        if (text := installed.read_text(name)) is not None:
            files[f"{stem}.dist-info/{name}"] = text.encode()
    files[f"{stem}.dist-info/METADATA"] = _skinny_metadata(installed).encode()
    files[f"{stem}.dist-info/WHEEL"] = _WHEEL.encode()
    lines = [
        f"{name},sha256={record_hash(content)},{len(content)}" for name, content in files.items()
    ]
    record = f"{stem}.dist-info/RECORD"
    files[record] = "\n".join([*lines, f"{record},,", ""]).encode()
    return f"{stem}-py3-none-any.whl", zip_files(files)


def _skinny_metadata(installed: Distribution) -> str:
    kept = ("Metadata-Version", "Version", "License-Expression", "Requires-Python")
    fields = [
        *((name, installed.metadata[name]) for name in kept),
        ("Name", SKINNY),
        ("Summary", SKINNY_SUMMARY),
        *(("Requires-Dist", each) for each in skinny_requirements(installed.requires or ())),
    ]
    return "".join(f"{name}: {value}\n" for name, value in fields)
