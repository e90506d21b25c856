"""A saved stream: a zip of its state as JSON, its model file, and its kept batches."""

import io
import json
import zipfile
import zlib
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple, Self

from pydantic import BaseModel, Field

from uoms.core.errors import InputError
from uoms.detectors.model import model_file
from uoms.detectors.model.fitted import FittedModel
from uoms.serving.streams.batches import Batch
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.state import Episode, StreamState

FORMAT_VERSION = 1
_STATE, _MODEL, _BATCHES = "stream.json", "model.uoms", "batches"
_LENGTH_BYTES = 8


class StreamRecord(BaseModel):
    format_version: int = FORMAT_VERSION
    options: AlarmOptions
    state: StreamState = Field(default_factory=StreamState)
    muted_until: float | None = None
    incidents: dict[int, Episode] = {}
    verdicts: dict[int, bool | None] = {}


class KeptBatch(NamedTuple):
    """A batch stays packed: as arrays, one row would take kilobytes."""

    stop: int
    first_tick: float
    last_tick: float
    content: bytes

    @classmethod
    def of(cls, batch: Batch) -> Self:
        ticks = batch.rows.ticks
        return cls(batch.first_row + len(ticks), float(ticks[0]), float(ticks[-1]), batch.pack())


def pack(model: FittedModel, record: StreamRecord, history: Iterable[KeptBatch]) -> bytes:
    batches = (len(each.content).to_bytes(_LENGTH_BYTES) + each.content for each in history)
    files = {_STATE: record.model_dump_json().encode(), _MODEL: model_file.pack(model)}
    return model_file.zip_files(files | {_BATCHES: b"".join(batches)})


def unpack(content: bytes) -> tuple[FittedModel, StreamRecord, deque[KeptBatch]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            fields = json.loads(archive.read(_STATE))
            if fields["format_version"] > FORMAT_VERSION:
                raise InputError("The stream was saved by a later uoms. Upgrade uoms.")
            history, batches = deque[KeptBatch](), io.BytesIO(archive.read(_BATCHES))
            while length := int.from_bytes(batches.read(_LENGTH_BYTES)):
                history.append(KeptBatch.of(Batch.unpack(batches.read(length))))
            return model_file.unpack(archive.read(_MODEL)), StreamRecord(**fields), history
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError):
        raise InputError(
            "This is not a saved stream, or it is damaged. Give a file that Stream.save wrote; a "
            "model file opens with uoms.load."
        ) from None
