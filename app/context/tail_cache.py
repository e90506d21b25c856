"""The latest rows of the streams that this process has fed, which spares it reading them again."""

import threading
from typing import NamedTuple

from cachetools import LRUCache

from uoms.serving.streams.batches import Batch, rebuild_tail, rows_of
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.rows import StreamRows
from uoms.serving.streams.state import StreamState
from uoms.storage.streams.history import History

_OVERHEAD_BYTES = 2048


class _Tail(NamedTuple):
    key: tuple[str, float | None]
    rows: int
    tail: StreamRows


class TailCache:
    """A stream's rows never change, so an entry is at worst behind by those that others added."""

    def __init__(self, size_bytes: int) -> None:
        self._lock = threading.Lock()
        self._cached = LRUCache[str, _Tail](size_bytes, _size_bytes)

    def load(
        self, history: History, model_id: str, layout: Layout, state: StreamState
    ) -> StreamRows:
        with self._lock:
            cached = self._cached.get(history.stream_id)
        if cached and cached.key == (model_id, state.normal_since):
            if not (behind := state.rows - cached.rows):
                return cached.tail
            if 0 < behind < len(cached.tail):
                added = rows_of(
                    [Batch.unpack(each) for each in history.packed(cached.rows)], layout
                )
                if len(added) == behind:
                    return StreamRows.joined([cached.tail, added])
        return rebuild_tail(history.newest_first(), layout, state)

    def keep(self, stream_id: str, model_id: str, state: StreamState, tail: StreamRows) -> None:
        entry = _Tail((model_id, state.normal_since), state.rows, tail)
        if _size_bytes(entry) <= self._cached.maxsize:
            with self._lock:
                self._cached[stream_id] = entry


def _size_bytes(entry: _Tail) -> int:
    return entry.tail.size_bytes + _OVERHEAD_BYTES
