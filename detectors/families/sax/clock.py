"""Aligns the start of frames with the clock or the calendar."""

from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import DAY, WEEK

_A_MONDAY = 4 * DAY
"""Midnight on a Monday, in Unix time."""


def is_dated(step: TimeStep | None) -> bool:
    return step is not None and step.dated


def first_step(length: int, step: TimeStep | None) -> int | None:
    """A step at which a frame of `length` steps begins, if the clock or the calendar says so.

    Days and their parts count from midnight, weeks from Monday, and months from January.
    """
    if step is not None and step.unit == "months":
        return 0
    if step is None or step.unit != "seconds" or step.size > DAY:
        return None
    seconds = length * step.size
    if not (is_whole(DAY / seconds) or is_whole(seconds / DAY) or is_whole(WEEK / seconds)):
        return None
    return round((_A_MONDAY - step.origin) / step.size) % length


def is_whole(count: float) -> bool:
    return round(count) >= 1 and abs(count - round(count)) < 1e-6
