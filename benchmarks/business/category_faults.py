"""Faults in categories."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.business.columns import Typed
from benchmarks.business.planting import Fault, attempts, pick, pick_row

COMMON_SHARE = 0.02
EXPECTED_MEETINGS = 6
"""Independent values that should meet this often fail to by chance once in 400 times."""
SMALLEST_GROUP = 8
STRAY_VALUES = ("Miscellaneous", "TBD", "see note", "Unassigned", "TEST", "Pending", "Legacy", "XX")


def _determines(key: pd.Series, dependent: pd.Series) -> bool:
    counts = pd.DataFrame({"key": key, "dependent": dependent}).value_counts()
    counts = counts[counts.groupby(level="key").transform("sum") >= SMALLEST_GROUP]
    if counts.sum() < len(key) / 4:
        return False
    exceptions = counts.sum() - counts.groupby(level="key").max().sum()
    # Anything predicts a column that seldom varies, so the key must beat its commonest value.
    without_key = counts.sum() - counts.groupby(level="dependent").sum().max()
    return bool(exceptions < 0.05 * without_key)


def unmet_pair(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Join two common values that never meet, in columns where neither determines the other."""
    frame, options = table.frame, []
    for kept, changed in permutations(table.categories, 2):
        counts = frame[[kept, changed]].value_counts().unstack(fill_value=0)
        if counts.empty:
            continue
        down, across = counts.sum(axis=1).to_numpy(), counts.sum().to_numpy()
        common = np.minimum.outer(down, across) >= COMMON_SHARE * len(frame)
        expected = np.outer(down, across) / down.sum() >= EXPECTED_MEETINGS
        cells = np.argwhere(common & expected & (counts.to_numpy() == 0))
        if len(cells) and not (
            _determines(frame[kept], frame[changed]) or _determines(frame[changed], frame[kept])
        ):
            unmet = [(counts.index[i], counts.columns[j]) for i, j in cells]
            options.append((kept, changed, unmet))
    for kept, changed, unmet in attempts(options, rng):
        own, new = pick(unmet, rng)
        row = pick_row((frame[kept] == own) & frame[changed].notna(), rng)
        yield Fault(row, {changed: new}, (kept,))


def broken_dependency(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Give a row another key's value, where all the rows of its own key agree."""
    frame = table.frame
    pairs = [
        (a, b) for a, b in permutations(table.categories, 2) if _determines(frame[a], frame[b])
    ]
    for key, dependent in attempts(pairs, rng):
        row = pick_row(frame[key].notna() & frame[dependent].notna(), rng)
        peers = frame.loc[frame[key] == frame.at[row, key], dependent].dropna()
        if len(peers) >= SMALLEST_GROUP and peers.nunique() == 1:
            others = frame[dependent][frame[dependent] != peers.iloc[0]].dropna()
            yield Fault(row, {dependent: pick(others.tolist(), rng)}, (key,))


def unseen_category(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Enter a stray or misspelt value in a column whose list of values is as good as closed."""
    frame = table.frame
    seen = {
        c: set(frame[c].dropna())
        for c in table.categories
        if (frame[c].value_counts() == 1).sum() < 0.001 * frame[c].count()
    }
    for column in attempts(list(seen), rng):
        row = pick_row(frame[column].notna(), rng)
        old = frame.at[row, column]
        at = rng.integers(len(old))
        new = pick((pick(STRAY_VALUES, rng), old[: at + 1] + old[at:]), rng)
        if new not in seen[column]:
            seen[column].add(new)
            yield Fault(row, {column: new})
