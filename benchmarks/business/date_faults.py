"""Faults in dates and times."""

from collections.abc import Iterator
from itertools import permutations

import pandas as pd
from numpy.random import Generator

from benchmarks.business.columns import Typed
from benchmarks.business.planting import Fault, attempts, ordinary, pick, pick_row

RARE_SHARE = 0.02
"""An hour or a weekday is odd if it has less than this part of an even share of the rows."""


def _rare(values: pd.Series, period: int) -> list[int]:
    shares = values.value_counts(normalize=True)
    return [each for each in range(period) if shares.get(each, 0) < RARE_SHARE / period]


def odd_time(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Move a date to an hour or a weekday that is hardly used, or out of its column's range."""
    frame = table.frame
    for column in attempts(table.dates, rng):
        dates, row = frame[column].dropna(), pick_row(frame[column].notna(), rng)
        old = dates[row]
        hours = _rare(dates.dt.hour, 24) if dates.dt.hour.nunique() > 1 else []
        weekdays = _rare(dates.dt.day_of_week, 7)
        beyond = (dates.max() - dates.min()) * rng.uniform(0.25, 1)
        outside = pick((dates.min() - beyond, dates.max() + beyond), rng)
        ways = [
            [pd.Timedelta(hours=hour - old.hour) for hour in hours],
            [pd.Timedelta(days=weekday - old.day_of_week) for weekday in weekdays],
            [pd.Timedelta(weeks=round((outside - old) / pd.Timedelta(weeks=1)))],
        ]
        if shift := pick(pick([way for way in ways if way], rng), rng):
            yield Fault(row, {column: old + shift})


def odd_interval(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Take another row's date, which reverses the order of two dates or puts them far apart."""
    frame, day = table.frame, pd.Timedelta(days=1)
    options = []
    for kept, changed in permutations(table.dates, 2):
        gaps = (frame[changed] - frame[kept]).dropna() / day
        # A date without a time seems up to a day earlier than a time on the same day.
        if len(gaps) >= 100 and max((gaps > -1).mean(), (gaps < 1).mean()) >= 0.99:
            low, high = gaps.quantile([0.001, 0.999])
            ascending, slack = gaps.mean() > 0, (high - low) / 2
            low, high = (min(low, 0), high + slack) if ascending else (low - slack, max(high, 0))
            options.append((kept, changed, low - 1, high + 1))
    for kept, changed, low, high in attempts(options, rng):
        row = pick_row(frame[kept].notna() & frame[changed].notna(), rng)
        dates = ordinary(frame[changed])
        odd = dates[~((dates - frame.at[row, kept]) / day).between(low, high)]
        odd = odd[odd != frame.at[row, changed]]
        if len(odd):
            yield Fault(row, {changed: pick(odd.tolist(), rng)}, (kept,))
