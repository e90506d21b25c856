"""Scores a request's body, and writes the body of its response."""

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Indices, Scores
from uoms.detectors.model.fitted import FittedModel, ScoredRows
from uoms.selection.options.schema import parse_options
from uoms.selection.results import score_formats
from uoms.selection.results.batch_scores import parse_explain, score_batch
from uoms.selection.results.top_rows import parse_top, top_rows
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object
from uoms.table_io.read import read_table

SCORE_OPTIONS = ("top", "explain")

ScoredRow = tuple[float, bool, datetime | None]


def to_json_list(array: NDArray[Any]) -> list[Any]:
    """List the values, with None for NaN, which JSON lacks."""
    values: list[Any] = array.tolist()
    for position in (array != array).nonzero()[0]:
        values[position] = None
    return values


class ScoreColumns(NamedTuple):
    scores: Scores
    flags: Flags
    warnings: list[str]
    frame: pd.DataFrame | None = None
    """The whole table of scores, which exists only if the rows went through the reader."""
    rows: Indices | None = None
    """Which rows these are, if only the worst."""

    @classmethod
    def of(cls, frame: pd.DataFrame, warnings: list[str]) -> "ScoreColumns":
        return cls(frame["score"].to_numpy(), frame["is_anomaly"].to_numpy(), warnings, frame)

    def worst(self, top: int) -> "ScoreColumns":
        kept = top_rows(self.scores, top)
        frame = None if self.frame is None else self.frame.iloc[kept]
        rows = kept if frame is None else frame["row"].to_numpy()
        return ScoreColumns(self.scores[kept], self.flags[kept], self.warnings, frame, rows)

    def as_lists(self, fractions: bool | None = None) -> dict[str, Any]:
        """Write the columns as every JSON response has them. Plain rows need no pandas for it."""
        lists = {"scores": to_json_list(self.scores), "is_anomaly": self.flags.tolist()}
        if self.frame is not None:
            lists |= score_formats.list_beside_scores(self.frame, fractions)
        return lists if self.rows is None else lists | {"rows": self.rows.tolist()}

    def scored_rows(self) -> list[ScoredRow]:
        """List each scored row's score and flag, with its date if the time axis has dates."""
        scored = np.flatnonzero(~np.isnan(self.scores))
        times: list[Any] = [None] * len(scored)
        column = None if self.frame is None else self.frame.get("timestamp")
        if column is not None and column.dtype.kind == "M":
            times = column.to_numpy("M8[us]")[scored].tolist()
        dates = [t.replace(tzinfo=UTC) if isinstance(t, datetime) else None for t in times]
        pairs = self.scores[scored].tolist(), self.flags[scored].tolist()
        return list(zip(*pairs, dates, strict=True))


class ScoreResponse(NamedTuple):
    content: bytes
    json_bytes: int
    """The length of the JSON. Any content after it is binary."""
    columns: ScoreColumns
    """Of all the rows, even if the content has only the worst."""


class BodyFormat(ABC):
    """How a caller writes rows, and wants scores written."""

    options: ReadOptions | None = None

    @abstractmethod
    def read(self, body: bytes, model: FittedModel, limits: SizeLimits) -> tuple[object, Any]:
        """Return a source for the reader, and whatever `write` needs to know of the request."""

    @abstractmethod
    def write(self, columns: ScoreColumns, request: Any) -> tuple[dict[str, Any], bytes]:
        """Return the fields of the JSON response, and the bytes to follow it."""

    @abstractmethod
    def top_of(self, request: Any) -> int | None:
        """Tell how many of the worst rows the request asks for, if not for all."""

    @abstractmethod
    def explains(self, request: Any) -> bool:
        """Tell whether the request asks for reasons."""

    def score(self, model: FittedModel, body: bytes, limits: SizeLimits) -> ScoreResponse:
        source, request = self.read(body, model, limits)
        if (columns := self._score_plain(model, source, request)) is None:
            columns = ScoreColumns.of(*self.score_by_reader(model, source, request, limits))
        return self._pack(columns, request)

    def score_by_reader(
        self,
        model: FittedModel,
        source: object,
        request: Any,
        limits: SizeLimits,
        *,
        members: bool = False,
    ) -> ScoredRows:
        top, explain = self.top_of(request), self.explains(request)
        table = read_table(source, self.options, model.expected, limits)
        return score_batch(model, table, limits, top=top, explain=explain, members=members)

    def score_if_plain(
        self, model: FittedModel, body: bytes, limits: SizeLimits
    ) -> ScoreResponse | None:
        """Score the body, or return None if it needs the reader or reasons, which are slower."""
        source, request = self.read(body, model, limits)
        columns = self._score_plain(model, source, request)
        return None if columns is None else self._pack(columns, request)

    def _score_plain(self, model: FittedModel, source: object, request: Any) -> ScoreColumns | None:
        if self.options or self.explains(request) or (scores := model.score_plain(source)) is None:
            return None
        return ScoreColumns(scores, scores > model.manifest.threshold, [])

    def _pack(self, columns: ScoreColumns, request: Any) -> ScoreResponse:
        top = self.top_of(request)
        fields, tail = self.write(columns if top is None else columns.worst(top), request)
        head = json.dumps(fields).encode()
        return ScoreResponse(head + tail, len(head), columns)


@dataclass(frozen=True)
class NativeFormat(BodyFormat):
    """The format of /v1, which takes a file, or {"rows": […]}."""

    options: ReadOptions | None = None
    extra_fields: dict[str, Any] | None = None
    """These are added to the response."""
    top: int | None = None
    explain: bool = False

    def read(
        self, body: bytes, model: FittedModel, limits: SizeLimits
    ) -> tuple[object, dict[str, object]]:
        request = json_object(body, limits) or {}
        # A list under such a name is a table's column.
        names = [name for name in SCORE_OPTIONS if not isinstance(request.get(name), list | dict)]
        options = {name: request.pop(name, None) for name in names}
        if request.keys() != {"rows"}:
            return body, {}
        return checked_rows(request["rows"], model, limits), options

    def top_of(self, request: dict[str, object]) -> int | None:
        return parse_top(request.get("top")) or self.top

    def explains(self, request: dict[str, object]) -> bool:
        given = request.get("explain")
        return self.explain if given is None else parse_explain(given)

    def write(self, columns: ScoreColumns, request: object) -> tuple[dict[str, Any], bytes]:
        fields = {"warnings": columns.warnings, **(self.extra_fields or {})}
        return columns.as_lists() | fields, b""


def native_format(fields: dict[str, Any], **extra_fields: Any) -> NativeFormat:
    """Make the format that a query's parameters and a form's fields ask for."""
    reading = {name: value for name, value in fields.items() if name not in SCORE_OPTIONS}
    options = parse_options(reading, ReadOptions) if reading else None
    top, explain = parse_top(fields.get("top")), parse_explain(fields.get("explain"))
    return NativeFormat(options, extra_fields, top, explain)


def checked_rows(rows: object, model: FittedModel, limits: SizeLimits) -> list[Any]:
    """Check the field "rows" of a JSON body."""
    if not isinstance(rows, list):
        raise InputError('"rows" must be a list, such as [{"flow": 1.5, "pressure": 3}].')
    limits.check_shape(len(rows), len(model.expected.required))
    return rows
