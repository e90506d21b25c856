"""Which rows the candidates learn from, and which they are judged on."""

from dataclasses import dataclass

import numpy as np

from detectors.arrays import Indices, Rows

MAX_JUDGED = 6000
MIN_JUDGED = 5


@dataclass(frozen=True)
class Split:
    training: Indices
    """Shuffled, so that any leading part is a random sample."""
    judged: Indices
    """The other rows, or a sample of them, in order."""


def split_rows(rows: Rows, order: Indices | None, train_rows: int | None, seed: int) -> Split:
    """A random two thirds train; given an `order` in time, the leading half; or `train_rows`."""
    rng, count = np.random.default_rng(seed), len(rows)
    if order is None and train_rows is None:
        order, train_rows = rng.permutation(count), 2 * count // 3
        _judge_an_odd_row(rows, order, train_rows)
        judged = np.sort(order[train_rows:][:MAX_JUDGED])
        return Split(order[:train_rows], judged)
    order = np.arange(count) if order is None else order
    train_rows = train_rows or count // 2
    rest = order[train_rows:]
    sample = np.sort(rng.permutation(len(rest))[:MAX_JUDGED])
    return Split(rng.permutation(order[:train_rows]), rest[sample])


def _judge_an_odd_row(rows: Rows, order: Indices, train_rows: int) -> None:
    """If all judged rows are the same, swap in one that is not, or nothing could be ranked."""
    judged = rows[order[train_rows:][:MAX_JUDGED]]
    if (judged == judged[0]).all():
        odd = int((rows != judged[0]).any(axis=1)[order].argmax())
        order[[odd, train_rows]] = order[[train_rows, odd]]
