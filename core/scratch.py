"""Scratch folders that a process holds by a lock, so that what a killed one left can be cleared."""

import secrets
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout


class HeldFolder:
    """The lock is taken before the folder is made, so no living process's folder is ever free."""

    def __init__(self, root: Path) -> None:
        self.root, self._lock = root, _lock_of(root)
        self._lock.acquire()
        root.mkdir(mode=0o700)

    def remove(self) -> None:
        self._lock.release()
        _clear(self.root)


class ScratchFolder:
    """A temporary folder, which goes when the last result that reads from it does."""

    def __init__(self) -> None:
        parent = Path(tempfile.gettempdir())
        # It holds a copy of the data, which a killed run must not leave for good.
        clear_abandoned(parent.glob("uoms-run-" + "[0-9a-f]" * 16))
        held = HeldFolder(parent / f"uoms-run-{secrets.token_hex(8)}")
        self.root, self.remove = held.root, weakref.finalize(self, held.remove)


def clear_abandoned(folders: Iterable[Path]) -> None:
    for folder in filter(Path.is_dir, folders):
        with suppress(Timeout, OSError), _lock_of(folder):
            _clear(folder)


def _lock_of(folder: Path) -> FileLock:
    return FileLock(folder.with_suffix(".lock"), timeout=0, thread_local=False)


def _clear(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()
