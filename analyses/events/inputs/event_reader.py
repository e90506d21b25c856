"""Reads the events from a list or a file, and puts them on the scores' time axis."""

from dataclasses import dataclass, replace

import numpy as np

from uoms.analyses.events.inputs.event_columns import choose_columns
from uoms.analyses.events.inputs.event_lists import NO_EVENTS, as_event_table
from uoms.analyses.events.inputs.source_table import SourceTable, content_of
from uoms.analyses.events.inputs.time_zones import to_scores_zone, zone_warnings
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.time_axis import SECOND, TimeAxis
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.schemas import Group
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.timeline.durations import DAY

MAX_EVENTS = 100_000

_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class EventTimes:
    starts: Floats
    """The starts are sorted and distinct."""
    ends: Floats
    """An event that was given no end has NaN."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class EventReader:
    axis: TimeAxis
    period: tuple[float, float]
    """The times of the first and the last score."""
    options: EventOptions
    limits: SizeLimits
    group: Group | None = None

    def read(self, source: object) -> EventTimes:
        try:
            found = self._in_either_order(as_event_table(content_of(source)))
        except InputError as error:
            where = "" if str(error) == NO_EVENTS else "In the events: "
            raise type(error)(f"{where}{error}") from None
        if (late := np.flatnonzero(found.ends < found.starts)).size:
            start, end = map(self.axis.format_time, (found.starts[late[0]], found.ends[late[0]]))
            raise InputError(f"The event of {start} ends before it starts, at {end}. Correct it.")
        starts, place = np.unique(found.starts, return_inverse=True)
        np.fmax.at(ends := np.full(len(starts), np.nan), place, found.ends)
        merged = len(place) - len(starts)
        notes = [f"Events with the same start were merged: {merged:,} fewer."] if merged else []
        return EventTimes(starts, ends, (*found.notes, *notes))

    def moment(self, given: object, option: str = "after") -> float:
        """Read one time, which may be written as an event's may."""
        plain = self.options.model_copy(update={"start_column": None, "end_column": None})
        try:
            (tick,) = replace(self, options=plain).read([given]).starts
        except InputError:
            dated = self.axis.dated
            example = "a time such as 2024-03-01 06:00" if dated else "a number on the time axis"
            raise InputError(
                f'Option "{option}" cannot be {given!r:.80}. Give {example}.'
            ) from None
        return float(tick)

    def _in_either_order(self, source: object) -> EventTimes:
        """Let the scores' period settle day or month first, which a few scattered dates cannot."""
        if self.options.date_format or not self.axis.dated:
            return self._from_table(self._table(source, self.options.date_format))
        readings, errors = {}, []
        for order in _ORDERS:
            try:
                readings[order] = self._from_table(table := self._table(source, order))
            except InputError as error:
                errors.append(error)
            else:
                if table.typed.reading.date_format is None:
                    return readings[order]
        if not readings:
            if "%" in (self.axis.date_format or ""):
                return self._from_table(self._table(source, self.axis.date_format))
            raise errors[0]
        first, *others = readings.values()
        if not others or np.array_equal(
            [first.starts, first.ends], [others[0].starts, others[0].ends], equal_nan=True
        ):
            return first
        low, high = self.period
        room = (high - low) / 10 + DAY * SECOND
        fitting = [
            order
            for order, each in readings.items()
            if low - room <= each.starts.min()
            and np.fmax(each.starts, each.ends).max() <= high + room
        ]
        order = fitting[0] if len(fitting) == 1 else self.axis.date_format or ""
        if order not in readings:
            raise InputError(
                "The dates can be read day first or month first. Set date_format to day-first, "
                "month-first or a pattern such as %d/%m/%Y."
            )
        note = f"The events' dates were read {order}, to suit the scores. If not, set date_format."
        return replace(readings[order], notes=(*readings[order].notes, note))

    def _table(self, source: object, date_format: str | None) -> SourceTable:
        reading = self.options.reading.model_copy(update={"date_format": date_format})
        return SourceTable.read(source, reading, self.limits)

    def _from_table(self, table: SourceTable) -> EventTimes:
        frame = table.typed.frame
        if not len(frame):
            raise InputError(NO_EVENTS)
        if len(frame) > MAX_EVENTS:
            raise InputError(
                f"There are {len(frame):,} rows, and the most is {MAX_EVENTS:,}. Give one row for "
                "each failure."
            )
        start, end, notes = choose_columns(table, self.options, dated=self.axis.dated)
        starts, start_zoned = self._times(table, start)
        ends = np.full(len(starts), np.nan) if end is None else self._times(table, end)[0]
        if end in table.clocks:
            # A stop from 23:00 to 01:10.
            ends = np.where(ends < starts, ends + DAY * SECOND, ends)
        kept = ~np.isnan(starts)
        if blank := int((~kept).sum()):
            notes.append(f'{blank:,} of the events\' rows have no "{start}", and were left out.')
        if self.group and self.group.column in frame:
            # An event that names no machine befell them all.
            names = as_names(frame[self.group.column])
            kept &= np.asarray(names.isna() | (names == self.group.value))
            if not kept.any():
                raise InputError(
                    f'None has the {self.group.column} "{self.group.value}". Give its events, or '
                    "leave that column out if they befell every group."
                )
        if not kept.any():
            raise InputError(NO_EVENTS)
        if self.axis.dated:
            notes += zone_warnings(start_zoned[kept], self.axis, self.options)
            if not (table.ticks(start, dated=True)[kept] % (DAY * SECOND)).any():
                notes.append("The events have no time of day, so each begins at midnight.")
        notes += table.warnings
        return EventTimes(starts[kept], ends[kept], tuple(notes))

    def _times(self, table: SourceTable, name: str) -> tuple[Floats, Flags]:
        """Return a column's ticks on the scores' axis, and whether each was written with a zone."""
        if self.axis.dated:
            ticks, zoned = table.ticks(name, dated=True), table.zoned(name)
            return to_scores_zone(ticks, zoned, self.options), zoned
        if table.is_written_as_dates(name):
            raise InputError(
                f'Column "{name}" holds dates, but the scores\' time axis holds numbers. Give the '
                "events in those numbers; or, if they are Unix time, give the window a unit: 6h."
            )
        return table.ticks(name, dated=False), np.zeros(len(table.typed.frame), dtype=np.bool_)
