"""Times written as numbers: Unix and LabVIEW time, spreadsheet serials, YYYYMMDD, elapsed time."""

import numpy as np

from uoms.table_io.base.arrays import Datetimes, Floats
from uoms.table_io.base.names import words
from uoms.table_io.types.dates import NAT, calendar_days

LEAST_UNIX_TIME = 1e8

_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha", "zeitstempel", "epoch", "unix"}
_TIME_WORDS = {"time", "ts", "t", "dt", "ds", "at", "day", "zeit", "unixtime", "created", "updated"}
_UNITS = {"s", "sec", "secs", "second", "seconds", "ms", "msec", "millis", "milliseconds", "us"}
_UNITS |= {"µs", "μs", "ns", "min", "mins", "minute", "minutes", "h", "hr", "hrs", "hour", "hours"}
_UNITS |= {"sek", "sekunden", "minuten", "stunden", "secondes", "secondi", "segundos"}
_ELAPSED_WORDS = {"time", "t", "ts", "timestamp", "timestep", "elapsed", "uptime", "zeit", "temps"}
_ELAPSED_WORDS |= {"tempo", "tiempo", "tijd", "sec", "secs", "seconds", "millis", "milliseconds"}
_ELAPSED_WORDS |= {"ms", "minutes", "hours", "sekunden", "secondes", "secondi", "segundos"}
_QUALIFIERS = {"in", "since", "from", "start", "rel", "relative", "test", "sample", "sim", "step"}
_QUALIFIERS |= {"stamp", "offset", "d", "days"}
_HORIZON, _YEAR = np.datetime64("2040"), np.timedelta64(366, "D")
_SERIAL_OF_1970 = 25_569
_SECONDS_FROM_1904 = 2_082_844_800


def names_time(name: str) -> bool:
    """Whether a name has a word for a date or a time in it."""
    return bool(set(words(name)) & (_DATE_WORDS | _TIME_WORDS))


def names_elapsed_time(name: str) -> bool:
    """Whether a name means elapsed time: `t`, `Time (s)`, LabVIEW's `X_Value`, not `cycle_time`."""
    parts = set(words(name))
    allowed = _ELAPSED_WORDS | _UNITS | _QUALIFIERS
    # A capital T is a temperature.
    named = name != "T" and bool(parts & _ELAPSED_WORDS) and parts <= allowed
    return named or name == "X_Value"


def numbers_as_times(values: Floats) -> Datetimes:
    """Each number as the time that its size implies; NaT if it implies none."""
    micros = np.full(len(values), np.nan)
    for per_second in (1.0, 1e3, 1e6, 1e9):
        fits = (values >= LEAST_UNIX_TIME * per_second) & (values < 5e9 * per_second)
        micros[fits] = np.round(values[fits] * (1e6 / per_second))
    # LabVIEW counts from 1904. As Unix time, these seconds would be after 2065.
    micros[(values >= 3e9) & (values < 5e9)] -= _SECONDS_FROM_1904 * 1e6
    serial = (values >= 10_000) & (values < 80_000)
    # Serials are often saved with 5 decimals, which leaves noise of under half a second.
    seconds = (values[serial] - _SERIAL_OF_1970) * 86_400
    subsecond = len(np.unique(np.round(seconds))) < len(np.unique(seconds))
    micros[serial] = np.round(seconds, 3 if subsecond else 0) * 1e6
    times = np.datetime64(0, "us") + micros.astype("timedelta64[us]")
    compact = _compact(values)
    return np.where(np.isnat(compact) & ~np.isnan(micros), times, compact)


def _compact(values: Floats) -> Datetimes:
    """Read YYYYMMDD, and the same followed by the hour, the minute and the second."""
    times = np.full(len(values), NAT)
    for scale in (1, 100, 10_000, 1_000_000):
        fits = (values >= 19e6 * scale) & (values < 22e6 * scale) & (np.floor(values) == values)
        day, clock = np.divmod(values[fits], scale)
        hour, rest = np.divmod(clock * (1_000_000 // scale), 10_000)
        minute, second = np.divmod(rest, 100)
        seconds = np.where((hour <= 24) & (minute < 60), hour * 3600 + minute * 60 + second, np.nan)
        found = calendar_days(day // 10_000, day // 100 % 100, day % 100) + seconds.astype("m8[s]")
        # Ten digits are Unix seconds too, and a few of those fit the calendar by chance.
        if scale != 100 or not np.isnat(found).any():
            times[fits] = found
    return times


def are_one_period(times: Datetimes) -> bool:
    """Whether times lie close together, as amounts that were taken for serials do not."""
    known = np.sort(times[~np.isnat(times)])
    span, gaps = known[-1:] - known[:1], np.diff(known)
    return bool((span < 40 * _YEAR).all() and (gaps < 2 * _YEAR).all())


def holds_times(name: str, values: Floats, *, is_axis: bool = False) -> bool:
    """Whether a numeric column is a time in disguise. Its size alone never proves that.

    `is_axis` says that the user gave it as the time_column, which counts for more than its name.
    """
    parts = set(words(name))
    dated, timed = bool(parts & _DATE_WORDS), bool(parts & _TIME_WORDS)
    if "to date" in " ".join(words(name)):
        return False
    if not (is_axis or dated or timed or (len(values) >= 20 and values[0] >= 1e9)):
        return False
    values = values[~np.isnan(values)]
    if not len(values) or values.min() <= 0 or values.max() / 5 > values.min():
        return False
    if values[0] < LEAST_UNIX_TIME and parts & (_UNITS | {"elapsed"}):
        return False  # Serials count days; these may be the seconds since midnight.
    times = numbers_as_times(values)
    if np.isnat(times).any():
        return False
    if dated or (is_axis and np.datetime64("1990") < times.min() <= times.max() < _HORIZON):
        return True
    steps = np.diff(np.unique(values))
    step = np.median(steps) if len(steps) else 0.0
    even = len(steps) >= 10 and np.mean(np.abs(steps - step) <= step / 20) >= 0.8
    ordered = len(steps) > 0 and np.mean(np.diff(values) >= 0) >= 0.95
    recent = np.datetime64("2001") < times.min() and times.max() < _HORIZON
    if values[0] < LEAST_UNIX_TIME:
        # A response time in milliseconds is the same size as a serial.
        return bool(timed and recent and (even or ordered) and step <= 31)
    if timed:
        # "cpu_time" may be a duration; "time" and "created_at" are not.
        return bool(ordered or (recent and parts <= _TIME_WORDS))
    unlikely_size = 3e9 <= values[0] < 1e11 or values[0] >= 1e13
    return bool(recent and ordered and even and step > 1 and not unlikely_size)
