"""Libraries that take a second or two to import, and are therefore imported only where needed."""

import contextlib
import gc
import importlib
import sys

PRELOADED = ("scipy.special", "uoms.selection.steps.conclude")
"""The modules that a default selection needs beside torch."""


def preload(module: str) -> None:
    """Import a module early. If it is broken, whatever needs it will say so."""
    if module in sys.modules:
        return
    # Collecting garbage among the many new objects would take a fifth of the time.
    gc.disable()
    try:
        with contextlib.suppress(Exception):
            importlib.import_module(module)
    finally:
        gc.freeze()
        gc.enable()
