"""What a finished selection flags, worst first: a table's rows, or a series' spans."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.detectors.arrays import Indices
from uoms.detectors.base.reason import Reason, Value
from uoms.detectors.model.drivers import Driver
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import names_in_scores
from uoms.detectors.model.model_file import unpack
from uoms.detectors.model.reasons import Explainer
from uoms.selection.results.all_scores import rows_of, worst_rows
from uoms.selection.results.row_ids import RowIds
from uoms.selection.results.score_formats import as_column
from uoms.selection.results.spans import FoundSpan, SpanKind, find_spans
from uoms.selection.results.top_rows import top_rows
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.uploaded import UploadedRows
from uoms.table_io.types.ids import EXACT_IN_A_FLOAT

_COLUMNS = ("row", "score", "drivers")
_EXTENT = ("start", "end", "steps", "start_time", "end_time", "peak_time")
_SPAN_COLUMNS = (*_EXTENT, *_COLUMNS, "kind", "sensor")
_LINE = "file_line"
_CELLS_AT_ONCE, _LEAST_WIDTH = 1 << 20, 50
"""An anomaly's reasons take as much memory as some dozens of its cells."""


class Anomaly(BaseModel):
    row: int = Field(description="In a span, the row of its peak.")
    file_line: int | None = Field(
        default=None, description="That row's line in the uploaded sheet or text file, from 1."
    )
    ids: dict[str, Value] = Field(
        default={}, description="That row's `id_columns`, or without them the IDs that were found."
    )
    score: float = Field(description="In a span, the peak score.")
    drivers: list[Driver]
    reasons: list[Reason] = Field(default=[], description="The strongest comes first.")
    values: dict[str, Any]


class Expectation(BaseModel):
    sensor: str
    actual: float
    expected: float
    rate: bool = Field(description="Whether both are of a counter's rise per step.")


class Span(Anomaly):
    start: int = Field(description="The span's earliest row.")
    end: int = Field(description="Its latest row, which belongs to it.")
    start_line: int | None = Field(default=None, description="The `file_line` of `start`.")
    end_line: int | None = None
    steps: int
    start_time: datetime | float | None
    end_time: datetime | float | None
    peak_time: datetime | float | None
    kind: SpanKind = Field(
        default="anomaly",
        description="A lasting step is a `level_change`; the last three are a broken sensor's.",
    )
    sensor: str | None = Field(default=None, description="The one that changed level or broke.")
    expectations: list[Expectation] = Field(
        default=[], description="At the peak, for the drivers that have a baseline."
    )


def anomaly_inputs(workspace: Workspace, revision: RevisionFiles) -> list[Path]:
    files = workspace.request, workspace.table, workspace.preprocessing, revision.scores
    of_all = workspace.all_rows.path, revision.all_scores.path
    return [revision.model, *of_all, *(file.path for file in files)]


def list_anomalies(
    workspace: Workspace,
    revision: RevisionFiles,
    start: int,
    count: int | None,
    top: int | None = None,
) -> tuple[list[Span | Anomaly], int]:
    """Return `count` anomalies from `start` on, and how many there are in all.

    With `top`, that many of the oddest rows stand in for the flagged ones.
    """
    uploaded, model = UploadedRows.read(workspace), unpack(revision.model.read_bytes())
    return page_of_anomalies(uploaded, revision, model, start, count, top)


def page_of_anomalies(
    uploaded: UploadedRows,
    revision: RevisionFiles,
    model: FittedModel,
    start: int,
    count: int | None,
    top: int | None = None,
) -> tuple[list[Span | Anomaly], int]:
    """Do as `list_anomalies`, with what has been read already."""
    stop = None if count is None else start + count
    if uploaded.request.is_sampled:
        above = -np.inf if top else model.manifest.threshold
        worst, total = worst_rows(revision, min(top, stop or top) if top else stop, above)
        found = describe_rows(uploaded, revision, rows_of(worst)[start:], model)
        return found, min(total, top or total)
    scores = revision.scores.read()
    if top is not None:
        oddest = top_rows(scores["score"].to_numpy(), top)
        scores["is_anomaly"] = np.isin(np.arange(len(scores)), oddest)
    spans = find_spans(uploaded, scores, model if top is None else None)
    return describe(uploaded, revision, spans[start:stop], model), len(spans)


def describe_rows(
    uploaded: UploadedRows, revision: RevisionFiles, rows: Indices, model: FittedModel | None = None
) -> list[Span | Anomaly]:
    """Describe a table's rows by their numbers, be they in its sample or not."""
    uploaded = uploaded.including(rows)
    positions = uploaded.lines.index.get_indexer(rows).tolist()
    return describe(uploaded, revision, [FoundSpan(at, at, at) for at in positions], model)


def anomaly_frames(workspace: Workspace, revision: RevisionFiles) -> Iterator[pd.DataFrame]:
    """Yield all the anomalies with their IDs and reasons, in one frame or a large table's many."""
    if not workspace.request.read().is_sampled:
        yield anomalies_frame(workspace, revision, None)
        return
    uploaded, model = UploadedRows.read(workspace), unpack(revision.model.read_bytes())
    rows = rows_of(worst_rows(revision, None, model.manifest.threshold)[0])
    step = max(1, _CELLS_AT_ONCE // max(_LEAST_WIDTH, uploaded.lines.shape[1]))
    for start in range(0, max(1, len(rows)), step):
        found = describe_rows(uploaded, revision, rows[start : start + step], model)
        yield _as_users_frame(workspace, found)


def anomalies_frame(
    workspace: Workspace, revision: RevisionFiles, count: int | None, top: int | None = None
) -> pd.DataFrame:
    return _as_users_frame(workspace, list_anomalies(workspace, revision, 0, count, top)[0])


def _as_users_frame(workspace: Workspace, found: list[Span | Anomaly]) -> pd.DataFrame:
    ids = found[0].ids if found else RowIds.read(workspace).columns
    request = workspace.request.read()
    has_lines = request.line_of(0) is not None
    return as_frame(found, ids, series=request.timeline is not None, has_lines=has_lines)


def describe(
    uploaded: UploadedRows,
    revision: RevisionFiles,
    spans: Sequence[FoundSpan],
    model: FittedModel | None = None,
) -> list[Span | Anomaly]:
    """Describe the anomalies. `model` is the revision's, if that has been read already."""
    request, lines = uploaded.request, uploaded.lines
    scores, model = uploaded.scores(revision), model or unpack(revision.model.read_bytes())
    prepared, peaks = uploaded.prepared_at(np.array([span.peak for span in spans], dtype=np.intp))
    explainer = Explainer(model, lines, prepared, request.line_of)
    explained = explainer.explain(peaks)
    frame = lines.iloc[prepared.lines[peaks]]
    if not (request.timeline and request.timeline.grid):
        booleans = [c.name for c in request.profile.columns if c.type == "boolean"]
        frame = frame.astype({name: "boolean" for name in booleans if name in frame})
    values = frame.astype(object).where(frame.notna(), None).to_dict("records")
    ids = RowIds(request, lines).of(frame.index.tolist())
    anomalies: list[Span | Anomaly] = []
    for index, span in enumerate(spans):
        ends = list(span[:3]) if request.timeline is None else prepared.lines[list(span[:3])]
        first, peak, last = scores.iloc[ends].to_dict("records")
        drivers, reasons = explained[index]
        if span.sensor is not None and span.kind != "level_change":
            drivers = [Driver(column=span.sensor, share=1)]
        anomaly = Anomaly(
            row=peak["row"],
            file_line=request.line_of(peak["row"]),
            ids=ids[index],
            score=peak["score"],
            drivers=drivers,
            reasons=reasons,
            values=values[index] | {name: _exact(value) for name, value in ids[index].items()},
        )
        if request.timeline is not None:
            anomaly = Span(
                **dict(anomaly),
                start=first["row"],
                end=last["row"],
                start_line=request.line_of(first["row"]),
                end_line=request.line_of(last["row"]),
                steps=span.last - span.first + 1,
                start_time=first.get("timestamp"),
                end_time=last.get("timestamp"),
                peak_time=peak.get("timestamp"),
                kind=span.kind,
                sensor=span.sensor,
                expectations=_expectations(explainer, span.peak, drivers),
            )
        anomalies.append(anomaly)
    return anomalies


def _exact(value: Value) -> Value:
    """A browser would round a long integer, so the values that the pages show have its digits."""
    return str(value) if isinstance(value, int) and abs(value) > EXACT_IN_A_FLOAT else value


def _expectations(explainer: Explainer, position: int, drivers: list[Driver]) -> list[Expectation]:
    found = ((each.column, explainer.expected(each.column, position)) for each in drivers)
    return [Expectation(sensor=name, **each._asdict()) for name, each in found if each]


def as_frame(
    anomalies: list[Span | Anomaly],
    id_columns: Collection[str] = (),
    *,
    series: bool,
    has_lines: bool = False,
) -> pd.DataFrame:
    """Give each anomaly a line, with its drivers as a list of names, then its IDs and reasons."""
    lines = [dict(each) | {"drivers": [d.column for d in each.drivers]} for each in anomalies]
    own = _SPAN_COLUMNS if series else _COLUMNS
    frame = pd.DataFrame(lines, columns=[*own, *[_LINE] * has_lines])
    for given, name in names_in_scores(id_columns, beside=[*own, _LINE]).items():
        frame[name] = as_column([each.ids[given] for each in anomalies])
    reasons = [[reason.model_dump() for reason in each.reasons] for each in anomalies]
    return frame.assign(reasons=pd.Series(reasons, dtype=object))


def ids_in(anomalies: pd.DataFrame) -> list[str]:
    """Name the columns from `as_frame` that hold IDs."""
    own = _COLUMNS if anomalies.columns[0] == "row" else _SPAN_COLUMNS
    return [name for name in anomalies.columns[len(own) : -1] if name != _LINE]
