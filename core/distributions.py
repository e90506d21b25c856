"""The two distributions of this package: `uoms`, and `uoms-skinny`, which only loads and scores.

They hold the same files, and differ in what they require. The build of uoms-skinny runs this file
by its path, so it imports only the standard library.
"""

import base64
import hashlib
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import Distribution, PackageNotFoundError, distributions
from pathlib import Path

FULL, SKINNY = "uoms", "uoms-skinny"
SKINNY_SUMMARY = "Loads and scores the models of uoms, without what selecting and serving need"

_FOR_SCORING = {
    "charset-normalizer",
    "numpy",
    "pandas",
    "pyarrow",
    "pydantic",
    "python-calamine",
    "rich",
    "safetensors",
    "scipy",
    "typer",
    "tzdata",
}


def skinny_requirements(full: Iterable[str]) -> list[str]:
    """Pick what scoring needs from the requirements of uoms, with their bounds."""
    own = [each for each in full if "extra ==" not in each]
    return sorted(each for each in own if re.split(r"[^\w.-]", each)[0] in _FOR_SCORING)


def own_distribution() -> Distribution:
    """Find the distribution whose files these are."""
    if not (found := _installed()):
        raise PackageNotFoundError(FULL)
    if len({each.version for each in found}) == 1:
        return found[0]
    # pip has written one over the other.
    return min(found, key=_count_changed_files)


def is_skinny() -> bool:
    """Whether uoms-skinny is installed, and uoms is not."""
    return {each.name for each in _installed()} == {SKINNY}


def record_hash(content: bytes) -> str:
    """Hash a file as a wheel's RECORD does."""
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")


@cache
def _installed() -> list[Distribution]:
    """List the one or two that are earliest on the path, where `import uoms` looks first."""
    for folder in sys.path:
        found = [d for name in (FULL, SKINNY) for d in distributions(name=name, path=[folder])]
        if found:
            return found
    return []


def _count_changed_files(distribution: Distribution) -> int:
    hashed = ((Path(file.locate()), file.hash) for file in distribution.files or () if file.hash)
    return sum(
        not path.is_file() or record_hash(path.read_bytes()) != was.value for path, was in hashed
    )
