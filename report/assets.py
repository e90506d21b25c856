"""The scripts and styles that draw a result, and the policy under which they run."""

import base64
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).with_name("static")


def in_package(package: str, name: str) -> Path:
    """Find a file that another package ships, without importing that package."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named {package!r}", name=package)
    return Path(spec.origin).parent / name


def plotly_script() -> Path:
    return in_package("plotly", "package_data/plotly.min.js")


def hash_source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


@cache
def _plotly_styles() -> str:
    """Hash the styles that Plotly adds: empty elements that it fills, and a sheet for its maps."""
    script = plotly_script().read_text(encoding="utf-8")
    sheets = re.findall(r"textContent='(\.maplibregl[^']*)'", script)
    return " ".join(map(hash_source, ["", *sheets]))


def policy(scripts: str, styles: str, *more: str) -> str:
    """Write a content security policy. It allows data images, as Plotly draws heat maps so."""
    own = [f"script-src {scripts}", f"style-src {styles} {_plotly_styles()}", "img-src data:"]
    return "; ".join(["default-src 'none'", *own, "base-uri 'none'", "form-action 'none'", *more])
