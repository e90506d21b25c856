"""This process's own space for files that are not stored yet, or are stored elsewhere."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from uoms.storage.values import new_id


class ScratchSpace:
    """Processes share a parent folder. Each holds a lock, so what a dead one left can be told."""

    def __init__(self, parent: Path) -> None:
        self.root = parent / new_id()
        self._lock = _lock_of(self.root)

    def __enter__(self) -> Self:
        self.root.parent.mkdir(parents=True, exist_ok=True)
        for other in filter(Path.is_dir, self.root.parent.iterdir()):
            with suppress(Timeout, PermissionError), _lock_of(other):
                _clear(other)
        self._lock.acquire()
        self.root.mkdir(mode=0o700)
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.release()
        _clear(self.root)

    @contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.root, ignore_cleanup_errors=True) as folder:
            yield Path(folder)


def _lock_of(folder: Path) -> FileLock:
    return FileLock(folder.with_suffix(".lock"), timeout=0, thread_local=False)


def _clear(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()
