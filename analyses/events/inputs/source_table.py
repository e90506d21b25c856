"""A table of events or scores, kept with the raw cells that show how it was written."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from uoms.analyses.events.time_axis import as_ticks
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.cells import Cells, RawTable, strings
from uoms.table_io.base.missing_values import MISSING
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.piecewise import UNREADABLE_CELLS
from uoms.table_io.base.schemas import ColumnType
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.files import read_bytes
from uoms.table_io.formats.in_memory import read_object
from uoms.table_io.read import opening
from uoms.table_io.types.assembly import assemble, name_columns
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.dates import parse_clock
from uoms.table_io.types.inference import ColumnReader
from uoms.table_io.types.time_of_day import holds_clock
from uoms.table_io.types.zone_marks import first_cell, first_number, has_zone, with_zone


def content_of(source: object) -> object:
    """Read a path's bytes. Text is never taken for a path, as it may have come from a request."""
    if not isinstance(source, os.PathLike):
        return source
    with opening(path := Path(os.fsdecode(source))):
        return expanded(path).read_bytes()


def read_raw(source: object, options: ReadOptions, limits: SizeLimits) -> RawTable:
    if isinstance(source := content_of(source), bytes):
        raw = read_bytes(source, ReadContext(options, None, limits))
    else:
        raw = read_object(source, None)
    limits.check_shape(*raw.shape)
    return raw


@dataclass(frozen=True)
class SourceTable:
    raw: RawTable
    typed: Table
    options: ReadOptions

    @classmethod
    def read(cls, source: object, options: ReadOptions, limits: SizeLimits) -> "SourceTable":
        raw = read_raw(source, options, limits)
        return cls(raw, assemble(raw, options, None), options)

    @cached_property
    def cells(self) -> dict[str, Cells]:
        return name_columns(self.raw, None, [])

    @cached_property
    def clocks(self) -> dict[str, str]:
        """Each column of times of day, with the column of dates that comes before it or first."""
        names, paired = list(self.typed.types), self.typed.reading.clock_columns or {}
        days = [n for n in self.of_type("datetime") if n in paired or self._has_bare_dates(n)]
        return {
            name: max(days, key=lambda day: names.index(day) * (names.index(day) < place))
            for place, name in enumerate(names)
            if days and name not in paired.values() and holds_clock(self.cells[name])
        }

    def _has_bare_dates(self, name: str) -> bool:
        times = self.typed.filled(name)
        return bool(len(times) and (times == times.dt.normalize()).all())

    @property
    def warnings(self) -> list[str]:
        """The reader's warnings, but not of unreadable cells, which `require_readable` covers."""
        return [each for each in self.typed.warnings if not UNREADABLE_CELLS.matches(each)]

    def of_type(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.typed.types.items() if kind in kinds]

    def require_readable(self, name: str, absent: Flags, noun: str) -> None:
        """Raise InputError if an `absent` cell is not empty, since the reader lets that pass."""
        (rows,) = np.nonzero(absent)
        text = strings(Cells(self.cells[name].values.take(rows)), MISSING)
        if text.null_count < len(text):
            place = pc.index(text.is_valid(), True).as_py()
            raise InputError(
                f'Column "{name}" has "{text[place].as_py():.40}" in data row {rows[place] + 1}, '
                f"which is not {noun}. Correct it, or leave it empty."
            )

    def values(self, name: str, kind: ColumnType) -> NDArray[Any]:
        """Return a column as `kind`, whichever type the reader took it for."""
        if self.typed.types[name] == kind:
            return np.asarray(self.typed.frame[name])
        reader = ColumnReader(self.raw, self.options, None)
        return np.asarray(reader.convert(name, self.cells[name], kind))

    def ticks(self, name: str, *, dated: bool) -> Floats:
        """Return a column's ticks. On dates, a number is Unix time or a spreadsheet's serial."""
        if dated and name in self.clocks:
            days = self.values(self.clocks[name], "datetime").astype("M8[D]")
            ticks = as_ticks(days + parse_clock(strings(self.cells[name])))
        else:
            ticks = as_ticks(self.values(name, "datetime" if dated else "numeric"))
        self.require_readable(name, np.isnan(ticks), "a date" if dated else "a number")
        return ticks

    def is_written_as_dates(self, name: str) -> bool:
        """Whether the cells are spelt as dates, and not as numbers that were taken for dates."""
        if self.typed.types[name] == "datetime":
            return first_number(self.cells[name]) is None
        return is_date(first_cell(self.cells[name]))

    def zoned(self, name: str) -> Flags:
        """Whether each time was written with a zone."""
        return with_zone(self.cells[name], self._times_of_day(name))

    def has_zone(self, name: str) -> bool:
        return has_zone(self.cells[name], self._times_of_day(name))

    def _times_of_day(self, name: str) -> Cells | None:
        paired = self.typed.reading.clock_columns or {}
        clock = name if name in self.clocks else paired.get(name)
        return None if clock is None else self.cells[clock]
