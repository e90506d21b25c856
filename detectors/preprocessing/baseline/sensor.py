"""One sensor's baseline, and what is left of its readings without it."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.indexers import BaseIndexer
from pydantic import BaseModel, ConfigDict, Field

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.preprocessing.baseline import counters, untimed
from uoms.detectors.preprocessing.baseline.cycles import Cycle
from uoms.detectors.preprocessing.baseline.trends import Trend
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.durations import HOUR
from uoms.table_io.timeline.stretches import nearest_before

Shape = Literal["counter", "trend", "daily", "weekly", "drift"]

_LARGEST, _SMALLEST = 1e100, 1e-100


class Readings(NamedTuple):
    """A sensor's values in time order, with NaN for a missing one."""

    values: Floats
    ticks: Floats
    seconds: Floats | None
    """The local clock, if the rows have dates."""
    starts: Flags
    timed: bool
    """False if the ticks only count the rows."""

    def as_rates(self, timeline: Timeline) -> "Readings":
        known, step = np.flatnonzero(~np.isnan(self.values)), timeline.step
        hour = HOUR / step.size if step.unit == "seconds" and timeline.even else None
        values = np.full(len(self.values), np.nan)
        bounded = self.values[known].clip(-(_LARGEST**0.3), _LARGEST**0.3)
        values[known] = counters.rates(bounded, self.ticks[known], timeline.max_gap + 1, hour)
        return self._replace(values=values)


class Decomposed(NamedTuple):
    actual: Floats
    """The readings, or a counter's rates."""
    expected: Floats
    residuals: Floats
    level: Floats
    """The level that was followed, beyond the trend and the cycle."""


class Baseline(BaseModel):
    """A reading is the trend, plus the cycle, plus the recent level, plus a residual."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    sensor: str
    counter: bool = False
    logs: bool = False
    """Whether the rest is of the readings' logs: proportional growth with no time column."""
    centre: float = 0.0
    trend: Trend | None = None
    cycle: Cycle | None = None
    window: int = Field(default=0, ge=0)
    """The recent level is the median of this many rows. A trend keeps it within its leeway."""
    drift: tuple[float, float] | None = None
    """For a sensor that drifts, the lowest and highest level in training."""
    tolerance: float = Field(default=0.0, ge=0)
    """A smaller residual is only rounding, and counts as none."""

    @property
    def shapes(self) -> list[Shape]:
        profiles = self.cycle.profiles if self.cycle else []
        found: dict[Shape, object] = {
            "counter": self.counter,
            "trend": self.trend,
            "daily": profiles and len(profiles[0]) > 1,
            "weekly": len(profiles) > 1,
            "drift": self.drift,
        }
        return [shape for shape, has in found.items() if has]

    @property
    def unsettled(self) -> bool:
        """Whether it drifts, or has a trend that may be a warm-up."""
        return bool(self.drift or (self.trend and self.trend.may_stop_at is not None))

    def look_back(self, timeline: Timeline) -> int:
        return max(0, self.window - 1) + self.counter * (2 * timeline.max_gap + 1)

    def decompose(self, readings: Readings, timeline: Timeline) -> Decomposed:
        read = readings.as_rates(timeline) if self.counter else readings
        values, trend = read.values.clip(-_LARGEST, _LARGEST), self.trend
        if self.logs:
            values = np.log(np.maximum(values, _SMALLEST))
        expected, gain, ticks = np.full(len(values), self.centre), np.ones(len(values)), read.ticks
        if trend is not None:
            if not read.timed and timeline.time_column is not None:
                ticks = untimed.place_on_trend(values, trend)
            expected, gain = expected + trend.at(ticks), trend.gain(ticks)
        if self.cycle is not None and read.seconds is not None:
            expected += gain * self.cycle.at(read.seconds)
        elif self.cycle is not None:
            left = (values - expected) / gain
            expected += gain * untimed.place_on_cycle(left, self.cycle, timeline.step.size)
        level = np.zeros(len(values))
        if self.window:
            level = recent_median(values - expected, read.starts, self.window)
            level = level.clip(*trend.leeway(ticks)) if trend and read.timed else level
        expected += level
        residuals = (values - expected) / gain
        residuals[np.abs(residuals) <= self.tolerance] = 0
        if self.counter:
            # A reading whose rate is unknown takes after the one before it.
            held = pd.Series(residuals).ffill(limit=max(1, timeline.max_gap)).fillna(0)
            residuals = np.where(np.isnan(readings.values), np.nan, held)
        return Decomposed(
            read.values, np.exp(expected) if self.logs else expected, residuals, level
        )


class _WithinStretch(BaseIndexer):  # type: ignore[misc]
    firsts: Indices

    def get_window_bounds(
        self,
        num_values: int = 0,
        min_periods: int | None = None,
        center: bool | None = None,
        closed: str | None = None,
        step: int | None = None,
    ) -> tuple[Indices, Indices]:
        stops = np.arange(1, num_values + 1)
        return np.maximum(stops - self.window_size, self.firsts), stops


def recent_median(values: Floats, starts: Flags, window: int) -> Floats:
    """Give each row the median of the window that ends with it, or of as much as there is."""
    bounds: int | _WithinStretch = window
    if starts[1:].any():
        bounds = _WithinStretch(window_size=window, firsts=np.maximum(nearest_before(starts), 0))
    medians = pd.Series(values, copy=False).rolling(bounds, min_periods=1).median().to_numpy()
    return np.where(np.isnan(medians), 0, medians)
