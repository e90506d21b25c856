"""Which rows the candidates learn from, and which they are judged on."""

from dataclasses import dataclass

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats, Indices, Rows
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.series import Series

MAX_JUDGED = 6000
MIN_JUDGED = 5
MIN_TRAINING = 10
MAX_SAMPLED = 2048
SAMPLED_BLOCKS = 4
JUDGED_BLOCKS = 12
"""A series is sampled in blocks, since windows and planted runs need rows in a row."""


@dataclass(frozen=True)
class Split:
    series: Series
    """The training rows come first: a series' in order, and a table's shuffled."""
    training_rows: int
    judged: Indices
    """The sorted positions of the other rows, or of a sample of them."""
    cells: Floats | None = None
    """The cells of all a table's rows, if they are read. Those of the `series` come first."""

    @property
    def training(self) -> Series:
        return self.series.head(self.training_rows)

    @property
    def judged_rows(self) -> Rows:
        return self.series.rows[self.judged]

    @property
    def sampled(self) -> Indices:
        """The positions of some training rows. Their scores say what is usual for a candidate."""
        count = self.training_rows
        if count <= MAX_SAMPLED or self.series.starts.all():
            return np.arange(min(count, MAX_SAMPLED))
        parts = np.array_split(np.arange(count), SAMPLED_BLOCKS)
        return np.concatenate([part[-MAX_SAMPLED // SAMPLED_BLOCKS :] for part in parts])

    @property
    def compared(self) -> Indices:
        """The rows that every candidate scores: the sampled ones, then the judged."""
        return np.append(self.sampled, self.judged)


def split_table(
    rows: Rows, train_rows: int | None, seed: int, cells: Floats | None = None
) -> tuple[Split, Indices]:
    """A random two thirds train, or the leading `train_rows`. Also give the compared lines."""
    rng, count = np.random.default_rng(seed), len(rows)
    if train_rows is None:
        order, train_rows = _shuffle(rows, rng)
        training, judged = order[:train_rows], np.sort(order[train_rows:][:MAX_JUDGED])
    else:
        judged = train_rows + np.sort(rng.permutation(count - train_rows)[:MAX_JUDGED])
        training = rng.permutation(train_rows)
    lines = np.append(training, judged)
    if cells is not None:
        cells = cells[np.append(lines, np.setdiff1d(np.arange(count), lines, assume_unique=True))]
    series = Series.unordered(rows[lines], None if cells is None else cells[: len(lines)])
    split = Split(series, train_rows, np.arange(train_rows, len(lines)), cells)
    return split, lines[split.compared]


def _shuffle(rows: Rows, rng: np.random.Generator) -> tuple[Indices, int]:
    """Give a random order of a table's rows, and how many of its first train.

    If all judged rows were the same, nothing could be ranked, so one that differs is swapped in.
    """
    order, train_rows = rng.permutation(len(rows)), 2 * len(rows) // 3
    judged = rows[order[train_rows:][:MAX_JUDGED]]
    if (judged == judged[0]).all():
        odd = int((rows != judged[0]).any(axis=1)[order].argmax())
        order[[odd, train_rows]] = order[[train_rows, odd]]
    return order, train_rows


def held_out_of_table(rows: Rows, train_rows: int | None, seed: int) -> Indices:
    """List all the rows that `split_table` does not train on, of which it judges only a sample."""
    if train_rows is not None:
        return np.arange(train_rows, len(rows))
    order, train_rows = _shuffle(rows, np.random.default_rng(seed))
    return order[train_rows:]


def split_series(
    prepared: PreparedRows, train_rows: int | None, seed: int
) -> tuple[Split, Indices]:
    """The earlier half trains, or the earliest `train_rows`, of which some may have been idle."""
    count = len(prepared.series)
    count = count // 2 if train_rows is None else int(np.searchsorted(prepared.places, train_rows))
    rest = count + np.flatnonzero(prepared.scored[count:])
    if count < MIN_TRAINING or len(rest) < MIN_JUDGED:
        raise InputError(
            f"Without its idle steps, the series has {count:,} to learn from and {len(rest):,} to "
            f"judge on. It needs {MIN_TRAINING} and {MIN_JUDGED}: change train_rows or max_gap."
        )
    if len(rest) > MAX_JUDGED:
        rng, size = np.random.default_rng(seed), MAX_JUDGED // JUDGED_BLOCKS
        parts = np.array_split(rest, JUDGED_BLOCKS)
        rest = np.concatenate([p[rng.integers(len(p) - size + 1) :][:size] for p in parts])
    split = Split(prepared.series, count, rest)
    return split, prepared.lines[split.compared]
