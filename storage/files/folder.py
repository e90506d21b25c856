"""Stores files in a local or shared folder. Steps work in it, and map its arrays uncopied."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fsspec import AbstractFileSystem

from uoms.selection.workspace.folder import Workspace
from uoms.storage.files.contract import FileStore, InputPaths


class FolderStore(FileStore):
    in_place = True

    def __init__(self, filesystem: AbstractFileSystem, root: Path) -> None:
        self._filesystem, self._root, self.url = filesystem, root, str(root)

    def put(self, place: str, source: Path) -> None:
        target = self._root / place
        draft = _beside(target, "part")
        target.parent.mkdir(parents=True, exist_ok=True)
        self._move(source, draft)
        for path in (draft, *draft.rglob("*")):
            _flush(path)
        draft.replace(target)
        _flush(target.parent)

    def _move(self, source: Path, target: Path) -> None:
        """Move a file or folder: by a rename on one disk, and by a copy to another."""
        if not source.is_dir():
            self._filesystem.mv(str(source), str(target))
            return
        # File by file: copying a whole tree would report a full disk without saying so.
        target.mkdir()
        for entry in list(source.iterdir()):
            self._move(entry, target / entry.name)

    def exists(self, place: str) -> bool:
        return bool(self._filesystem.exists(str(self._root / place)))

    @contextmanager
    def local(self, place: str) -> Iterator[Path]:
        (path := self._root / place).stat()
        yield path

    @contextmanager
    def workspace(self, place: str, inputs: InputPaths) -> Iterator[Workspace]:
        with self.local(place) as root:
            yield Workspace(root)

    def publish(self, workspace: Workspace) -> None:
        """Flush the folders: the files are flushed, but their names must outlast a power cut."""
        with os.scandir(workspace.root) as entries:
            folders = [Path(entry.path) for entry in entries if entry.is_dir()]
        for folder in (workspace.root, *folders):
            _flush(folder)

    def remove(self, place: str) -> None:
        target = self._root / place
        self._delete(gone := _beside(target, "gone"))
        # Renamed first, so that a step which is still running cannot add files meanwhile.
        with suppress(FileNotFoundError):
            target.rename(gone)
        self._delete(gone)
        self._delete(_beside(target, "part"))

    def _delete(self, path: Path) -> None:
        # A file that vanishes half-way means that another process is doing the same.
        while path.exists():
            with suppress(FileNotFoundError):
                self._filesystem.rm(str(path), recursive=True)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}.{ending}")


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
