"""Plant faults of several kinds in equal parts, and record the truth."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.business.columns import Typed

PLANTED_SHARE = 0.01
FEWEST_PLANTED = 12
ATTEMPTS = 500

T = TypeVar("T")


@dataclass(frozen=True)
class Fault:
    row: int
    changes: Mapping[str, Any]
    involved: tuple[str, ...] = ()
    """The unchanged columns that show the changed ones to be wrong."""
    original: int | None = None
    """The row that this one repeats."""


Kind = Callable[[Typed, Generator], Iterator[Fault]]
"""A kind proposes faults from the untouched table, and none if the table does not permit it."""


def pick(options: Sequence[T], rng: Generator) -> T:
    return options[int(rng.integers(len(options)))]


def pick_row(eligible: pd.Series, rng: Generator) -> int:
    return int(rng.choice(np.flatnonzero(eligible)))


def attempts(options: Sequence[T], rng: Generator) -> Iterator[T]:
    """Draw a bounded number of times, so that a kind that finds no fault comes to an end."""
    for _ in range(ATTEMPTS if options else 0):
        yield pick(options, rng)


def ordinary(column: pd.Series) -> pd.Series:
    """Return a column's values without its tails, so that one of them is not extreme."""
    low, high = column.quantile([0.02, 0.98])
    return column[column.between(low, high)]


def plant(table: Typed, kinds: Sequence[Kind], seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table with its faults, and `row`, `kind`, `columns`, `involved` and `original`."""
    rng, frame = np.random.default_rng(seed), table.frame.copy()
    wanted = max(FEWEST_PLANTED, round(PLANTED_SHARE * len(frame)))
    # A small table has fewer faults than kinds, so no kind may always come first.
    shuffled = [kinds[i] for i in rng.permutation(len(kinds))]
    turns = [(kind.__name__, kind(table, rng)) for kind in shuffled]
    used: set[int] = set()
    truth: list[tuple[int, str, tuple[str, ...], tuple[str, ...], int | None]] = []
    while turns and len(truth) < wanted:
        name, proposals = turns.pop(0)
        fault = next((f for f in proposals if used.isdisjoint({f.row, f.original})), None)
        if fault is None:
            continue
        turns.append((name, proposals))
        used |= {row for row in (fault.row, fault.original) if row is not None}
        for column, value in fault.changes.items():
            frame.at[fault.row, column] = value
        before, after = table.frame.loc[fault.row], frame.loc[fault.row]
        changed = tuple(frame.columns[(before != after) & (before.notna() | after.notna())])
        truth.append((fault.row, name, changed, fault.involved, fault.original))
    found = pd.DataFrame(truth, columns=["row", "kind", "columns", "involved", "original"])
    return frame, found.astype({"original": "Int64"}).sort_values("row", ignore_index=True)
