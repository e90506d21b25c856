"""What a user should know about the scores of a series' new rows."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Indices, Scores
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.model.fault_tally import FaultTally
from uoms.detectors.model.findings import drift_warnings
from uoms.detectors.model.id_columns import LineOf
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.pipeline.detector import without_pipeline
from uoms.detectors.preprocessing.baseline.sensor import Baseline
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.sensors import SensorLog
from uoms.table_io.base.names import listing
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import in_words
from uoms.table_io.timeline.steps import Distances, Times


class SeriesWarnings:
    """Gathers them from a log that is scored whole, or in time order one piece at a time."""

    def __init__(self, manifest: Manifest, detectors: Sequence[SeriesDetector[Any]]) -> None:
        assert manifest.timeline is not None
        self._manifest, self._detectors, self._timeline = manifest, detectors, manifest.timeline
        self._preprocessing = preprocessing = manifest.preprocessing
        self._in_order = preprocessing.baselines or any(any(each.reach) for each in detectors)
        self._silent, self._distances = list(preprocessing.spans()), Distances(self._timeline.step)
        self._untimed, self._log = False, cast(SensorLog | None, None)
        self._closed = self._left_out = self._unscored = 0
        self._faults = FaultTally()

    def add(self, lines: pd.DataFrame, own: slice, prepared: PreparedRows, scores: Scores) -> None:
        """Count the `own` lines. The others were only read for them, and all have a time."""
        time, self._log = self._manifest.time_column, prepared.log
        assert prepared.log is not None
        course = prepared.log.course
        self._silent = [name for name in self._silent if lines[name].isna().all()]
        if time is not None and prepared.series.ticks is None and len(lines):
            if any(detector.needs_clock for detector in self._detectors):
                raise InputError(f'Column "{time}" holds no times, and the model needs them.')
            self._untimed = True
        if time in lines and self._in_order:
            self._distances.add(lines[time].to_numpy()[max(0, own.start - 1) : own.stop])

        def count_own(places: Indices) -> int:
            return int(np.count_nonzero((places >= own.start) & (places < own.stop)))

        self._closed += count_own(course.lines[course.closed])
        self._left_out += own.stop - own.start - count_own(prepared.lines[prepared.scored])
        self._unscored += int(np.isnan(scores[own]).sum())
        self._faults.add(prepared, own)

    def warnings(self, line_of: LineOf) -> Iterator[str]:
        time, baselines = self._manifest.time_column, self._preprocessing.baselines
        if self._silent:
            yield f"These sensors have no reading at all: {listing(self._silent)}."
        if self._untimed:
            if self._in_order:
                yield f'The rows have no "{time}", so they were taken as steps in their order.'
            yield from _skipped_without_times(baselines, bool(self._timeline.closed))
        yield from _far_from_the_step(self._distances, self._timeline.step)
        if self._closed:
            yield f"{self._closed:,} rows are closed, and get no score."
        if idle := self._left_out - self._closed:
            yield f"{idle:,} rows lack a time, or half their sensors or more, and get no score."
        if warm_up := self._unscored - self._left_out:
            needs = [without_pipeline(each).first_scores for each in self._detectors]
            before, back = max(each.warm_up for each in needs), max(each.back for each in needs)
            yield (
                f"{warm_up:,} rows are warm-up, and get no score. The model needs "
                f"{back + 1:,} steps in a row, {before:,} of them before the first that it scores."
            )
        yield from self._faults.warnings(line_of)
        if self._log is not None:
            yield from drift_warnings(baselines, self._log)


def step_warnings(times: Times, step: TimeStep) -> Iterator[str]:
    (distances := Distances(step)).add(times)
    return _far_from_the_step(distances, step)


def _far_from_the_step(distances: Distances, step: TimeStep) -> Iterator[str]:
    if not 0.6 < (usual := distances.usual()) < 1.6:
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
