"""Libraries that take a second or two to import, and are therefore imported only where needed."""

import contextlib
import gc
import importlib
import sys

CONCLUDE_MODULE = "uoms.selection.steps.conclude"
PRELOADED = ("scipy.special", CONCLUDE_MODULE)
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
