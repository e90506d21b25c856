"""Finds a sensor's baseline in the training rows."""

from collections.abc import Collection
from functools import partial

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.preprocessing.baseline.counters import is_counter
from uoms.detectors.preprocessing.baseline.cycles import Cycle, learn_cycle
from uoms.detectors.preprocessing.baseline.sensor import Baseline, Readings, Shape, recent_median
from uoms.detectors.preprocessing.baseline.trends import Blocks, Trend
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.durations import DAY, WEEK, in_seconds

_LEAST_ROWS = 24
_LARGEST = 1e60
_ROUNDS = 3
_SLOPING = 2.5
"""With fewer standard errors of slope than this, no trend is sought."""
_BRIEF, _LONG = DAY / 2, 13 * DAY
_WINDOWS = 48, 128
_NOISELESS, _ROUNDING = 1e-7, 1e-6


def learn_baseline(
    sensor: str, readings: Readings, timeline: Timeline, shapes: Collection[Shape]
) -> Baseline | None:
    """Return nothing for a sensor that has none of the `shapes`."""
    known = readings.values[~np.isnan(readings.values)]
    if len(known) < _LEAST_ROWS or not 0 < np.abs(known).max() < _LARGEST or not np.ptp(known):
        return None
    counter = "counter" in shapes and is_counter(known)
    readings = readings.as_rates(timeline) if counter else readings
    if np.isnan(readings.values).all():
        return None
    found = _Decomposition(readings, timeline, shapes).baseline(sensor)
    if counter or found.trend or found.cycle or found.drift:
        low, high = np.nanquantile(readings.values, [0.05, 0.95])
        tolerance = _ROUNDING * (1 if found.logs else high - low)
        return found.model_copy(update={"counter": counter, "tolerance": tolerance})
    return None


class _Decomposition:
    def __init__(self, readings: Readings, timeline: Timeline, shapes: Collection[Shape]) -> None:
        self._readings, self._timeline, self._shapes = readings, timeline, shapes
        known = ~np.isnan(readings.values)
        self._values, self._ticks = readings.values[known], readings.ticks[known]
        self._seconds = None if readings.seconds is None else readings.seconds[known]
        self._starts = readings.starts[known]

    def baseline(self, sensor: str) -> Baseline:
        values, period = self._values, self._timeline.period
        centre = float(np.median(values))
        cycle, usual = self._cycle(values - centre)
        plain = Baseline(sensor=sensor, centre=centre, cycle=cycle)
        if (blocks := Blocks.of(self._ticks, values - usual, period)) is None:
            return plain
        window = min(max(_WINDOWS[0], min(period or 0, _WINDOWS[1])), len(values) // 2)
        if "trend" in self._shapes and (found := self._with_trend(blocks)):
            trend, cycle = found
            if not self._readings.timed and (trend.curves[0].exponential or trend.proportional):
                return self._in_logs(sensor) or plain
            return Baseline(sensor=sensor, trend=trend, cycle=cycle, window=window)
        if "drift" not in self._shapes or not blocks.drifts():
            return plain
        levels = recent_median(values - centre - usual, self._starts, window)
        return plain.model_copy(update={"window": window, "drift": (levels.min(), levels.max())})

    def _in_logs(self, sensor: str) -> Baseline | None:
        """With no times, only a straight line looks the same wherever the rows begin."""
        if self._values.min() <= 0:
            return None
        blocks = Blocks.of(self._ticks, np.log(self._values), self._timeline.period)
        assert blocks is not None
        trend = blocks.fit(linear=True)
        return Baseline(sensor=sensor, logs=True, trend=trend, window=_WINDOWS[0])

    def _cycle(self, values: Floats) -> tuple[Cycle | None, Floats]:
        """Return the cycle, if there is one, and its value at each row."""
        step, shapes = self._timeline.step, self._shapes
        if self._seconds is not None and step.size < WEEK / 4 and {"daily", "weekly"} & {*shapes}:
            size = step.size if "daily" in shapes else DAY
            if (
                cycle := learn_cycle(self._seconds, values, size, weekly="weekly" in shapes)
            ) is not None:
                return cycle, cycle.at(self._seconds)
        return None, np.zeros(len(values))

    def _with_trend(self, blocks: Blocks) -> tuple[Trend, Cycle | None] | None:
        """Fit the trend and the cycle in turn, with swings that are fixed and that grow."""
        first = blocks.fit()
        if abs(np.polyfit(blocks.ticks, blocks.levels, 1)[0]) < _SLOPING * first.slope_error:
            return None
        fits = [self._refine(first, proportional=False)]
        if blocks.levels.min() > 0:
            fits.append(self._refine(first, proportional=True))
        _, trend, cycle, blocks = min(fits, key=lambda fit: fit[0])
        step = self._timeline.step
        seen = float(np.ptp(self._ticks)) * in_seconds(step) if step.dated else np.nan
        if seen < _BRIEF:
            trend = trend.model_copy(update={"may_stop_at": float(self._ticks[-1])})
        return (trend, cycle) if blocks.is_steady(trend, long=seen >= _LONG) else None

    def _refine(
        self, trend: Trend, *, proportional: bool
    ) -> tuple[float, Trend, Cycle | None, Blocks]:
        """Also return a loss: minus the log-likelihood of a row, for Laplace noise."""
        values, ticks = self._values, self._ticks
        of_blocks, swings = partial(Blocks.of, ticks), {"proportional": proportional}
        for _ in range(_ROUNDS):
            trend = trend.model_copy(update=swings)
            gain = trend.gain(ticks)
            cycle, usual = self._cycle((values - trend.at(ticks)) / gain)
            blocks = of_blocks(values - gain * usual, self._timeline.period)
            assert blocks is not None
            trend = blocks.fit()
        assert blocks is not None
        trend = trend.model_copy(update=swings)
        gain = trend.gain(ticks)
        left = np.abs((values - trend.at(ticks)) / gain - usual)
        error = np.minimum(left, np.quantile(left, 0.97)).mean() + _NOISELESS * np.ptp(values)
        return float(np.log(error) + np.log(gain).mean()), trend, cycle, blocks
