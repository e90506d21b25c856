"""The models that this process holds, within a number of bytes."""

import math
import threading
from dataclasses import dataclass

from cachetools import LRUCache

from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.model_file import unpack
from uoms.storage.files.contract import FileStore
from uoms.storage.tables import ModelRow

_OVERHEAD_BYTES = 256 << 10
_COPIES = 2
"""Beside a detector's state, scoring keeps arrays that it has derived from it."""


@dataclass
class CachedModel:
    model: FittedModel
    seconds_per_byte: float = math.inf
    """The CPU time that the last request with plain rows took, for each byte of its body."""

    def size_bytes(self) -> int:
        state = sum(array.nbytes for each in self.model.detectors for array in each.state.values())
        categories = sum(len(each.counts) for each in self.model.manifest.preprocessing.categories)
        names = categories + len(self.model.expected.types)
        return _OVERHEAD_BYTES + _COPIES * state + 512 * names


class ModelCache:
    """The least recently used model goes first. Models never change, so none is ever stale."""

    def __init__(self, files: FileStore, size_bytes: int) -> None:
        self._files, self._lock = files, threading.Lock()
        self._cached = LRUCache[str, CachedModel](size_bytes, CachedModel.size_bytes)
        # Or each of the server's threads could be unpacking a model that is not counted yet.
        self._loading = threading.Semaphore(2)

    def peek(self, model_id: str) -> CachedModel | None:
        with self._lock:
            return self._cached.get(model_id)

    def load(self, model_id: str) -> CachedModel:
        """Unpack a model unless it is cached. This may wait for other loads, so `peek` first."""
        with self._loading:
            if cached := self.peek(model_id):
                return cached
            with self._files.local(ModelRow.place(model_id)) as path:
                cached = CachedModel(unpack(path.read_bytes()))
            with self._lock:
                if cached.size_bytes() <= self._cached.maxsize:
                    self._cached[model_id] = cached
        return cached

    def drop(self, model_id: str) -> None:
        with self._lock:
            self._cached.pop(model_id, None)
