"""What a finished selection flags, worst first: a table's rows, or a series' spans."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from uoms.detectors.arrays import Indices, blocks
from uoms.detectors.model.drivers import Driver, find_drivers
from uoms.detectors.model.model_file import unpack
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.selection.results.score_formats import to_csv
from uoms.selection.results.top_rows import top_rows
from uoms.selection.workspace.folder import RevisionFiles, Workspace
from uoms.selection.workspace.uploaded import UploadedRows

MAX_SPAN_GAP = 3
"""Flagged rows with no more than this many others between them are one span."""


class Anomaly(BaseModel):
    row: int = Field(description="In a span, the row of its peak.")
    score: float = Field(description="In a span, the peak score.")
    drivers: list[Driver]
    values: dict[str, Any]


class Span(Anomaly):
    start: int = Field(description="The span's earliest row.")
    end: int = Field(description="Its latest row, which belongs to it.")
    steps: int
    start_time: datetime | float | None
    end_time: datetime | float | None
    peak_time: datetime | float | None


def anomaly_inputs(workspace: Workspace, revision: RevisionFiles) -> list[Path]:
    files = workspace.request, workspace.table, workspace.preprocessing, revision.scores
    return [revision.model, *(file.path for file in files)]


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
    uploaded, scores = UploadedRows.read(workspace), revision.scores.read()
    if top is not None:
        oddest = top_rows(scores["score"].to_numpy(), top)
        scores["is_anomaly"] = np.isin(np.arange(len(scores)), oddest)
    spans = _find_spans(uploaded.prepared, scores)
    wanted = spans[start : None if count is None else start + count]
    return describe(uploaded, revision, wanted), len(spans)


def anomalies_csv(workspace: Workspace, revision: RevisionFiles) -> bytes:
    """Write all the anomalies, each with its drivers."""
    anomalies, _ = list_anomalies(workspace, revision, 0, None)
    return to_csv(as_frame(anomalies, series=workspace.request.read().timeline is not None))


def describe(
    uploaded: UploadedRows, revision: RevisionFiles, spans: Indices
) -> list[Span | Anomaly]:
    """Describe the anomalies. Each line of `spans` holds a first, a peak and a last position."""
    request, lines, prepared = uploaded.request, uploaded.lines, uploaded.prepared
    scores, model = revision.scores.read(), unpack(revision.model.read_bytes())
    firsts, peaks, lasts = spans.T
    cells = (sum(model.reach) + 1) * prepared.series.rows.shape[1]
    drivers = [
        found
        for part in blocks(len(peaks), cells, 1 << 22)
        for found in find_drivers(model, prepared.series, peaks[part])
    ]
    frame = lines.iloc[prepared.lines[peaks]]
    if not (request.timeline and request.timeline.grid):
        booleans = [c.name for c in request.profile.columns if c.type == "boolean"]
        frame = frame.astype({name: "boolean" for name in booleans if name in frame})
    values = frame.astype(object).where(frame.notna(), None).to_dict("records")
    anomalies: list[Span | Anomaly] = []
    for index, positions in enumerate(zip(firsts, peaks, lasts, strict=True)):
        first, peak, last = scores.iloc[prepared.lines[list(positions)]].to_dict("records")
        anomaly = Anomaly(
            row=peak["row"], score=peak["score"], drivers=drivers[index], values=values[index]
        )
        if request.timeline is not None:
            anomaly = Span(
                **dict(anomaly),
                start=first["row"],
                end=last["row"],
                steps=positions[-1] - positions[0] + 1,
                start_time=first.get("timestamp"),
                end_time=last.get("timestamp"),
                peak_time=peak.get("timestamp"),
            )
        anomalies.append(anomaly)
    return anomalies


def _find_spans(prepared: PreparedRows, scores: pd.DataFrame) -> Indices:
    """Find each span's first, peak and last position, worst first. In a table it is one row."""
    flagged = np.flatnonzero(scores["is_anomaly"].to_numpy()[prepared.lines] & prepared.scored)
    heights = scores["score"].to_numpy()[prepared.lines[flagged]]
    stretches = prepared.series.starts.cumsum()[flagged]
    opens = (np.diff(flagged, prepend=0) > MAX_SPAN_GAP + 1) | (np.diff(stretches, prepend=0) > 0)
    firsts = np.flatnonzero(opens)
    peaks = np.lexsort((-heights, opens.cumsum()))[firsts]
    spans = np.column_stack([firsts, peaks, np.flatnonzero(np.roll(opens, -1))])
    return np.asarray(flagged[spans[np.argsort(-heights[peaks], kind="stable")]])


def as_frame(anomalies: list[Span | Anomaly], *, series: bool) -> pd.DataFrame:
    """Give each anomaly a line, with its drivers as a list of names."""
    own = [name for name in Span.model_fields if name not in Anomaly.model_fields]
    lines = [dict(each) | {"drivers": [d.column for d in each.drivers]} for each in anomalies]
    return pd.DataFrame(lines, columns=[*(own if series else []), "row", "score", "drivers"])
