"""The events, from a list or a file as people keep them, on the clock of the scores."""

from dataclasses import dataclass, replace

import numpy as np

from uoms.analyses.events.clock import SECOND, Clock
from uoms.analyses.events.columns import choose_columns
from uoms.analyses.events.listing import NO_EVENTS, as_event_table
from uoms.analyses.events.options import EventOptions
from uoms.analyses.events.sheets import Sheet, content_of
from uoms.analyses.events.zones import onto_clock, zone_doubts
from uoms.core.errors import InputError
from uoms.detectors.arrays import Flags, Floats
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.schemas import Group
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.timeline.durations import DAY

MAX_EVENTS = 100_000

_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class Failures:
    starts: Floats
    """Sorted, and each once."""
    ends: Floats
    """NaN where none was given."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class EventReader:
    clock: Clock
    period: tuple[float, float]
    """Of the scores."""
    options: EventOptions
    ceilings: SizeLimits
    group: Group | None = None

    def read(self, source: object) -> Failures:
        try:
            found = self._in_either_order(as_event_table(content_of(source)))
        except InputError as error:
            raise type(error)(
                f"In the events: {error}" if str(error) != NO_EVENTS else NO_EVENTS
            ) from None
        if (late := np.flatnonzero(found.ends < found.starts)).size:
            start, end = (self.clock.name(each[late[0]]) for each in (found.starts, found.ends))
            raise InputError(f"The event of {start} ends before it starts, at {end}. Correct it.")
        starts, place = np.unique(found.starts, return_inverse=True)
        np.fmax.at(ends := np.full(len(starts), np.nan), place, found.ends)
        merged = len(place) - len(starts)
        notes = [f"Events with the same start were merged: {merged:,} fewer."] if merged else []
        return Failures(starts, ends, (*found.notes, *notes))

    def moment(self, given: object) -> float:
        """One time, written as an event's may be."""
        plain = self.options.model_copy(update={"start_column": None, "end_column": None})
        try:
            (tick,) = replace(self, options=plain).read([given]).starts
        except InputError:
            example = (
                "a time such as 2024-03-01 06:00"
                if self.clock.dated
                else "a number on the time axis"
            )
            raise InputError(f'Option "after" cannot be {given!r:.80}. Give {example}.') from None
        return float(tick)

    def _in_either_order(self, source: object) -> Failures:
        """A few scattered dates show no order of day and month, so the scores' period decides."""
        if self.options.date_format or not self.clock.dated:
            return self._from_sheet(self._sheet(source, self.options.date_format))
        readings, errors = {}, []
        for order in _ORDERS:
            try:
                readings[order] = self._from_sheet(sheet := self._sheet(source, order))
            except InputError as error:
                errors.append(error)
            else:
                if sheet.table.reading.date_format is None:
                    return readings[order]
        if not readings:
            if "%" in (self.clock.date_format or ""):
                return self._from_sheet(self._sheet(source, self.clock.date_format))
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
        order = fitting[0] if len(fitting) == 1 else self.clock.date_format or ""
        if order not in readings:
            raise InputError(
                "The dates can be read day first or month first. Set date_format to day-first, "
                "month-first or a pattern such as %d/%m/%Y."
            )
        note = f"The events' dates were read {order}, to suit the scores. If not, set date_format."
        return replace(readings[order], notes=(*readings[order].notes, note))

    def _sheet(self, source: object, date_format: str | None) -> Sheet:
        reading = self.options.reading.model_copy(update={"date_format": date_format})
        return Sheet.read(source, reading, self.ceilings)

    def _from_sheet(self, sheet: Sheet) -> Failures:
        frame = sheet.table.frame
        if not len(frame):
            raise InputError(NO_EVENTS)
        if len(frame) > MAX_EVENTS:
            raise InputError(
                f"There are {len(frame):,} rows, and the most is {MAX_EVENTS:,}. Give one row for "
                "each failure."
            )
        start, end, notes = choose_columns(sheet, self.options, dated=self.clock.dated)
        starts, start_zoned = self._times(sheet, start)
        ends = np.full(len(starts), np.nan) if end is None else self._times(sheet, end)[0]
        if end in sheet.clocks:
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
        if self.clock.dated:
            notes += zone_doubts(start_zoned[kept], self.clock, self.options)
            if not (sheet.ticks(start, dated=True)[kept] % (DAY * SECOND)).any():
                notes.append("The events have no time of day, so each begins at midnight.")
        notes += sheet.warnings
        return Failures(starts[kept], ends[kept], tuple(notes))

    def _times(self, sheet: Sheet, name: str) -> tuple[Floats, Flags]:
        """On the scores' clock, and whether each was written with a zone."""
        if not self.clock.dated and sheet.is_written_as_dates(name):
            raise InputError(
                f'Column "{name}" holds dates, but the scores\' time axis holds numbers. Give the '
                "events in those numbers; or, if they are Unix time, give the window a unit: 6h."
            )
        ticks = sheet.ticks(name, dated=self.clock.dated)
        if not self.clock.dated:
            return ticks, np.zeros(len(ticks), dtype=np.bool_)
        zoned = sheet.zoned(name)
        return onto_clock(ticks, zoned, self.options), zoned
