"""Readings on a time grid: one line per step, and one column per sensor."""

import numpy as np
import pandas as pd

from uoms.table_io.base.arrays import Floats
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.steps import bridge, to_ticks, to_times, whole_steps
from uoms.table_io.types.qualities import marked_bad


def sensor_names(frame: pd.DataFrame, sensor_column: str, time_column: str | None) -> pd.Series:
    """Name each reading's sensor, but never as the time column, which it will stand beside."""
    return as_names(frame[sensor_column], instead={time_column: f"{time_column} (sensor)"})


def steps_of(frame: pd.DataFrame, timeline: Timeline) -> Floats:
    """The step that each row falls in; NaN if it has no time."""
    return whole_steps(to_ticks(frame[timeline.time_column].to_numpy(), timeline.step))


def to_lines(frame: pd.DataFrame, timeline: Timeline, limits: SizeLimits) -> pd.DataFrame:
    """One row per line of the scores: the rows themselves, or the steps of the grid."""
    if (grid := timeline.grid) is None:
        return frame
    steps, sensors = steps_of(frame, timeline), timeline.sensors
    cells = frame[list(sensors) if grid.sensor_column is None else [grid.value_column]]
    used = ~np.isnan(steps) & cells.notna().any(axis=1).to_numpy()
    if grid.quality_column in frame:
        used &= ~marked_bad(frame[grid.quality_column], grid.quality_codes)
    if grid.sensor_column is not None:
        names = sensor_names(frame, grid.sensor_column, timeline.time_column)
        codes = names.cat.set_categories(sensors).cat.codes.to_numpy()
        used &= codes >= 0
    laid_out = _bridged(np.unique(steps[used]), timeline, cells.size, limits)
    line, cells = np.searchsorted(laid_out, steps[used]), cells[used]
    if grid.sensor_column is None:
        readings = {name: (cells[name], line) for name in sensors}
    else:
        ends = np.bincount(codes[used], minlength=len(sensors)).cumsum()
        of = np.split(np.argsort(codes[used], kind="stable"), ends[:-1])
        readings = {n: (cells.iloc[i, 0], line[i]) for n, i in zip(sensors, of, strict=True)}
    columns = {
        name: _combined(values, lines, grid.combine.get(name, "max"), len(laid_out))
        for name, (values, lines) in readings.items()
    }
    return pd.DataFrame({timeline.time_column: to_times(laid_out, timeline.step)} | columns)


def _combined(values: pd.Series, lines: np.ndarray, how: str, count: int) -> pd.Series:
    """Combine each step's readings. A category has no mean, and takes the last in sorted order."""
    with np.errstate(over="ignore"):
        combined = values.groupby(lines).agg(how)
    return combined.replace([np.inf, -np.inf], np.nan).reindex(range(count))


def _bridged(steps: Floats, timeline: Timeline, readings: int, limits: SizeLimits) -> Floats:
    """The steps that hold a reading, and the empty ones in short gaps."""
    distances = np.append(np.diff(steps), 1)[: len(steps)]
    width = len(timeline.sensors)
    counts = bridge(distances, timeline.max_gap, timeline.step, width, readings)
    limits.check_shape(total := int(counts.sum()), width)
    return np.asarray(np.repeat(steps - (counts.cumsum() - counts), counts) + np.arange(total))
