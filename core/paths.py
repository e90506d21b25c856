"""Paths as users write them."""

import os
import re
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """Expand a leading ~. One that names no user's home is part of the name, as in a shell."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def is_url(path: str | os.PathLike[str]) -> bool:
    """Recognise a URL in a file's place. It may hold a password, so no message may quote it."""
    # A Path has only one of the two slashes, and one letter is a drive.
    return bool(re.match(r"[\w+]{2,}:[/\\]", os.fspath(path))) and not os.path.lexists(path)
