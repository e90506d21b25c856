"""A stream in this process: what a service's stream does, with its history in memory."""

import os
import time
import warnings
from collections import deque
from typing import Any

import pandas as pd

from uoms._library import stream_file
from uoms._library.model import Model
from uoms._library.stream_file import KeptBatch, StreamRecord
from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.core.full_install import require_full_install
from uoms.core.paths import expanded
from uoms.selection.options.schema import parse_options
from uoms.serving.streams import silence
from uoms.serving.streams.acceptance import prepare_training, take_new_model
from uoms.serving.streams.batches import HISTORY_ROWS, Batch, rebuild_tail
from uoms.serving.streams.feeding import Feeder, require_same_axis
from uoms.serving.streams.layout import Layout, as_times
from uoms.serving.streams.options import parse_mute
from uoms.serving.streams.reading import read_rows
from uoms.serving.streams.state import Episode, IncidentSummary, StreamStatus
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.read import opening


class Stream:
    """Watches one machine: feed it new rows, and read its incidents.

    Get one from `Model.stream` or `uoms.load_stream`. It keeps its latest 50,000 rows, can be
    pickled, and is for one thread at a time. See docs/reference/streams.md for its rules.
    """

    def __init__(self, model: Model, record: StreamRecord, history: deque[KeptBatch]) -> None:
        self._record, self._history = record, history
        self.model = model

    @property
    def model(self) -> Model:
        """The model that scores. Set another to go on with it, from the rows that are kept."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        layout, record = Layout(model._model), self._record
        require_same_axis(record.state.axis, layout.axis)
        record.options.require_dates(dated=layout.axis == "dates")
        newest_first = (Batch.unpack(each.content) for each in reversed(self._history))
        self._tail = rebuild_tail(newest_first, layout, record.state)
        self._model, self._layout = model, layout

    @property
    def status(self) -> StreamStatus:
        """`warming_up`, `normal`, `alarm` or `silent`."""
        self._notice_silence()
        return self._record.state.status

    @property
    def look_ahead(self) -> int:
        """How many later rows, or steps of the time grid, a score waits for."""
        return self._layout.look_ahead

    @property
    def pending(self) -> int:
        """How many rows or steps have been fed and are still waiting for their scores."""
        return self._record.state.pending

    @property
    def incidents(self) -> list[dict[str, Any]]:
        """Every incident, oldest first, much as a service gives it. `id` counts from 1."""
        self._notice_silence()
        record = self._record
        return [
            {"id": number}
            | IncidentSummary.of(each, record.state.axis).model_dump()
            | {"is_anomaly": record.verdicts.get(number)}
            for number, each in sorted(record.incidents.items())
        ]

    def feed(self, data: object, **reading: Any) -> pd.DataFrame:
        """Take new rows. Return `timestamp`, `score` and `is_anomaly` of those that are now final.

        `data` is what `Model.score` takes. Rows that it has already change nothing, and get the
        same answer. Late and conflicting ones are left out, with a warning.
        """
        self._notice_silence()
        record, layout, now = self._record, self._layout, time.time()
        given = read_rows(data, layout, parse_options(reading, ReadOptions) if reading else None)
        muted = now < (record.muted_until or 0)
        feeder = Feeder(layout, record.options, record.state, self._tail, self._find, now, muted)
        fed = feeder.feed(given)
        if fed.batch is not None:
            record.state, self._tail = fed.state, fed.tail
            self._history.append(KeptBatch.of(fed.batch))
            self._keep(fed.incidents)
            oldest = fed.state.rows - max(HISTORY_ROWS, len(fed.tail))
            while self._history[0].stop <= oldest:
                self._history.popleft()
        for message in fed.answer.warnings:
            warnings.warn(message, stacklevel=2)
        lines = fed.lines
        times = as_times(lines.ticks, layout.axis)
        return pd.DataFrame({"timestamp": times, "score": lines.scores, "is_anomaly": lines.flags})

    def mute(self, duration: object) -> None:
        """Open no incident for a time such as "2h". Rows are still scored. None ends it."""
        self._notice_silence()
        record, now = self._record, time.time()
        if duration is not None:
            record.muted_until = now + parse_mute(duration)
        elif record.muted_until is not None:
            record.muted_until = min(record.muted_until, now)

    def feedback(self, incident_id: int, is_anomaly: bool | None) -> None:
        """Say whether an incident was a true one, for the next `accept`. None withdraws that."""
        if incident_id not in self._record.incidents:
            raise InputError(f"There is no incident {incident_id!r:.80}. See the ids in incidents.")
        if is_anomaly not in (True, False, None):
            raise InputError(f"is_anomaly cannot be {is_anomaly!r:.80}. Give True or False.")
        self._record.verdicts[incident_id] = None if is_anomaly is None else bool(is_anomaly)

    def accept(self, since: object = None) -> Model:
        """Take a lasting change as normal: refit on the kept rows, and go on with that model.

        `since` is when the change began; by default, when the open incident did. Returns the model.
        """
        require_full_install("Stream.accept")
        from uoms._library.runner import run_refit

        record, batches = self._record, [Batch.unpack(each.content) for each in self._history]
        judged = [(each, record.verdicts.get(number)) for number, each in record.incidents.items()]
        training = prepare_training(self._layout, record.state, batches, judged, since)
        model = run_refit(self._model, training.parquet, training.verdicts).model
        self._keep(take_new_model(record.state, training.since))
        self.model = model
        return model

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the stream with its model, whole or not at all. `uoms.load_stream` opens it."""
        (target := expanded(path)).parent.mkdir(parents=True, exist_ok=True)
        write_atomic(target, self._pack())

    def __reduce__(self) -> tuple[Any, ...]:
        return load_stream, (self._pack(),)

    def __repr__(self) -> str:
        state = self._record.state
        return f"<uoms.Stream {self.status}, {state.rows:,} rows, {state.incidents:,} incidents>"

    def _pack(self) -> bytes:
        return stream_file.pack(self._model._model, self._record, self._history)

    def _find(self, first: float, last: float) -> list[Batch]:
        found = []
        for each in reversed(self._history):
            if each.first_tick <= last and each.last_tick >= first:
                found.append(Batch.unpack(each.content))
            elif each.last_tick < first - 2 * self._layout.step:
                break
        return found[::-1]

    def _keep(self, incidents: list[Episode]) -> None:
        self._record.incidents |= {each.number or 0: each for each in incidents}

    def _notice_silence(self) -> None:
        record = self._record
        due = silence.silent_at(record.state, record.options, record.muted_until)
        if due is not None and due <= time.time():
            self._keep([silence.open_silence(record.state)])


def load_stream(path: str | os.PathLike[str] | bytes) -> Stream:
    """Open what `Stream.save` wrote, from its path or its bytes. No code in the file is run."""
    if not isinstance(path, bytes):
        with opening(file := expanded(path)):
            path = file.read_bytes()
    model, record, history = stream_file.unpack(path)
    return Stream(Model(model), record, history)


# Pickles name it.
load_stream.__module__ = "uoms"
