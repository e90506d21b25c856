"""Joins flagged rows into spans, and names those of a broken sensor or a change of level."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Flags, Indices, Scores
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.sensor_checks import FaultKind
from uoms.selection.results.level_changes import LevelChanges, find_level_changes
from uoms.selection.thresholds.alarm_rate import MAX_SPAN_GAP
from uoms.selection.workspace.uploaded import UploadedRows

SpanKind = Literal["anomaly", "level_change", FaultKind]

_LASTING = 0.1
"""If fewer of the rows after a step are flagged, the model knows both levels."""


class FoundSpan(NamedTuple):
    """Its rows are positions in the prepared series. In a table, all three are one."""

    first: int
    peak: int
    last: int
    kind: SpanKind = "anomaly"
    sensor: str | None = None


def by_position(prepared: PreparedRows, scores: pd.DataFrame) -> tuple[Scores, Flags]:
    """Give each prepared row its score, the lowest if it has none, and its flag."""
    heights = scores["score"].to_numpy()[prepared.lines]
    heights = np.where(prepared.scored & ~np.isnan(heights), heights, -np.inf)
    return heights, scores["is_anomaly"].to_numpy()[prepared.lines] & prepared.scored


def find_spans(
    uploaded: UploadedRows, scores: pd.DataFrame, model: FittedModel | None
) -> list[FoundSpan]:
    """List the spans, worst first. Without the `model`, none is named."""
    if uploaded.request.timeline is None:
        rows = np.flatnonzero(scores["is_anomaly"])
        worst_first = rows[np.argsort(-scores["score"].to_numpy()[rows], kind="stable")]
        return [FoundSpan(row, row, row) for row in worst_first.tolist()]
    prepared = uploaded.prepared
    heights, flagged = by_position(prepared, scores)
    if model is None:
        spans = _joined(prepared, flagged, heights)
    else:
        spans = _Naming(uploaded, model, heights, flagged).spans()
    return sorted(spans, key=lambda span: (-heights[span.peak], span.first))


def _joined(prepared: PreparedRows, marked: Flags, heights: Scores) -> list[FoundSpan]:
    rows = np.flatnonzero(marked)
    stretches = prepared.series.starts.cumsum()[rows]
    opens = (np.diff(rows, prepend=0) > MAX_SPAN_GAP + 1) | (np.diff(stretches, prepend=0) > 0)
    firsts = np.flatnonzero(opens)
    peaks = np.lexsort((-heights[rows], opens.cumsum()))[firsts]
    spans = np.column_stack([firsts, peaks, np.flatnonzero(np.roll(opens, -1))])
    return [FoundSpan(*each) for each in rows[spans].tolist()]


class _Naming:
    def __init__(
        self, uploaded: UploadedRows, model: FittedModel, heights: Scores, flagged: Flags
    ) -> None:
        self._prepared, self._model = uploaded.prepared, model
        self._heights, self._flagged = heights, flagged
        self._levels: LevelChanges = find_level_changes(uploaded, flagged)

    def spans(self) -> list[FoundSpan]:
        """A named span takes in the flags that windows spread a little way beyond its ends."""
        (heights, left), block = self._without_level_changes(), self._levels.block
        named, edges = self._level_changes(), [each.position for each in self._levels.changes]
        for sensor, kind, first, last in self._prepared.faults:
            rows = np.arange(*np.searchsorted(self._prepared.places, [first, last + 1]))
            if len(rows := rows[self._flagged[rows]]):
                named.append(self._span(rows, rows, kind, sensor))
                left[rows], edges = False, [*edges, rows[0], rows[-1]]

        def is_spread(span: FoundSpan) -> bool:
            reach = MAX_SPAN_GAP + 1
            touched = [at for at in edges if span.first - reach <= at <= span.last + reach]
            return any(at - block <= span.first and span.last <= at + block for at in touched)

        return named + [s for s in _joined(self._prepared, left, heights) if not is_spread(s)]

    def _without_level_changes(self) -> tuple[Scores, Flags]:
        """Give the scores and flags that the rows would have had at the first level."""
        model, series = self._model, self._prepared.series
        heights, left = self._heights.copy(), self._flagged.copy()
        if self._levels.changes:
            first = max(0, self._levels.changes[0].position - model.reach.ahead)
            wanted = first + np.flatnonzero(left[first:])
            every = model.manifest.batch_only
            read = np.arange(len(series)) if every else series.around(wanted, *model.reach)
            again = model.score_prepared(replace(series, rows=self._levels.levelled).take(read))
            heights[wanted] = again[np.searchsorted(read, wanted)]
            left[wanted] = heights[wanted] > model.manifest.threshold
        return heights, left

    def _level_changes(self) -> list[FoundSpan]:
        """Each runs from its step to the last flag before the next."""
        flagged, block, spans = np.flatnonzero(self._flagged), self._levels.block, []
        stops = [*(each.position for each in self._levels.changes), len(self._flagged)][1:]
        for (position, sensors), stop in zip(self._levels.changes, stops, strict=True):
            if len(rows := flagged[(flagged >= position) & (flagged < stop)]):
                lasting = len(rows) > _LASTING * (stop - position)
                near = rows[rows < max(position + block, rows[0] + 1)]
                spans.append(
                    self._span(rows if lasting else near, near, "level_change", sensors[0])
                )
        return spans

    def _span(self, rows: Indices, peaks: Indices, kind: SpanKind, sensor: str) -> FoundSpan:
        peak = int(peaks[self._heights[peaks].argmax()])
        return FoundSpan(int(rows[0]), peak, int(rows[-1]), kind, sensor)
