"""The time axis that scores and events share. Inside, a time is a float: a tick."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.detectors.arrays import Floats
from uoms.table_io.base.timeline_schemas import TimeStep
from uoms.table_io.timeline.durations import Duration, in_seconds, in_words

SECOND = 1e6
"""On an axis of dates, ticks are Unix microseconds, which a float holds exactly."""

Moment = str | float
_LARGEST = 1e30
_UNITS = (86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"), (1e-3, "milliseconds")


def parse_length(given: object) -> Duration:
    """Parse a length of time from a number, a timedelta, or text such as 6h or PT6H."""
    if isinstance(given, str) and re.fullmatch(r"P[\dT][\d.TWDHMS]{1,30}", given):
        # pandas would take a month before the T for a minute.
        if "M" in given.partition("T")[0]:
            raise ValueError("Write months as 1month")
        given = pd.Timedelta(given)
    if isinstance(given, timedelta | np.timedelta64):
        length = Duration(pd.Timedelta(given).total_seconds(), "seconds")
    elif isinstance(given, int | float | np.number) and not isinstance(given, bool):
        length = Duration(float(given) if -_LARGEST < given < _LARGEST else np.inf, None)
    elif isinstance(given, str) and given.lstrip().startswith("-"):
        length = Duration(-1, None)
    else:
        length = Duration.parse(given if isinstance(given, str) else "")
    if not 0 <= length.size < np.inf:
        raise ValueError("A length of time must be finite, and cannot be negative")
    return length


def as_ticks(times: NDArray[Any]) -> Floats:
    """Convert dates or numbers to ticks, with NaN where there is no time."""
    if times.dtype.kind != "M":
        return np.asarray(times, dtype=np.float64)
    ticks = times.astype("M8[us]", copy=False).view(np.int64).astype(np.float64)
    ticks[np.isnat(times)] = np.nan
    return ticks


@dataclass(frozen=True)
class TimeAxis:
    dated: bool
    zoned: bool | None = None
    """Whether its times were written with a zone, and so are in UTC; None if only some were."""
    date_format: str | None = None

    def ticks_in(self, length: Duration) -> float:
        """Convert a length to ticks. On dates, a bare number counts seconds."""
        return float(np.round(in_seconds(length) * SECOND)) if self.dated else length.size

    def to_units(self, ticks: float) -> float:
        """Convert a length to the unit of results: seconds, or the axis' own numbers."""
        return ticks / SECOND if self.dated else float(f"{ticks:.15g}")

    def format_length(self, ticks: float) -> str:
        return length_in_words(self.to_units(ticks), dated=self.dated)

    def moments(self, ticks: Floats) -> list[Moment]:
        """Convert ticks to numbers, or to ISO 8601 on an axis of dates."""
        if not self.dated:
            return list(ticks.tolist())
        times = ticks.astype(np.int64).astype("M8[us]")
        return list(np.datetime_as_string(times, "us" if (ticks % SECOND).any() else "s").tolist())

    def moment(self, tick: float) -> Moment:
        return self.moments(np.array([tick]))[0]

    def format_time(self, tick: float) -> str:
        return format_moment(self.moment(tick))


def format_moment(moment: Moment) -> str:
    return moment.replace("T", " ") if isinstance(moment, str) else f"{moment:.15g}"


def length_in_words(size: float, *, dated: bool) -> str:
    """Put a length in words, to three digits if it is long and no round number."""
    if not dated or size <= 0:
        return f"{size:.12g}"
    words = in_words(TimeStep(size=size, unit="seconds"))
    if float(words.split()[0]) < 100 or size <= 1e-3:
        return words
    unit, name = next(each for each in _UNITS if size > each[0])
    return f"{float(f'{size / unit:.3g}'):g} {name}"
