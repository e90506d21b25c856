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
"""Scoring keeps arrays that it has worked out from a detector's state beside that."""


@dataclass
class Held:
    model: FittedModel
    seconds_per_byte: float = math.inf
    """Of the last request with plain rows."""

    def weigh(self) -> int:
        state = sum(array.nbytes for each in self.model.detectors for array in each.state.values())
        categories = sum(len(each.counts) for each in self.model.manifest.preprocessing.categories)
        return (
            _OVERHEAD_BYTES + _COPIES * state + 512 * (categories + len(self.model.expected.types))
        )


class ModelCache:
    """The one unused for longest goes first. Models never change, so none is ever stale."""

    def __init__(self, files: FileStore, size_bytes: int) -> None:
        self._files, self._lock = files, threading.Lock()
        self._held = LRUCache[str, Held](size_bytes, Held.weigh)
        # Or each of the server's threads could be unpacking a model that is not counted yet.
        self._loading = threading.Semaphore(2)

    def peek(self, model_id: str) -> Held | None:
        with self._lock:
            return self._held.get(model_id)

    def load(self, model_id: str) -> Held:
        if held := self.peek(model_id):
            return held
        with self._loading:
            if held := self.peek(model_id):
                return held
            with self._files.local(ModelRow.place(model_id)) as path:
                held = Held(unpack(path.read_bytes()))
            with self._lock:
                if held.weigh() <= self._held.maxsize:
                    self._held[model_id] = held
        return held

    def drop(self, model_id: str) -> None:
        with self._lock:
            self._held.pop(model_id, None)
