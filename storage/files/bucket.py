"""Stores files in an S3 bucket, where each upload is atomic. Steps work on local copies."""

import errno
import shutil
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from fsspec import AbstractFileSystem

from uoms.core.atomic import link_or_copy
from uoms.selection.workspace.folder import Workspace
from uoms.storage.files.contract import FileStore, InputPaths
from uoms.storage.files.filesystems import as_os_errors
from uoms.storage.files.scratch import ScratchSpace
from uoms.storage.values import new_id

T = TypeVar("T")

KEEP_SECONDS = 30.0
"""An unused copy is kept only briefly, as a deleted selection's rows must leave every machine."""

_TRANSFERS_AT_ONCE = 16


@dataclass(frozen=True)
class _Checkout:
    place: str
    stored: set[str]
    fetched: set[str]


class BucketStore(FileStore):
    """Each use of a workspace gets a folder of its own, linked to this process's copies."""

    in_place = False

    def __init__(self, filesystem: AbstractFileSystem, root: str, scratch: ScratchSpace) -> None:
        self._filesystem, self._root, self._scratch = filesystem, root, scratch
        self.url = filesystem.unstrip_protocol(self._root)
        self._copies = scratch.root / "copies"
        self._checkouts: dict[Path, _Checkout] = {}
        self._lock = threading.Lock()
        self._users: Counter[str] = Counter()
        self._keep_until: dict[str, float] = {}

    def put(self, place: str, source: Path) -> None:
        if source.is_dir():
            self._upload(place, source, _files_in(source))
        else:
            with as_os_errors():
                self._filesystem.put_file(str(source), self._key(place))

    def exists(self, place: str) -> bool:
        # fsspec's own `exists` takes a store that is down for one without the file.
        try:
            with as_os_errors():
                self._filesystem.info(self._key(place))
        except FileNotFoundError:
            return False
        return True

    @contextmanager
    def local(self, place: str) -> Iterator[Path]:
        with self._using(place):
            yield self._fetch(place)

    @contextmanager
    def workspace(self, place: str, inputs: InputPaths) -> Iterator[Workspace]:
        with self._using(place), self._scratch.folder() as root:
            workspace = Workspace(root)
            workspace.create()
            if not (stored := self._list(place)):
                raise FileNotFoundError(errno.ENOENT, "No such file or directory")
            wanted = [path.relative_to(root) for path in inputs(workspace)]
            names = {name for name in stored if any(map(Path(name).is_relative_to, wanted))}
            for folder in {(root / name).parent for name in names}:
                folder.mkdir(parents=True, exist_ok=True)
            _for_each(names, lambda name: link_or_copy(self._fetch(f"{place}/{name}"), root / name))
            self._checkouts[root] = _Checkout(place, stored, names)
            try:
                yield workspace
            finally:
                del self._checkouts[root]

    def publish(self, workspace: Workspace) -> None:
        root, checkout = workspace.root, self._checkouts[workspace.root]
        shared = {name for name in checkout.stored if workspace.is_named_by_content(root / name)}
        self._upload(checkout.place, root, _files_in(root) - checkout.fetched - shared)

    def remove(self, place: str) -> None:
        keys = [self._key(place), *(self._key(f"{place}/{name}") for name in self._list(place))]
        with as_os_errors():
            # One by one, because a bulk delete reports no failure of a single key.
            _for_each(keys, self._remove_key)
        with self._lock:
            self._keep_until[place] = 0
        self.drop_unused_copies()

    def _remove_key(self, key: str) -> None:
        # S3 is content with a key that is not there, and Google Cloud Storage answers 404.
        with suppress(FileNotFoundError):
            self._filesystem.rm_file(key)

    def drop_unused_copies(self) -> None:
        with self._lock:
            for place, until in list(self._keep_until.items()):
                if not self._users[place] and until <= time.monotonic():
                    del self._keep_until[place], self._users[place]
                    shutil.rmtree(self._copies / place, ignore_errors=True)
                    (self._copies / place).unlink(missing_ok=True)

    @contextmanager
    def _using(self, place: str) -> Iterator[None]:
        with self._lock:
            self._users[place] += 1
        try:
            yield
        finally:
            with self._lock:
                self._users[place] -= 1
                self._keep_until[place] = time.monotonic() + KEEP_SECONDS

    def _key(self, place: str) -> str:
        return f"{self._root}/{place}"

    def _list(self, place: str) -> set[str]:
        prefix = f"{self._key(place)}/"
        with as_os_errors():
            keys = self._filesystem.find(prefix)
        return {key.removeprefix(prefix) for key in keys if key.startswith(prefix)}

    def _fetch(self, place: str) -> Path:
        if not (copy := self._copies / place).exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            draft = copy.with_name(f".{new_id()}.part")
            try:
                with as_os_errors():
                    self._filesystem.get_file(self._key(place), str(draft))
                draft.replace(copy)
            finally:
                draft.unlink(missing_ok=True)
        return copy

    def _upload(self, place: str, folder: Path, names: set[str]) -> None:
        records = {name for name in names if Workspace.is_record(folder / name)}
        for batch in (names - records, records):
            _for_each(batch, lambda name: self.put(f"{place}/{name}", folder / name))


def _files_in(folder: Path) -> set[str]:
    """List a folder's files, without the hidden drafts that a killed process leaves."""
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*") if path.is_file()}


def _for_each(items: Iterable[T], work: Callable[[T], object]) -> None:
    with ThreadPoolExecutor(_TRANSFERS_AT_ONCE) as threads:
        list(threads.map(work, items))
