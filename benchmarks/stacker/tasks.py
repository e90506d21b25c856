"""Makes many training tasks of each labelled table, since a few hundred are too few to learn on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from uoms.detectors.arrays import Flags, Rows, spread
from uoms.detectors.preprocessing.encoding import INDICATOR

_NORMAL_QUERIES, _ODD_QUERIES = 256, 48

Classes = tuple[Rows, Rows]
"""The normal rows, and the anomalies."""


class Task(NamedTuple):
    training: Rows
    queries: Rows
    truth: Flags
    """The normal queries come first."""
    odds: float
    """How many normal rows there are for each anomaly, in the data that the queries stand for."""


def _labelled(normal: Rows, odd: Rows, rng: Generator) -> Classes:
    """Keep the table's own anomalies, and half the time only some of its columns."""
    width = normal.shape[1]
    kept = rng.permutation(width)[: max(2, round(width * min(1, rng.uniform(0.5, 1.5))))]
    return normal[:, kept], odd[:, kept]


def _planted(normal: Rows, odd: Rows, rng: Generator) -> Classes:
    """Plant anomalies of one kind, or of all four mixed, in copies of normal rows."""
    count, width = 300, normal.shape[1]
    planted, units = rng.choice(normal, count), spread(normal)
    some = rng.random((count, width)) < rng.choice([0, 0.3, 1])
    some[np.arange(count), rng.integers(width, size=count)] = True
    sizes = np.exp(rng.uniform(np.log(4), np.log(40), (count, 1))) / np.sqrt(some.sum(1))[:, None]
    shifts = some * (sizes + 2) * units * rng.choice([1, 1, -1], (count, width))
    kinds = [
        planted + shifts,
        planted[0] + shifts[0] + rng.choice([0, 0.1, 1]) * (planted - planted[0]),
        rng.permuted(planted, axis=0),
        rng.uniform(normal.min(axis=0), normal.max(axis=0), planted.shape),
    ]
    chosen = rng.integers(len(kinds), size=count if rng.random() < 0.3 else 1)
    return normal, np.array(kinds)[chosen, np.arange(count)]


def _synthetic(normal: Rows, odd: Rows, rng: Generator) -> Classes:
    """Plant anomalies in noise: perhaps correlated, skewed, in clusters or with yes-no columns."""
    count, width = 2400, round(np.exp(rng.uniform(np.log(2), np.log(30))))
    rows = rng.normal(size=(count, width))
    if rng.random() < 0.6:
        factors = rng.integers(1, width + 1)
        mixed = rng.normal(size=(count, factors)) @ rng.normal(size=(factors, width))
        rows = rng.uniform(0.1, 1) * rows + mixed / np.sqrt(factors)
    if rng.random() < 0.3:
        rows += rng.choice(3 * rng.normal(size=(rng.integers(2, 5), width)), count)
    skewed = rng.random(width) < rng.choice([0, 0.5, 1])
    rows[:, skewed] = np.exp(rng.uniform(0.3, 1) * rows[:, skewed] / spread(rows)[skewed])
    rows, planted = _planted((rows - rows.min(axis=0)) / np.ptp(rows, axis=0), odd, rng)
    shares = rng.uniform(0.05, 0.5, rng.choice([0, 1, 3]))
    normal, odd = (
        np.hstack([part, INDICATOR * (rng.random((len(part), len(shares))) < shares)])
        for part in (rows, planted)
    )
    return normal, odd


RECIPES: dict[str, Callable[[Rows, Rows, Generator], Classes]] = {
    "labelled": _labelled,
    "planted": _planted,
    "synthetic": _synthetic,
}


def _as_it_is(rows: Rows, labels: Flags, clean: bool, rng: Generator) -> Task:
    """Train on a third of the table, as the benchmark's selections do, and ask about the rest."""
    normal, odd = rng.permutation(rows[~labels]), rng.permutation(rows[labels])
    training = [normal[: len(normal) // 3], odd[: 0 if clean else len(odd) // 3]]
    queries = normal[len(normal) // 3 :][:_NORMAL_QUERIES], odd[len(odd) // 3 :][: 2 * _ODD_QUERIES]
    return _scaled(rng.permutation(np.vstack(training)), queries, len(normal) / len(odd))


def make_task(rows: Rows, labels: Flags, recipe: str, clean: bool, rng: Generator) -> Task | None:
    """Draw a size and a share of anomalies. Return None if the recipe does not suit the table."""
    if recipe == "as it is":
        return _as_it_is(rows, labels, clean, rng)
    normal, odd = map(rng.permutation, RECIPES[recipe](rows[~labels], rows[labels], rng))
    if len(normal) < 2 * _NORMAL_QUERIES or len(odd) < 8 or not np.ptp(normal, axis=0).any():
        return None
    queries = normal[:_NORMAL_QUERIES], odd[: min(_ODD_QUERIES, len(odd) // 2)]
    size = min(round(np.exp(rng.uniform(np.log(40), np.log(40_000)))), 1400)
    normal, odd = normal[_NORMAL_QUERIES:][:size], odd[len(queries[1]) :]
    own = recipe == "labelled" and rng.random() < 0.7
    share = labels.mean() if own else np.exp(rng.uniform(np.log(0.005), np.log(0.14)))
    odd = odd[: 0 if clean else round(len(normal) * share / (1 - share))]
    return _scaled(rng.permutation(np.vstack([normal, odd])), queries, (1 - share) / share)


def _scaled(training: Rows, queries: Classes, odds: float) -> Task:
    """Scale as an upload is prepared: from 0 to 1, but for the columns that say yes or no."""
    low, extent = training.min(axis=0), np.ptp(training, axis=0)
    numeric = (extent > 0) & ~np.isin(training, [0, INDICATOR]).all(axis=0)
    low, extent = np.where(numeric, low, 0), np.where(numeric, extent, 1)
    scaled = [((part - low) / extent).clip(-100, 100) for part in (training, np.vstack(queries))]
    return Task(scaled[0], scaled[1], np.arange(len(scaled[1])) >= len(queries[0]), odds)
