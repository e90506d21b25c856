"""Paths as users write them."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """Expand a leading ~. One that names no user's home is part of the name, as in a shell."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)
