"""Our other top-level packages have common names, which a user's own modules may also have."""

import importlib
import importlib.util
import sys
from pathlib import Path

LIBRARY = ("table_io", "detectors", "selection")
SERVICE = ("storage", "workers", "app")

_ROOT = Path(__file__).resolve().parents[1]


def require_unshadowed(names: tuple[str, ...]) -> None:
    """In a user's program their module wins, so say which one is in the way."""
    for name in names:
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(importlib.util.find_spec(name), "origin", None)
        if found is None or Path(found).resolve() != _ROOT / name / "__init__.py":
            raise ImportError(
                f'uoms needs its own package "{name}", but {found or "another module"} has that '
                "name and comes first. Rename it, or use the uoms command, which is not affected.",
                name=name,
                path=found,
            )


def claim(names: tuple[str, ...]) -> None:
    """In our own command ours win, whatever the working folder or PYTHONPATH holds."""
    sys.path.insert(0, str(_ROOT))
    try:
        for name in names:
            importlib.import_module(name)
    finally:
        del sys.path[0]
