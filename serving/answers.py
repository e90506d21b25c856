"""A request's body to the body of its answer."""

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Scores
from uoms.detectors.model.fitted import FittedModel
from uoms.selection.results import score_formats
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object
from uoms.table_io.read import read_table


class ScoreColumns(NamedTuple):
    scores: Scores
    flags: Flags
    warnings: list[str]
    frame: pd.DataFrame | None = None
    """If the rows went through the reader."""

    def with_a_score(self) -> list[tuple[float, bool, datetime | None]]:
        """Each score and flag, with its date if the time axis has dates."""
        scored = np.flatnonzero(~np.isnan(self.scores))
        times: list[Any] = [None] * len(scored)
        column = None if self.frame is None else self.frame.get("timestamp")
        if column is not None and column.dtype.kind == "M":
            times = column.to_numpy("M8[us]")[scored].tolist()
        dates = [t.replace(tzinfo=UTC) if isinstance(t, datetime) else None for t in times]
        pairs = self.scores[scored].tolist(), self.flags[scored].tolist()
        return list(zip(*pairs, dates, strict=True))


class Answer(NamedTuple):
    content: bytes
    json_bytes: int
    """Any content after these is binary."""
    lines: ScoreColumns


class BodyFormat(ABC):
    """How a caller writes rows, and wants scores written."""

    options: ReadOptions | None = None

    @abstractmethod
    def read(self, body: bytes, model: FittedModel, ceilings: SizeLimits) -> tuple[object, Any]:
        """A source for the reader, and whatever `write` needs to know of the request."""

    @abstractmethod
    def write(self, lines: ScoreColumns, request: Any) -> tuple[dict[str, Any], bytes]:
        """JSON, and the bytes to follow it."""

    def answer(self, model: FittedModel, body: bytes, ceilings: SizeLimits) -> Answer:
        source, request = self.read(body, model, ceilings)
        if (lines := self._score_plain(model, source)) is None:
            table = read_table(source, self.options, model.expected, ceilings)
            frame, warnings = model.score(table, ceilings)
            lines = ScoreColumns(
                frame["score"].to_numpy(), frame["is_anomaly"].to_numpy(), warnings, frame
            )
        return self._pack(lines, request)

    def answer_if_plain(
        self, model: FittedModel, body: bytes, ceilings: SizeLimits
    ) -> Answer | None:
        """None for rows that need the reader, which takes milliseconds."""
        source, request = self.read(body, model, ceilings)
        lines = self._score_plain(model, source)
        return None if lines is None else self._pack(lines, request)

    def _score_plain(self, model: FittedModel, source: object) -> ScoreColumns | None:
        scores = None if self.options else model.score_plain(source)
        return (
            None if scores is None else ScoreColumns(scores, scores > model.manifest.threshold, [])
        )

    def _pack(self, lines: ScoreColumns, request: Any) -> Answer:
        fields, tail = self.write(lines, request)
        head = json.dumps(fields).encode()
        return Answer(head + tail, len(head), lines)


@dataclass(frozen=True)
class RowsOrFile(BodyFormat):
    """Our own: a file, or {"rows": […]}."""

    options: ReadOptions | None = None
    beside: dict[str, Any] | None = None
    """More fields for the answer."""

    def read(self, body: bytes, model: FittedModel, ceilings: SizeLimits) -> tuple[object, None]:
        if (request := json_object(body, ceilings)) is None or request.keys() != {"rows"}:
            return body, None
        if not isinstance(rows := request["rows"], list):
            raise InputError('"rows" must be a list, such as [{"flow": 1.5, "pressure": 3}].')
        ceilings.check_shape(len(rows), len(model.expected.required))
        return rows, None

    def write(self, lines: ScoreColumns, request: None) -> tuple[dict[str, Any], bytes]:
        if lines.frame is None:
            lists = {"scores": lines.scores.tolist(), "is_anomaly": lines.flags.tolist()}
        else:
            lists = score_formats.to_lists(lines.frame)
        return {**lists, "warnings": lines.warnings, **(self.beside or {})}, b""
