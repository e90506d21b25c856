"""The local clock, which cycles and closed dates follow."""

import numpy as np
import pandas as pd

from uoms.table_io.base.arrays import Flags, Floats
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.date_ranges import DateRange
from uoms.table_io.timeline.durations import DAY
from uoms.table_io.timeline.steps import to_times, whole_steps

_MICROSECONDS = 1e6
_LATEST = 9e9
"""In seconds from 1970, either way. pandas knows no zone's rules beyond that."""


def local_seconds(ticks: Floats, timeline: Timeline) -> Floats:
    """Give the local clock's reading at each tick of a dated axis, as Unix time would count it."""
    step = timeline.step
    if step.unit == "months":
        return np.asarray(to_times(whole_steps(ticks), step).astype(np.int64) / _MICROSECONDS)
    seconds = step.origin + ticks * step.size
    # Times a whole day apart are dates, on any clock.
    if timeline.timezone is not None and step.size < DAY:
        utc = pd.DatetimeIndex(np.floor(seconds.clip(-_LATEST, _LATEST)).astype("datetime64[s]"))
        local = utc.tz_localize("UTC").tz_convert(timeline.timezone).tz_localize(None)
        return np.asarray(seconds + (local - utc).total_seconds())
    if not timeline.offsets:
        return seconds
    since, offsets = np.transpose(timeline.offsets)
    return np.asarray(seconds + offsets[np.searchsorted(since[1:], seconds + 1e-3, "right")])


def closed_ticks(ticks: Floats, timeline: Timeline) -> Flags:
    """Mark the ticks, which are in order, that fall in the timeline's closed dates."""
    closed = np.zeros(len(ticks), np.bool_)
    if timeline.closed:
        early = timeline.step.slack * timeline.step.size * (timeline.step.unit == "seconds")
        seconds = np.round(local_seconds(ticks, timeline), 4)
        days = (seconds // DAY).astype(np.intp)
        for entry in map(DateRange.parse, timeline.closed):
            if entry.splits_a_day:
                first, last = entry.first / _MICROSECONDS, entry.last / _MICROSECONDS
                closed |= (seconds >= first) & (seconds - early <= last)
            else:
                closed |= entry.holds(days)
    return closed
