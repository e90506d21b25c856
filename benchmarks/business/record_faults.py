"""Faults in keeping records: entries made twice, and entries left out."""

from collections.abc import Iterator

import pandas as pd
from numpy.random import Generator

from benchmarks.business.columns import Typed
from benchmarks.business.planting import Fault, attempts, pick_row

UNIQUE_SHARE = 0.99


def entered_again(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Copy a row over another, which keeps its own IDs, and date the copy some weeks later.

    Overwriting gives the copy an ID and a place that do not betray it.
    """
    frame = table.frame
    content = frame.drop(columns=[*table.ids, *table.dates])
    if not (table.ids or table.dates) or content.duplicated().mean() > 1 - UNIQUE_SHARE:
        return
    for original in attempts(frame.index[~content.duplicated(keep=False)].tolist(), rng):
        row, later = int(rng.integers(len(frame))), pd.Timedelta(weeks=int(rng.integers(1, 4)))
        dates = {c: frame.at[original, c] + later for c in table.dates}
        if row != original and not any(date > frame[c].max() for c, date in dates.items()):
            changes = content.loc[original].to_dict() | dates
            yield Fault(row, changes, tuple(table.ids), original)


def repeated_value(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Give a row another row's ID or name, in a column where values hardly ever repeat."""
    frame = table.frame
    columns = [
        c for c in (*table.ids, *table.texts) if frame[c].nunique() >= UNIQUE_SHARE * len(frame)
    ]
    for column in attempts(columns, rng):
        single = frame[column].notna() & ~frame[column].duplicated(keep=False)
        row, original = pick_row(single, rng), pick_row(single, rng)
        if row != original:
            yield Fault(row, {column: frame.at[original, column]}, original=original)


def missing_value(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Blank a cell in a column that is always filled."""
    frame = table.frame
    columns = [
        c for c in (*table.numbers, *table.categories, *table.dates) if frame[c].notna().all()
    ]
    for column in attempts(columns, rng):
        yield Fault(int(rng.integers(len(frame))), {column: None})
