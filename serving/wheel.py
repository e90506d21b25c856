"""This installation of uoms as a wheel, for an environment that is built around a model."""

import base64
import hashlib
import os
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from uoms.detectors.model.model_file import zip_files

_PACKAGE = Path(__file__).parents[1]
_SUFFIXES = {".py", ".typed", ".json", ".safetensors", ".mako", ".js", ".css", ".html"}
_WHEEL = "Wheel-Version: 1.0\nGenerator: uoms\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


@cache
def own_wheel() -> tuple[str, bytes]:
    """Build the wheel, and return its file name and content."""
    installed = distribution("uoms")
    stem = f"uoms-{installed.version}"
    # In a checkout the subpackages are links, which `rglob` would not follow.
    walk = os.walk(_PACKAGE, followlinks=True)
    files = {
        path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes()
        for path in sorted(Path(folder, name) for folder, _, names in walk for name in names)
        if path.suffix in _SUFFIXES
    }
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        if (text := installed.read_text(name)) is not None:
            files[f"{stem}.dist-info/{name}"] = text.encode()
    files[f"{stem}.dist-info/WHEEL"] = _WHEEL.encode()
    lines = [f"{name},sha256={_digest(content)},{len(content)}" for name, content in files.items()]
    record = f"{stem}.dist-info/RECORD"
    files[record] = "\n".join([*lines, f"{record},,", ""]).encode()
    return f"{stem}-py3-none-any.whl", zip_files(files)


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
