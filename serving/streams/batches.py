"""What one request added to a stream, and the bytes that it is stored as."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices, Scores
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.rows import StreamRows
from uoms.serving.streams.state import StreamState, StreamStatus

HISTORY_ROWS = 50_000


class FinalLines(NamedTuple):
    """Lines whose scores will not change. A line is a row, or on a grid a step."""

    ticks: Floats
    scores: Scores
    thresholds: Floats
    completed_by: Floats
    """The number of the row whose arrival made each final."""

    @property
    def flags(self) -> Flags:
        return self.scores > self.thresholds

    def take(self, places: Indices | Flags | slice) -> "FinalLines":
        return FinalLines(*(column[places] for column in self))

    @classmethod
    def joined(cls, parts: Iterable["FinalLines"]) -> Self:
        return cls(
            *np.concatenate([np.empty((len(cls._fields), 0)), *map(np.array, parts)], axis=1)
        )


class Answer(NamedTuple):
    """What was said beside the scores. A repeated request is told the same."""

    status: StreamStatus
    pending: int
    look_ahead: int
    warnings: list[str]
    source: dict[str, Any]
    """On a service, the version and the model that scored."""


class Batch(NamedTuple):
    first_row: int
    rows: StreamRows
    """In time order."""
    lines: FinalLines
    answer: Answer
    muted: bool

    def pack(self) -> bytes:
        """Write a line of JSON, and then the ticks, the numbers and the lines as doubles."""
        rows = self.rows
        header = {
            "first_row": self.first_row,
            "rows": len(rows),
            "muted": self.muted,
            "names": rows.names,
            "texts": rows.texts,
            "answer": self.answer._asdict(),
        }
        values = np.concatenate([rows.ticks, rows.numbers.ravel(), *self.lines])
        text = json.dumps(header, separators=(",", ":"))
        return f"{text}\n".encode() + values.astype("<f8").tobytes()

    @classmethod
    def unpack(cls, content: bytes) -> Self:
        text, _, rest = content.partition(b"\n")
        header, values = json.loads(text), np.frombuffer(rest, "<f8")
        count, names = header["rows"], tuple(header["names"])
        end = count * (1 + len(names))
        numbers = values[count:end].reshape(count, len(names))
        rows = StreamRows(values[:count], names, numbers, header["texts"])
        lines = FinalLines(*values[end:].reshape(len(FinalLines._fields), -1))
        return cls(header["first_row"], rows, lines, Answer(**header["answer"]), header["muted"])


def rows_of(batches: Sequence[Batch], layout: Layout) -> StreamRows:
    return StreamRows.joined([layout.no_rows(), *(layout.select(each.rows) for each in batches)])


def rebuild_tail(newest_first: Iterable[Batch], layout: Layout, state: StreamState) -> StreamRows:
    """Read back no further than the model's next scores can reach."""
    batches, count, wanted = list[Batch](), 0, layout.model.manifest.look_back + 2
    for batch in newest_first:
        batches.append(batch)
        if (count := count + len(batch.rows)) >= wanted:
            if layout.trim(rows_of(batches[::-1], layout), state.final_through)[1]:
                break
            wanted = 2 * count
    tail = layout.trim(rows_of(batches[::-1], layout), state.final_through)[0]
    return tail if state.normal_since is None else tail.take(tail.ticks >= state.normal_since)
