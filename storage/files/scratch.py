"""This process's own space for files that are not stored yet, or are stored elsewhere."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from uoms.core.scratch import HeldFolder, clear_abandoned
from uoms.storage.values import new_id


class ScratchSpace:
    """Processes share a parent folder. Each holds a lock, so what a dead one left can be told."""

    def __init__(self, parent: Path) -> None:
        self.root = parent / new_id()

    def __enter__(self) -> Self:
        self.root.parent.mkdir(parents=True, exist_ok=True)
        clear_abandoned(self.root.parent.iterdir())
        self._held = HeldFolder(self.root)
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.remove()

    @contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.root, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
