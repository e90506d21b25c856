"""What a user should know about the scores of a series' new rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Scores
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.model.findings import drift_warnings, fault_warnings, list_faults
from uoms.detectors.model.id_columns import LineOf
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.pipeline.detector import without_pipeline
from uoms.detectors.preprocessing.baseline.sensor import Baseline
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.table_io.base.names import listing
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import in_words
from uoms.table_io.timeline.steps import Times, usual_distance


def series_warnings(
    manifest: Manifest,
    detectors: Sequence[SeriesDetector[Any]],
    lines: pd.DataFrame,
    prepared: PreparedRows,
    scores: Scores,
    line_of: LineOf,
) -> Iterator[str]:
    preprocessing, time, log = manifest.preprocessing, manifest.time_column, prepared.log
    assert log is not None
    in_order = preprocessing.baselines or any(any(each.reach) for each in detectors)
    if silent := [name for name in preprocessing.spans() if lines[name].isna().all()]:
        yield f"These sensors have no reading at all: {listing(silent)}."
    if time is not None and prepared.series.ticks is None and len(lines):
        if any(detector.needs_clock for detector in detectors):
            raise InputError(f'Column "{time}" holds no times, and the model needs them.')
        if in_order:
            yield f'The rows have no "{time}", so they were taken as steps in their order.'
        yield from _skipped_without_times(preprocessing.baselines, bool(log.timeline.closed))
    if time in lines and in_order:
        yield from step_warnings(lines[time].to_numpy(), log.timeline.step)
    left_out, closed = len(lines) - int(prepared.scored.sum()), log.closed_lines
    if closed:
        yield f"{closed:,} rows are closed, and get no score."
    if idle := left_out - closed:
        yield f"{idle:,} rows lack a time, or half their sensors or more, and get no score."
    if warm_up := int(np.isnan(scores).sum()) - left_out:
        needs = [without_pipeline(each).first_scores for each in detectors]
        before, back = max(each.warm_up for each in needs), max(each.back for each in needs)
        yield (
            f"{warm_up:,} rows are warm-up, and get no score. The model needs "
            f"{back + 1:,} steps in a row, {before:,} of them before the first that it scores."
        )
    yield from fault_warnings(list_faults(prepared), line_of)
    yield from drift_warnings(preprocessing.baselines, log)


def step_warnings(times: Times, step: TimeStep) -> Iterator[str]:
    if not 0.6 < (usual := usual_distance(times, step)) < 1.6:
        yield (
            f"The rows are about {usual:.3g} steps apart, and the model's windows are for "
            f"one every {in_words(step)}. Select again, or with step set."
        )


def _skipped_without_times(baselines: Sequence[Baseline], closed: bool) -> Iterator[str]:
    if timed := [each.sensor for each in baselines if each.trend or each.cycle]:
        yield (
            f"Without times, {listing(timed)} cannot be checked against the hour, the weekday or "
            "the trend. The rows were placed where they fit best, so a usual value at the wrong "
            "time goes unseen, and a score depends on the whole batch."
        )
    if closed:
        yield "Without times, no row is known to be closed."
