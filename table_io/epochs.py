"""Times written as numbers: Unix time, spreadsheet serials and YYYYMMDD."""

import numpy as np

from table_io.cells import Floats
from table_io.dates import NAT, Times, calendar_days
from table_io.names import words

_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha", "zeitstempel", "epoch", "unix"}
_TIME_WORDS = {"time", "ts", "t", "dt", "ds", "at", "day", "zeit", "unixtime", "created", "updated"}
_SERIAL_OF_1970 = 25_569


def numbers_as_times(values: Floats) -> Times:
    """Each number as the time that its size implies; NaT if it implies none."""
    micros = np.full(len(values), np.nan)
    for per_second in (1.0, 1e3, 1e6, 1e9):
        fits = (values >= 1e8 * per_second) & (values < 5e9 * per_second)
        micros[fits] = np.round(values[fits] * (1e6 / per_second))
    serial = (values >= 10_000) & (values < 80_000)
    # Serials are often saved with 5 decimals, which leaves noise of under half a second.
    seconds = (values[serial] - _SERIAL_OF_1970) * 86_400
    subsecond = len(np.unique(np.round(seconds))) < len(np.unique(seconds))
    micros[serial] = np.round(seconds, 3 if subsecond else 0) * 1e6
    times = np.datetime64(0, "us") + micros.astype("timedelta64[us]")
    compact = np.where((values >= 19e6) & (values < 22e6) & (np.floor(values) == values), values, 0)
    days = calendar_days(compact // 10_000, compact // 100 % 100, compact % 100)
    return np.where(compact > 0, days, np.where(np.isnan(micros), NAT, times))


def holds_times(name: str, values: Floats) -> bool:
    """Whether a numeric column is a time in disguise. Its size alone never proves that."""
    parts = set(words(name))
    dated, timed = bool(parts & _DATE_WORDS), bool(parts & _TIME_WORDS)
    if "to date" in " ".join(words(name)):
        return False
    if not (dated or timed or (len(values) >= 20 and values[0] >= 1e9)):
        return False
    values = values[~np.isnan(values)]
    if not len(values) or values.min() <= 0 or values.max() / 5 > values.min():
        return False
    times = numbers_as_times(values)
    if np.isnat(times).any():
        return False
    if dated:
        return True
    steps = np.diff(np.unique(values))
    step = np.median(steps) if len(steps) else 0.0
    even = len(steps) >= 10 and np.mean(np.abs(steps - step) <= step / 20) >= 0.8
    ordered = len(steps) > 0 and np.mean(np.diff(values) >= 0) >= 0.95
    recent = np.datetime64("2001") < times.min() and times.max() < np.datetime64("2040")
    if values[0] < 1e8:
        # A response time in milliseconds is the same size as a serial.
        return bool(timed and recent and (even or ordered) and step <= 31)
    if timed:
        # "cpu_time" may be a duration; "time" and "created_at" are not.
        return bool(ordered or (recent and parts <= _TIME_WORDS))
    return bool(recent and ordered and even and step > 1 and values[0] < 1e13)
