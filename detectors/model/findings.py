"""What is said of a series' sensors by name: their shapes, their drift, and which are broken."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from pydantic import BaseModel, Field

from uoms.detectors.model.id_columns import LineOf, name_row
from uoms.detectors.preprocessing.baseline.sensor import Baseline, Shape
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.sensor_checks import Fault, FaultKind
from uoms.detectors.preprocessing.sensors import SensorLog
from uoms.table_io.base.names import listing
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import DAY, in_seconds

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
FAULT_WORDS = {"stuck": "is stuck", "pinned": "is pinned at a limit", "missing": "is missing"}
FAULTS_NAMED = 5
_BEYOND = 0.1
"""A level has drifted on once it lies this share of its range in training outside that range."""


class SensorShapes(BaseModel):
    """What is ordinary for a sensor, and so raises no alarm."""

    sensor: str
    shapes: list[Shape]
    description: str


class SensorFault(BaseModel):
    sensor: str
    kind: FaultKind
    start: int = Field(description="Its earliest row.")
    end: int = Field(description="Its latest row, which belongs to it.")
    steps: int
    start_time: datetime | float | None
    end_time: datetime | float | None


def describe_baseline(baseline: Baseline, step: TimeStep) -> SensorShapes:
    shapes, parts = baseline.shapes, []
    if baseline.counter:
        parts.append("a counter, judged by its rate")
    if baseline.trend:
        curve = baseline.trend.curves[0]
        steps, unit = (DAY / in_seconds(step), "day") if step.dated else (1, "step")
        change, in_logs = curve.slope * steps, curve.exponential or baseline.logs
        size = f"{100 * np.expm1(min(change, 50)):+.3g}%" if in_logs else f"{change:+.3g}"
        parts.append(f"a trend of {size} a {unit}")
    if "daily" in shapes:
        parts.append("a daily cycle")
    if baseline.cycle and "weekly" in shapes:
        days = baseline.cycle.days
        apart = [name for name, kind in zip(_DAYS, days, strict=True) if days.count(kind) < 4]
        parts.append(f"a weekly cycle ({', '.join(apart) if len(apart) < 7 else 'days'} apart)")
    if baseline.drift:
        parts.append("a slow drift, which is followed")
    return SensorShapes(sensor=baseline.sensor, shapes=shapes, description="; ".join(parts))


def list_faults(prepared: PreparedRows) -> list[SensorFault]:
    return [describe_fault(fault, prepared) for fault in prepared.faults]


def describe_fault(fault: Fault, prepared: PreparedRows) -> SensorFault:
    log = prepared.log
    assert log is not None
    ends, time = log.lines.iloc[log.order[[fault.first, fault.last]]], log.timeline.time_column
    times = ends[time].tolist() if log.course.has_clock and time in ends else [None, None]
    start, end = ends.index.tolist()
    return SensorFault(
        sensor=fault.sensor,
        kind=fault.kind,
        start=start,
        end=end,
        steps=fault.last - fault.first + 1,
        start_time=times[0],
        end_time=times[1],
    )


def fault_warnings(
    faults: Sequence[SensorFault], line_of: LineOf, shorter: int = 0
) -> Iterator[str]:
    """Name the longest faults. So many `shorter` ones are not among those given."""
    for fault in sorted(faults, key=lambda each: -each.steps)[:FAULTS_NAMED]:
        start, end = (name_row(row, {}, line_of(row)) for row in (fault.start, fault.end))
        yield (
            f'Sensor "{fault.sensor}" {FAULT_WORDS[fault.kind]} for {fault.steps:,} steps, from '
            f"row {start} to row {end}."
        )
    if rest := shorter + len(faults[FAULTS_NAMED:]):
        yield f"Sensors are broken for a shorter time in {rest:,} more places."


def drift_warnings(baselines: Sequence[Baseline], log: SensorLog) -> Iterator[str]:
    """Name the sensors whose level ends outside the range that it had in training."""
    drifting = []
    for baseline in baselines:
        if baseline.drift and len(levels := log.decompose(baseline).level) >= baseline.window:
            (low, high), last = baseline.drift, levels[-baseline.window // 2 :].mean()
            if abs(last - (low + high) / 2) > (0.5 + _BEYOND) * (high - low):
                drifting.append(f"{baseline.sensor} ({'up' if last > high else 'down'})")
        elif baseline.trend and baseline.unsettled:
            rises = baseline.trend.curves[0].slope > 0
            drifting.append(f"{baseline.sensor} ({'up' if rises else 'down'})")
    if drifting:
        yield (
            f"These sensors are still drifting, and have left the range of their training rows: "
            f"{listing(drifting)}. Slow drift is not flagged. Check that it is harmless, such as "
            "a machine warming up."
        )
