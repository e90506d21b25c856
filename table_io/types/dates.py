"""Dates and times written as text. Times with a zone come out in UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from uoms.core.errors import InputError
from uoms.core.messages import MessageKind
from uoms.table_io.base.arrays import Datetimes, Floats
from uoms.table_io.base.cells import filled, map_distinct, matches
from uoms.table_io.types import zones
from uoms.table_io.types.date_formats import clock_fields, date_fields, part_value

TimesOfDay = Callable[[], NDArray[np.timedelta64] | None]
NAT = np.datetime64("NaT", "us")
SWAPPED = MessageKind(
    "a spreadsheet seems to have swapped the day and the month of {count:,} dates. {then}"
)
_ANY_ORDER = "any"
_FEWEST_SWAPPED = 3
_FAR_YEAR = r".*(0\d|1[0-6]|2[2-9]|[3-9]\d)\d\d.*"


@dataclass(frozen=True)
class Dates:
    """Parsed cells, and the `date_format` that reads them the same way again."""

    values: Datetimes
    format: str | None = None
    warning: str | None = None


def parse_dates(
    text: pa.Array, name: str, given: str | None, hint: str | None, clock: TimesOfDay
) -> Dates:
    """Parse trimmed strings; a cell that is no date becomes NaT.

    `given` is the user's `date_format` and `hint` the training file's. `clock` gives any times
    of day from another column. Raises InputError if nothing settles whether the day or the month
    comes first.
    """
    for pattern in (given, hint):
        if pattern and "%" in pattern:
            values = parse_pattern(text, pattern)
            if _count(values) * 2 > filled(text):
                return Dates(values, pattern)
    if (iso := parse_iso(text)) is not None:
        return Dates(np.asarray(iso))
    fields = date_fields(text)
    parts = _split(fields)
    readings, warnings = _possible_readings(parts, given), {}
    for each in readings:
        readings[each], warnings[each] = _mend_swapped(readings[each], parts, settled=given == each)
    order = hint if hint in readings else _choose_order(readings)
    if order is None and (hours := clock()) is not None:
        order = _choose_order({order: values + hours for order, values in readings.items()})
    if order is None:
        first, second = list(readings.values())[:2]
        row = int(np.argmax((first != second) & ~np.isnat(first)))
        raise InputError(
            f'Column "{name}" has dates such as "{text[row]}" that can be read day first or month '
            "first. Set date_format to day-first, month-first or a pattern such as %d/%m/%Y."
        )
    values, doubt = zones.from_places(readings[order], fields), zones.warning(fields)
    warning = f"{doubt}. Write the offset if that is wrong." if doubt else warnings[order]
    return Dates(values, None if order == _ANY_ORDER else order, warning)


def _mend_swapped(
    values: Datetimes, parts: dict[str, Floats], *, settled: bool
) -> tuple[Datetimes, str | None]:
    """Undo what a spreadsheet of another country does: it takes days up to the 12th for months,
    and leaves the later ones as text. The cells that it converted come here with the year first.
    """
    a, b, c = parts["a"], parts["b"], parts["c"]
    converted, left = a > 31, (a <= 31) & (parts["a_named"] + parts["b_named"] == 0)
    changed = int((converted & (b != c)).sum())
    is_split = (c[converted] <= 12).all() and (np.maximum(a, b)[left] > 12).all()
    if not (is_split and left.any() and changed >= _FEWEST_SWAPPED):
        return values, None
    swapped = _assemble(
        parts | {"b": np.where(converted, c, b), "c": np.where(converted, b, c)}, ""
    )
    mended = np.where(converted, swapped, values)
    # A sorted column has no step against its usual direction.
    turns, turns_mended = min(count_steps(values)), min(count_steps(mended))
    if 2 * turns < turns_mended:
        return values, None
    runs_on = _choose_order({"as read": values, "mended": mended}) == "mended"
    if settled or runs_on or 2 * turns_mended < turns:
        return mended, SWAPPED.format(count=changed, then="They were swapped back.")
    advice = "To swap them back, set date_format to day-first or month-first."
    return values, SWAPPED.format(count=changed, then=advice)


def seem_swapped(times: Datetimes) -> bool:
    """Whether a log holds one day of each of several months, as days 1 to 12 do if swapped."""
    days = pd.DatetimeIndex(np.unique(times[~np.isnat(times)].astype("datetime64[D]")))
    if not 2 < len(days) < len(times) / 2 or days.day.nunique() > 1 or days.day[0] > 12:
        return False
    steps = np.diff(np.unique(times[~np.isnat(times)]))
    return bool(days.year.nunique() == 1 and np.median(steps) < np.timedelta64(1, "D"))


def count_steps(times: Datetimes) -> tuple[int, int]:
    """Count the steps that go forth in time, and those that go back."""
    steps = np.diff(times[~np.isnat(times)].astype(np.int64))
    return int((steps > 0).sum()), int((steps < 0).sum())


def _possible_readings(parts: dict[str, Floats], given: str | None) -> dict[str, Datetimes]:
    """Return the dates under the given order, or under each order that reads the most cells."""
    readings = {order: _assemble(parts, order) for order in ("day-first", "month-first")}
    if np.array_equal(readings["day-first"], readings["month-first"], equal_nan=True):
        return {_ANY_ORDER: readings["day-first"]}
    if given in readings:
        return {given: readings[given]}
    if not (parts["c"] >= 100).any():
        readings["year-first"] = _assemble(parts, "year-first")
    most = max(map(_count, readings.values()))
    return {order: values for order, values in readings.items() if _count(values) == most}


def parse_pattern(text: pa.Array, pattern: str) -> Datetimes:
    """Parse strings with a strptime pattern; a cell that does not fit becomes NaT."""
    try:
        parsed = pd.to_datetime(text.to_pandas(), format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f'date_format "{pattern}" is not a strptime pattern: {error}') from None
    times = np.array(parsed.dt.tz_localize(None).to_numpy("datetime64[us]"))
    if parsed.dt.unit == "ns":
        # pandas 2 counts nanoseconds, which do not reach 9999-12-31, the usual "no end".
        far = np.isnat(times) & matches(text, _FAR_YEAR)
        times[far] = [_parse_cell(cell, pattern) for cell in text.filter(far).to_pylist()]
    return times


@lru_cache
def _parse_cell(cell: str, pattern: str) -> np.datetime64:
    try:
        moment = datetime.strptime(cell, pattern)
    except ValueError:
        return NAT
    ahead = np.timedelta64(moment.utcoffset() or 0, "us")
    return np.datetime64(moment.replace(tzinfo=None), "us") - ahead


def parse_clock(text: pa.Array) -> NDArray[np.timedelta64]:
    """Times of day as the time since midnight; a cell that is none becomes NaT."""
    fields = clock_fields(text)
    seconds = _seconds(fields) - zones.abbreviated_seconds(fields["zone"])
    seconds = np.where(fields["hour"].is_valid(), seconds, np.nan)
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _count(values: Datetimes) -> int:
    return int((~np.isnat(values)).sum())


def parse_iso(text: pa.Array) -> pa.TimestampArray | None:
    """The whole column if every cell is ISO 8601, all with an offset or all without."""
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            text[:64].cast(kind)
            return text.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _floats(values: pa.Array) -> Floats:
    return np.asarray(values.cast(pa.float64()).fill_null(0))


def _seconds(fields: dict[str, pa.Array]) -> Floats:
    hour, minute = _floats(fields["hour"]), _floats(fields["minute"])
    second = _floats(pc.replace_substring_regex(fields["second"], "[,:]", "."))
    half = map_distinct(fields["half"], "ap".index, np.nan)
    hour = np.where(np.isnan(half), hour, hour % 12 + 12 * half)
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(valid, hour * 3600 + minute * 60 + second, np.nan)


def _split(fields: dict[str, pa.Array]) -> dict[str, Floats]:
    return {
        **{part: map_distinct(fields[part], part_value, np.nan) for part in "abc"},
        **{f"{p}_named": map_distinct(fields[p], lambda s: s[0].isalpha(), 0) for p in "ab"},
        "seconds": _seconds(fields) - zones.offset_seconds(fields),
    }


def _assemble(parts: dict[str, Floats], order: str) -> Datetimes:
    a, b, c = parts["a"], parts["b"], parts["c"]
    free = parts["a_named"] + parts["b_named"] == 0
    year_first = (a > 31) | (free & (order == "year-first"))
    month_first = ~year_first & ((parts["a_named"] > 0) | (free & (order == "month-first")))
    year = np.where(year_first, a, c)
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    day = np.where(year_first, c, np.where(month_first, b, a))
    midnight = calendar_days(year, np.where(month_first, a, b), day)
    return np.asarray(midnight + np.round(parts["seconds"] * 1e6).astype("timedelta64[us]"))


def calendar_days(year: Floats, month: Floats, day: Floats) -> Datetimes:
    """Midnight of each day; NaT where the calendar has no such day."""
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12)
    valid &= (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months + np.where(valid, day - 1, 0).astype("timedelta64[D]")
    valid &= days.astype("datetime64[M]") == months
    return np.where(valid, days.astype("datetime64[us]"), NAT)


def _choose_order(readings: dict[str, Datetimes]) -> str | None:
    """The one possible order, or the one under which the dates run without jumps."""
    if len(readings) == 1:
        return next(iter(readings))
    spread, span = {}, {}
    for order, values in readings.items():
        steps = np.diff(np.unique(values[~np.isnat(values)])).astype(np.float64)
        spread[order] = steps.mean() / np.median(steps) if len(steps) > 1 else 1.0
        span[order] = steps.sum()
    even = [order for order in readings if spread[order] < 2.5 * min(spread.values())]
    # Two-digit years come first so rarely that this reading must also be the most compact.
    if "year-first" in even and len(even) > 1:
        compact = all(span["year-first"] * 10 < span[o] for o in even if o != "year-first")
        even = ["year-first"] if compact else [o for o in even if o != "year-first"]
    return even[0] if len(even) == 1 else None
