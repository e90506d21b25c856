"""Dates, ranges, weekdays and frame numbers, as users list them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from uoms.core.ranges import positions_in
from uoms.table_io.base.arrays import Flags, Indices
from uoms.table_io.timeline.steps import Times

MAX_ENTRIES = 5000

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = 86_400_000_000
_DATE = re.compile(r"\d{4}-\d\d-\d\d([t ].+)?", re.ASCII)
_DAYS_WITH_A_DASH = re.compile(r"([A-Za-z]+) ?[-–] ?([A-Za-z]+)")
_EXAMPLES = "Give dates such as 2025-12-25, ranges such as 2025-12-24..2026-01-06, or weekdays"

Kind = Literal["times", "weekdays", "frames"]


def split_entries(value: object) -> list[str]:
    """Split a flag or form field, which may be repeated, at commas and line breaks."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        value = "\n".join(map(str, value))
    # The text may be a file's, with its comments and byte-order mark.
    text = re.sub("#.*|\ufeff", "", str(value).replace("\r", "\n"))
    found = [each.strip() for each in re.split(r"[,;\n]", text) if each.strip()]
    if len(found) > MAX_ENTRIES:
        raise ValueError(f"Give at most {MAX_ENTRIES:,} entries; a range counts as one")
    return found


def read_closed(value: object) -> list[str]:
    """Check the entries of the option `closed`."""
    for entry in (entries := split_entries(value)):
        if DateRange.parse(entry).kind == "frames":
            raise ValueError(f'"{entry}" is not a date. Write one as 2025-12-25')
    return entries


@dataclass(frozen=True)
class DateRange:
    kind: Kind
    first: int
    last: int
    """Both ends are inside the range. Times are Unix microseconds, and Monday is 0."""

    @classmethod
    def parse(cls, text: str) -> "DateRange":
        days = _DAYS_WITH_A_DASH.fullmatch(text)
        parts = days.groups() if days else text.split("..", 1)
        ends = [_parse_end(each.strip().lower()) for each in parts]
        first, last = ends[0], ends[-1]
        if first is None and text.lower().endswith((".txt", ".csv")):
            raise ValueError(f'Give the dates, not their file. In a shell: "$(cat {text:.60})"')
        if first is None or last is None or first.kind != last.kind:
            raise ValueError(f'"{text:.60}" cannot be read. {_EXAMPLES} such as sun or sat..sun')
        if first.kind != "weekdays" and first.first > last.last:
            raise ValueError(f'The range "{text:.60}" ends before it starts')
        return cls(first.kind, first.first, last.last)

    @property
    def splits_a_day(self) -> bool:
        """Whether it has a time of day. Midnight stands for its day, as pandas writes dates so."""
        whole = self.first % _DAY == 0 and self.last % _DAY in (0, _DAY - 1)
        return self.kind == "times" and not whole

    def holds(self, days: Indices) -> Flags:
        """Whether the range has any part of each of these days, counted from 1970."""
        if self.kind == "weekdays":
            return (days + 3 - self.first) % 7 <= (self.last - self.first) % 7
        return (days >= self.first // _DAY) & (days <= self.last // _DAY)

    def touches(self, numbers: Indices, starts: Times, stops: Times) -> Flags:
        """Mark the frames that overlap the range. Each ends just before its stop."""
        if self.kind == "frames":
            return (numbers >= self.first) & (numbers <= self.last)
        first, last = _microseconds(starts), _microseconds(stops) - 1
        if self.kind == "times":
            return (first <= self.last) & (last >= self.first)
        week = np.minimum(first[:, None] // _DAY + np.arange(7), last[:, None] // _DAY)
        return np.asarray(self.holds(week).any(axis=1))


def all_days_in(entries: list[DateRange], starts: Times, stops: Times) -> Flags:
    """Which frames lie wholly on the entries' days."""
    first, last = _microseconds(starts) // _DAY, (_microseconds(stops) - 1) // _DAY
    counts = last - first + 1
    distinct, which = np.unique(positions_in(first, last + 1), return_inverse=True)
    held = np.zeros(len(distinct), dtype=np.bool_)
    for entry in entries:
        held |= entry.holds(distinct)
    return np.asarray(np.logical_and.reduceat(held[which], counts.cumsum() - counts))


def _microseconds(times: Times) -> Indices:
    return times.astype("datetime64[us]").astype(np.intp)


def _parse_end(text: str) -> DateRange | None:
    if re.fullmatch(r"\d{1,15}", text, re.ASCII):
        return DateRange("frames", int(text), int(text))
    for number, name in enumerate(_WEEKDAYS):
        if len(text) >= 3 and f"{name}s".startswith(text):
            return DateRange("weekdays", number, number)
    if not (match := _DATE.fullmatch(text)):
        return None
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        return None
    # As it reads: a holiday at midnight in Rome is not meant for the day before in UTC.
    start = int(np.datetime64(moment.replace(tzinfo=None), "us").astype(np.int64))
    return DateRange("times", start, start if match[1] else start + _DAY - 1)
