"""A table's lines as the series that detectors read, and the way back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Flags, Indices, Scores
from uoms.detectors.preprocessing.baseline.sensor import Baseline, Shape
from uoms.detectors.preprocessing.cells import Direction, read_cells
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.imputation import Relations, fill_gaps
from uoms.detectors.preprocessing.sensor_checks import Fault
from uoms.detectors.preprocessing.sensors import SensorLog
from uoms.detectors.preprocessing.series import Series
from uoms.detectors.preprocessing.splines import fill_with_splines
from uoms.table_io.base.schemas import ColumnType
from uoms.table_io.base.table import Table
from uoms.table_io.base.timeline_schemas import SPLINE_ORDERS, Timeline
from uoms.table_io.timeline.stretches import order_lines


@dataclass(frozen=True)
class PreparedRows:
    series: Series
    lines: Indices
    """The line that each of its rows came from; −1 for a step that was put in."""
    places: Indices
    """Each row's place among all the lines in time order, the idle ones too."""
    scored: Flags
    """False for a row that only fills its neighbours' windows."""
    log: SensorLog | None = None
    faults: Sequence[Fault] = ()

    def broken(self, count: int) -> Flags:
        """Mark those of `count` lines in which a sensor is broken."""
        marked = np.zeros(count, np.bool_)
        for fault in self.faults:
            assert self.log is not None
            marked[self.log.order[fault.first : fault.last + 1]] = True
        return marked

    def by_line(self, scores: Scores, count: int) -> Scores:
        """Put the rows' scores in the order of `count` lines, with NaN for those that have none."""
        found = np.full(count, np.nan)
        found[self.lines[self.scored]] = scores[self.scored]
        return found


class SensorPlan(NamedTuple):
    """What to learn of a series' sensors, and from which rows."""

    shapes: Collection[Shape] = ()
    checks: bool = False
    train_rows: int | None = None
    known_good: bool = False


def learn_preprocessing(
    lines: pd.DataFrame,
    features: dict[str, ColumnType],
    timeline: Timeline | None,
    directions: dict[str, Direction] | None = None,
    plan: SensorPlan | None = None,
) -> Preprocessing:
    def learn(rows: pd.DataFrame) -> Preprocessing:
        learned = Preprocessing.learn(Table(rows, features), list(features))
        return learned.with_directions(directions) if directions else learned

    if timeline is None:
        return learn(lines)
    course, plan = order_lines(lines, timeline), plan or SensorPlan()
    log = SensorLog(lines, course, timeline)
    numeric = [name for name, kind in features.items() if kind == "numeric"]
    training = log.training_entries(plan.train_rows)
    baselines = _learn_baselines(log, numeric, training, plan)
    trusted = plan.known_good or plan.train_rows is not None
    checks = log.learn_checks(numeric if plan.checks else [], training, trusted=trusted)
    residuals = log.residuals(baselines)
    # What the sensors read while the machine stands still says nothing of their working range.
    working = residuals.iloc[course.lines[course.scored]]
    enough = working[list(features)].notna().any().all()
    preprocessing = learn(working if enough else residuals.fillna(lines))
    relations = Relations.learn(preprocessing.apply(working), preprocessing.missing(working))
    learned = {"relations": relations, "baselines": baselines, "checks": checks}
    return preprocessing.model_copy(update=learned)


def _learn_baselines(
    log: SensorLog, sensors: list[str], training: int, plan: SensorPlan
) -> tuple[Baseline, ...]:
    """Where several sensors drift, so may others that only began to in the upload's later half."""
    every = len(log.lines)
    found = log.learn_baselines(sensors, every if plan.known_good else training, plan.shapes)
    if plan.train_rows is None and sum(each.drift is not None for each in found) > 1:
        steady = [name for name in sensors if name not in {each.sensor for each in found}]
        found += log.learn_baselines(steady, every, ["drift"])
    return found


def prepare_lines(
    lines: pd.DataFrame, preprocessing: Preprocessing, timeline: Timeline | None
) -> PreparedRows:
    if timeline is None:
        cells = read_cells(lines, preprocessing.cells) if preprocessing.cells else None
        series, places = Series.unordered(preprocessing.apply(lines), cells), np.arange(len(lines))
        return PreparedRows(series, places, places, series.starts)
    course = order_lines(lines, timeline)
    log = SensorLog(lines, course, timeline)
    lines = log.residuals(preprocessing.baselines)
    rows, kept, absent = preprocessing.apply(lines)[course.lines], course.kept, course.lines < 0
    missing = None
    if course.missing.any():
        rows[absent] = preprocessing.typical_row()
        missing = preprocessing.missing(lines)[course.lines] | absent[:, None]
        # A gap that no score is given in may be filled from its end, and nothing has looked ahead.
        causal = course.scored if timeline.causal else np.zeros(len(rows), dtype=np.bool_)
        relations = preprocessing.relations
        rows = fill_gaps(rows, missing, course.ticks, relations, timeline.max_gap, causal)
    ticks = course.ticks[kept] if course.has_clock else None
    prints = log.prints()[kept] if preprocessing.baselines else None
    series = Series(rows if kept.all() else rows[kept], course.starts[kept], ticks, prints)
    if missing is not None and (order := SPLINE_ORDERS.get(timeline.fill)):
        # A slow sensor's long gaps stay as they were filled.
        not_slow = ~np.isin(list(preprocessing.spans()), timeline.slow)[preprocessing.owners()]
        discrete = Columns.of(preprocessing).discrete
        series = replace(
            series, rows=fill_with_splines(series, missing[kept] & not_slow, discrete, order)
        )
    places, faults = (np.cumsum(~absent) - 1)[kept], log.faults(preprocessing.checks)
    return PreparedRows(series, course.lines[kept], places, course.scored[kept], log, faults)
