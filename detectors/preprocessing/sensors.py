"""A series' sensors in time order: their baselines and their checks, learned and applied."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.preprocessing.baseline.learning import learn_baseline
from uoms.detectors.preprocessing.baseline.sensor import Baseline, Decomposed, Readings, Shape
from uoms.detectors.preprocessing.sensor_checks import Fault, SensorCheck
from uoms.detectors.preprocessing.series import Hashes
from uoms.table_io.base.frames import numbers_of
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.clock import local_seconds
from uoms.table_io.timeline.stretches import OrderedLines

_FEW_LINES = 4096


@dataclass(frozen=True)
class SensorLog:
    """Its arrays have an entry for each line that has a time, in time order."""

    lines: pd.DataFrame
    course: OrderedLines
    timeline: Timeline

    @cached_property
    def _real(self) -> Flags:
        return self.course.lines >= 0

    @cached_property
    def order(self) -> Indices:
        """The line of each entry."""
        return self.course.lines[self._real]

    @cached_property
    def _timing(self) -> tuple[Floats, Floats | None, Flags, bool]:
        course, ticks = self.course, self.course.ticks[self._real]
        dated = course.has_clock and self.timeline.step.unit == "seconds"
        seconds = local_seconds(ticks, self.timeline) if dated else None
        return ticks, seconds, course.starts[self._real], course.has_clock

    @property
    def closed_lines(self) -> int:
        return int(self._closed.sum())

    def readings(self, sensor: str) -> Readings:
        """Those of closed dates count as missing."""
        values = self._few_values.get(sensor)
        values = self.lines[sensor].to_numpy(np.float64) if values is None else values
        return Readings(np.where(self._closed, np.nan, values[self.order]), *self._timing)

    @cached_property
    def _closed(self) -> Flags:
        return self.course.closed[self._real]

    @cached_property
    def _few_values(self) -> dict[str, Floats]:
        """A stream's few lines are copied out at once, which is quicker than sensor by sensor."""
        if len(self.lines) > _FEW_LINES:
            return {}
        kinds = dict(zip(self.lines.columns.tolist(), self.lines.dtypes.tolist(), strict=True))
        names = [name for name in self.timeline.sensors if kinds[name] == np.float64]
        return dict(zip(names, numbers_of(self.lines, names).T, strict=True))

    def training_entries(self, train_rows: int | None) -> int:
        """Count the entries up to the end of the training part, which by default is half."""
        if train_rows is not None:
            return train_rows
        kept = np.flatnonzero(self.course.kept)
        return int(self._real[: kept[len(kept) // 2]].sum()) if len(kept) else 0

    def learn_baselines(
        self, sensors: Sequence[str], training: int, shapes: Collection[Shape]
    ) -> tuple[Baseline, ...]:
        found, working = [], np.flatnonzero(self.course.kept[self._real][:training])
        for sensor in sensors if shapes else ():
            values, ticks, seconds, starts, timed = self.readings(sensor)
            seconds = None if seconds is None else seconds[working]
            own = Readings(values[working], ticks[working], seconds, starts[working], timed)
            found.append(learn_baseline(sensor, own, self.timeline, shapes))
        return tuple(filter(None, found))

    def decompose(self, baseline: Baseline) -> Decomposed:
        return baseline.decompose(self.readings(baseline.sensor), self.timeline)

    def prints(self) -> Hashes:
        """Hash the readings of every step, also of one that was put in."""
        readings = self.lines[list(self.timeline.sensors)]
        hashes = pd.util.hash_pandas_object(readings, index=False).to_numpy(np.uint64)
        return np.append(hashes, np.uint64(1))[self.course.lines]

    def by_line(self, values: Floats) -> Floats:
        found = np.full(len(self.lines), np.nan)
        found[self.order] = values
        return found

    def residuals(self, baselines: Sequence[Baseline]) -> pd.DataFrame:
        """Return the lines as detectors are to read them: less their baselines and closed dates."""
        lines = self.lines.copy(deep=False)
        for baseline in baselines:
            lines[baseline.sensor] = self.by_line(self.decompose(baseline).residuals)
        if (closed := self._closed).any():
            is_open, sensors = (
                self.by_line(closed.astype(np.float64)) != 1,
                list(self.timeline.sensors),
            )
            lines[sensors] = lines[sensors].where(np.repeat(is_open[:, None], len(sensors), axis=1))
        return lines

    @cached_property
    def _reporting(self) -> Flags:
        """Where a sensor's silence is its own: half the others report, or there are none."""
        timeline, course = self.timeline, self.course
        quick = course.missing[:, [name not in timeline.slow for name in timeline.sensors]]
        own = (2 * quick.sum(axis=1) <= quick.shape[1]) | (len(timeline.sensors) == 1)
        return np.asarray((own & ~course.closed)[self._real])

    def _checked(self, sensor: str) -> tuple[Floats, Flags, Flags]:
        readings = self.readings(sensor)
        silent = np.isnan(readings.values) & self._reporting
        return np.where(self._reporting, readings.values, np.nan), silent, readings.starts

    def learn_checks(
        self, sensors: Sequence[str], training: int, *, trusted: bool
    ) -> tuple[SensorCheck, ...]:
        max_gap = self.timeline.max_gap
        found = (
            SensorCheck.learn(name, *self._checked(name), training, max_gap, trusted=trusted)
            for name in sensors
        )
        return tuple(check for check in found if check and (check.still or check.silent))

    def faults(self, checks: Sequence[SensorCheck]) -> list[Fault]:
        causal = self.timeline.causal
        found = (c.find(*self._checked(c.sensor), causal=causal) for c in checks)
        return sorted((fault for each in found for fault in each), key=lambda fault: fault.first)
