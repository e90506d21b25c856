"""What a model needs of a stream: which columns, on what time axis, and how many rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.analyses.events.time_axis import SECOND, as_ticks
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.manifest import Axis
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.serving.streams.rows import StreamRows
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Expected, Table
from uoms.table_io.timeline.durations import in_seconds
from uoms.table_io.timeline.grid import to_lines
from uoms.table_io.timeline.steps import Times, to_ticks, whole_steps

_NO_TIME = np.datetime64("NaT", "us")
_NO_ROWS = StreamRows(np.empty(0), (), np.empty((0, 0)))
TEXT_TYPES = ("categorical", "text")
BATCH_ONLY = (
    "The model is batch_only: each of its scores depends on the whole batch, so it cannot score a "
    "stream. Select with causal, or export another candidate."
)


def as_times(ticks: Floats, axis: Axis | None) -> Times:
    if axis != "dates":
        return ticks.astype(np.int64) if axis == "rows" else ticks
    known = ~np.isnan(ticks)
    return np.where(known, np.where(known, ticks, 0).astype(np.int64).view("M8[us]"), _NO_TIME)


class Layout:
    def __init__(self, model: FittedModel) -> None:
        manifest = model.manifest
        if manifest.batch_only:
            raise InputError(BATCH_ONLY)
        self.model, self.timeline, self.time_column = model, manifest.timeline, manifest.time_column
        self.grid = self.timeline.grid if self.timeline else None
        self.types, self.axis = manifest.columns, manifest.time_axis
        self.required = [name for name in model.expected.required if name != self.time_column]
        optional = {*model.optional_cells, self.grid and self.grid.quality_column}
        read = [*self.required, *sorted(n for n in optional if n and n != self.time_column)]
        self.texts = [name for name in read if self.types[name] in TEXT_TYPES]
        self.names = tuple(name for name in read if self.types[name] not in TEXT_TYPES)

    @property
    def look_ahead(self) -> int:
        """By how many lines a score is late. A grid's step is whole once the next has begun."""
        return self.model.manifest.look_ahead + (self.grid is not None)

    @property
    def expected(self) -> Expected:
        """A stream tells its rows apart by their times, so it needs them even if no score does."""
        expected, needed = self.model.expected, {*self.required, self.time_column}
        return replace(expected, required=tuple(name for name in self.types if name in needed))

    @property
    def step(self) -> float:
        """The usual distance between two ticks, or 0 if that is unknown."""
        if self.timeline is None:
            return float(self.axis == "rows")
        return in_seconds(self.timeline.step) * (SECOND if self.axis == "dates" else 1)

    def keys(self, ticks: Floats) -> Floats:
        """Give a number that is the same for the rows of one line, and grows with time."""
        if self.timeline is None or self.grid is None:
            return ticks
        return whole_steps(to_ticks(as_times(ticks, self.axis), self.timeline.step))

    def select(self, rows: StreamRows) -> StreamRows:
        """Keep the model's columns. Rows that came without one of them count as blank."""
        chosen = rows.select(self.names, self.texts)
        if all(
            name in (rows.texts if name in self.texts else rows.names) for name in self.required
        ):
            return chosen
        return StreamRows(rows.ticks, (), np.empty((len(rows), 0))).select(self.names, self.texts)

    def has_reading(self, rows: StreamRows) -> Flags:
        found = ~np.isnan(rows.numbers).all(axis=1)
        if self.grid is None or self.grid.sensor_column is None:
            for cells in rows.texts.values():
                found |= np.array([cell is not None for cell in cells], dtype=np.bool_)
        return np.asarray(found)

    def sensors_of(self, rows: StreamRows) -> NDArray[np.object_]:
        """Name the sensor of each row of a long table. Any other's rows have None."""
        if self.grid is None or (name := self.grid.sensor_column) is None:
            return np.full(len(rows), None)
        cells = rows.texts[name] if name in rows.texts else rows.numbers[:, rows.names.index(name)]
        return np.asarray(as_names(pd.Series(cells)).to_numpy(object, na_value=None))

    def frame(self, rows: StreamRows) -> pd.DataFrame:
        """Type selected rows as the reader would."""
        frame = pd.DataFrame(rows.numbers, columns=pd.Index(rows.names, object), copy=False)
        for name in rows.names:
            if self.types[name] == "datetime":
                frame[name] = as_times(frame[name].to_numpy(), "dates")
        for name, cells in rows.texts.items():
            frame[name] = pd.array(cells, dtype=TEXT)
        if self.time_column is not None:
            frame[self.time_column] = as_times(rows.ticks, self.axis)
        return frame

    def lines(self, rows: StreamRows, limits: SizeLimits) -> tuple[pd.DataFrame, Floats]:
        """Give the lines that get a score, which on a grid are steps, and their ticks."""
        if self.timeline is None or self.grid is None:
            return self.frame(rows), rows.ticks
        lines = to_lines(self.frame(rows), self.timeline, limits)
        return lines, as_ticks(lines[self.time_column].to_numpy())

    def prepare(self, lines: pd.DataFrame, offsets: Sequence[tuple[float, float]]) -> PreparedRows:
        clock = {str(self.time_column): tuple(offsets)}
        return self.model.prepare(lines, Table(lines, self.types, offsets=clock))

    def trim(self, rows: StreamRows, final_through: float | None) -> tuple[StreamRows, bool]:
        """Drop the rows that no score still to come can read. Say too if there were enough."""
        if final_through is None:
            return rows, False
        keys = self.keys(rows.ticks)
        final = keys[keys <= self.keys(np.array([final_through]))[0]]
        # One line more than is read, which shows that the oldest of those is whole.
        wanted, final = self.model.manifest.look_back + 1, np.unique(final)
        # A grid's empty steps are lines too.
        lines = self._steps_after(np.diff(final)) if self.grid else np.ones(len(final[1:]))
        if (kept := int(np.searchsorted(lines[::-1].cumsum(), wanted - 1)) + 2) >= len(final):
            return rows, False
        return rows.take(keys >= final[-kept]), True

    def count_steps(self, ticks: Floats) -> int:
        """Count the steps that are laid out for these rows, with those of short gaps."""
        if self.timeline is None or not (self.grid or self.timeline.even):
            return len(ticks)
        steps = to_ticks(as_times(np.sort(ticks), self.axis), self.timeline.step)
        distances = np.diff(np.unique(whole_steps(steps))) if self.grid else np.rint(np.diff(steps))
        return int(self._steps_after(distances).sum()) + 1

    def _steps_after(self, distances: Floats) -> Floats:
        longest = self.timeline.max_gap + 1 if self.timeline else 1
        return np.where((distances >= 1) & (distances <= longest), distances, 1)

    def no_rows(self) -> StreamRows:
        return _NO_ROWS.select(self.names, self.texts)
