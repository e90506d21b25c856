"""Faults in numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.business.columns import Typed
from benchmarks.business.planting import Fault, attempts, ordinary, pick, pick_row

SMALLEST_GROUP = 15


def wrong_for_group(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Give a row a number that is ordinary for the table, and far outside its group's range."""
    frame = table.frame
    pairs = [
        (group, amount)
        for group, amount in product(table.categories, table.amounts)
        if _explained(frame[amount].rank(), frame[group]) >= 0.2
    ]
    for group, amount in attempts(pairs, rng):
        row = pick_row(frame[group].notna() & frame[amount].notna(), rng)
        peers = frame.loc[frame[group] == frame.at[row, group], amount].dropna()
        values = ordinary(frame[amount])
        # A group of equal values has no spread of its own to set the margin.
        margin = max(1.5 * _spread(peers), 0.25 * _spread(values))
        far = values[~values.between(peers.min() - margin, peers.max() + margin)]
        if len(peers) >= SMALLEST_GROUP and len(far):
            yield Fault(row, {amount: pick(far.tolist(), rng)}, (group,))


def _spread(values: pd.Series) -> float:
    return float(values.quantile(0.75) - values.quantile(0.25))


def _explained(values: pd.Series, groups: pd.Series) -> float:
    """Return the share of variance between groups, adjusted for how many there are."""
    known = values[groups.notna()].dropna()
    by_group = known.groupby(groups)
    freedom = len(known) - by_group.ngroups
    if freedom < SMALLEST_GROUP or not known.var():
        return 0.0
    return float(1 - ((known - by_group.transform("mean")) ** 2).sum() / freedom / known.var())


@dataclass(frozen=True)
class _Relation:
    """The first column less the others lies between `low` and `high`, in logarithms or not."""

    columns: tuple[str, ...]
    terms: pd.DataFrame
    low: float
    high: float


def _relations(table: Typed) -> Iterator[_Relation]:
    plain = table.frame[table.amounts]
    positive = plain.loc[:, (plain > 0).sum() >= 0.95 * plain.count()]
    for terms in (plain, np.log(positive.where(positive > 0))):
        arrays, deviations = {c: terms[c].to_numpy() for c in terms}, terms.std()
        sets: list[tuple[str, ...]] = list(combinations(arrays, 2))
        sets += [(c, *two) for c in arrays for two in combinations(arrays, 2) if c not in two]
        for columns in sets:
            rest = arrays[columns[0]] - sum(arrays[c] for c in columns[1:])
            rest = rest[~np.isnan(rest)]
            if len(rest) >= len(terms) / 2:
                low, high = np.quantile(rest, [0.005, 0.995])
                if high - low <= min(deviations[c] for c in columns):
                    yield _Relation(columns, terms, low, high)


def broken_relation(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Replace a term of a sum, product or steady ratio with another ordinary value."""
    for relation in attempts(list(_relations(table)), rng):
        terms, column = relation.terms[list(relation.columns)], pick(relation.columns, rng)
        rest = terms.iloc[:, 0] - terms.iloc[:, 1:].sum(axis=1, skipna=False)
        row = pick_row(rest.between(relation.low, relation.high), rng)
        values, old = ordinary(table.frame[column]), table.frame.at[row, column]
        moves = terms.loc[values.index, column] - terms.at[row, column]
        # Three widths leave the row two widths outside, and a tenth is more than rounding.
        broken = moves.abs() > 3 * (relation.high - relation.low)
        far = values[broken & ((values - old).abs() > 0.1 * abs(old))]
        if len(far):
            others = tuple(c for c in relation.columns if c != column)
            yield Fault(row, {column: pick(far.tolist(), rng)}, others)


def times_100(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Lose a decimal point, in a number that is then too large to pass for a true one."""
    for column in attempts(table.amounts, rng):
        sizes = table.frame[column].abs()
        if (eligible := 100 * sizes > sizes.quantile(0.995)).any():
            row = pick_row(eligible, rng)
            yield Fault(row, {column: 100 * table.frame.at[row, column]})
