"""A user's table of events or scores, with what the reader's typed table no longer tells."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from uoms.analyses.events.clock import as_ticks
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.cells import MISSING, Cells, RawTable, strings
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import ColumnType, Table
from uoms.table_io.formats.detection import read_bytes
from uoms.table_io.formats.in_memory import read_object
from uoms.table_io.read import opening
from uoms.table_io.types.assembly import assemble, name_columns
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.dates import parse_clock
from uoms.table_io.types.inference import UNREADABLE_CELLS, ColumnReader
from uoms.table_io.types.time_of_day import holds_clock
from uoms.table_io.types.zone_marks import first_cell, first_number, has_zone, with_zone


def content_of(source: object) -> object:
    """A path's bytes. Text is never taken for a path here, as it may have come from a request."""
    if not isinstance(source, os.PathLike):
        return source
    with opening(path := Path(os.fsdecode(source))):
        return expanded(path).read_bytes()


@dataclass(frozen=True)
class Sheet:
    raw: RawTable
    table: Table
    options: ReadOptions

    @classmethod
    def read(cls, source: object, options: ReadOptions, ceilings: SizeLimits) -> "Sheet":
        if isinstance(source := content_of(source), bytes):
            raw = read_bytes(source, options, None, ceilings)
        else:
            raw = read_object(source, None)
        ceilings.check_shape(len(raw.columns[0].values) if raw.columns else 0, len(raw.columns))
        return cls(raw, assemble(raw, options, None), options)

    @cached_property
    def cells(self) -> dict[str, Cells]:
        return name_columns(self.raw, None, [])

    @cached_property
    def clocks(self) -> dict[str, str]:
        """Each column of times of day, with the column of dates that comes before it or first."""
        names, paired = list(self.table.types), self.table.reading.clock_columns or {}
        days = [n for n in self.of_type("datetime") if n in paired or self._has_bare_dates(n)]
        return {
            name: max(days, key=lambda day: names.index(day) * (names.index(day) < place))
            for place, name in enumerate(names)
            if days and name not in paired.values() and holds_clock(self.cells[name])
        }

    def _has_bare_dates(self, name: str) -> bool:
        times = self.table.filled(name)
        return bool(len(times) and (times == times.dt.normalize()).all())

    @property
    def warnings(self) -> list[str]:
        """The reader's, but for unreadable cells: `require_readable` refuses those that matter."""
        return [each for each in self.table.warnings if not UNREADABLE_CELLS.matches(each)]

    def of_type(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.table.types.items() if kind in kinds]

    def require_readable(self, name: str, absent: Flags, noun: str) -> None:
        """An `absent` cell must be an empty one. The reader passes over the others."""
        (rows,) = np.nonzero(absent)
        text = strings(Cells(self.cells[name].values.take(rows)), MISSING)
        if text.null_count < len(text):
            place = pc.index(text.is_valid(), True).as_py()
            raise InputError(
                f'Column "{name}" has "{text[place].as_py():.40}" in data row {rows[place] + 1}, '
                f"which is not {noun}. Correct it, or leave it empty."
            )

    def values(self, name: str, kind: ColumnType) -> NDArray[Any]:
        """As that type, whichever the reader took the column for."""
        if self.table.types[name] == kind:
            return np.asarray(self.table.frame[name])
        reader = ColumnReader(self.raw, self.options, None)
        return np.asarray(reader.convert(name, self.cells[name], kind))

    def ticks(self, name: str, *, dated: bool) -> Floats:
        """On dates, a number is taken for Unix time or a spreadsheet's serial, by its size."""
        if dated and name in self.clocks:
            days = self.values(self.clocks[name], "datetime").astype("M8[D]")
            ticks = as_ticks(days + parse_clock(strings(self.cells[name])))
        else:
            ticks = as_ticks(self.values(name, "datetime" if dated else "numeric"))
        self.require_readable(name, np.isnan(ticks), "a date" if dated else "a number")
        return ticks

    def is_written_as_dates(self, name: str) -> bool:
        """The reader also makes dates of numbers that look like them."""
        if self.table.types[name] == "datetime":
            return first_number(self.cells[name]) is None
        return is_date(first_cell(self.cells[name]))

    def zoned(self, name: str) -> Flags:
        """Whether each time was written with a zone."""
        return with_zone(self.cells[name], self._hours(name))

    def has_zone(self, name: str) -> bool:
        return has_zone(self.cells[name], self._hours(name))

    def _hours(self, name: str) -> Cells | None:
        paired = self.table.reading.clock_columns or {}
        clock = name if name in self.clocks else paired.get(name)
        return None if clock is None else self.cells[clock]
