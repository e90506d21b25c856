"""Prepared rows, with what is known of their order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from uoms.detectors.arrays import Flags, Floats, Indices, Rows, State
from uoms.table_io.timeline.stretches import nearest_after, nearest_before

Hashes = NDArray[np.uint64]


@dataclass(frozen=True)
class Series:
    """Prepared rows in stretches. A table is a series in which each row is a stretch of its own."""

    rows: Rows
    starts: Flags
    """The first row of each stretch. No window holds rows of two stretches."""
    ticks: Floats | None = None
    """Each row's time in steps, if there is a clock."""
    prints: Hashes | None = None
    """A hash of each row's readings, if the row itself depends on more, such as its time."""
    cells: Floats | None = None
    """A table's cells, if a detector of context is to read them."""

    @classmethod
    def unordered(cls, rows: Rows, cells: Floats | None = None) -> Self:
        return cls(rows, np.ones(len(rows), dtype=np.bool_), cells=cells)

    @classmethod
    def unbroken(cls, rows: Rows, ticks: Floats | None = None) -> Self:
        return cls(rows, np.arange(len(rows)) == 0, ticks)

    def __len__(self) -> int:
        return len(self.rows)

    def timing(self) -> State:
        """All but the rows and the cells, as keywords for the constructor."""
        every = {"starts": self.starts, "ticks": self.ticks, "prints": self.prints}
        return {name: array for name, array in every.items() if array is not None}

    @cached_property
    def before(self) -> Indices:
        """How many rows of its stretch lie before each row."""
        return np.arange(len(self)) - nearest_before(self.starts)

    @cached_property
    def after(self) -> Indices:
        return nearest_after(np.roll(self.starts, -1)) - np.arange(len(self))

    @property
    def usual_stretch(self) -> int:
        """The length of the median row's stretch."""
        return int(np.median(self.before + self.after + 1))

    def head(self, count: int) -> Self:
        return replace(self, rows=self.rows[:count], **self._beside_rows(slice(count)))

    def _beside_rows(self, positions: Indices | slice) -> State:
        cells = {} if self.cells is None else {"cells": self.cells}
        return {name: array[positions] for name, array in (self.timing() | cells).items()}

    def around(self, positions: Indices, back: int, ahead: int) -> Indices:
        """The positions, and those within reach of them in their stretches; sorted, once each."""
        first = positions - np.minimum(back, self.before[positions])
        past = positions + np.minimum(ahead, self.after[positions]) + 1
        if not len(positions):
            return positions
        offset = first.min()
        first, past, size = first - offset, past - offset, past.max() - offset + 1
        opened = np.bincount(first, minlength=size) - np.bincount(past, minlength=size)
        return np.asarray(offset + np.flatnonzero(opened.cumsum()))

    def take(self, positions: Indices) -> Self:
        """The rows at sorted positions. Wherever some are left out, a new stretch starts."""
        timing = self._beside_rows(positions)
        timing["starts"] |= np.diff(positions, prepend=-2) != 1
        return replace(self, rows=self.rows[positions], **timing)


def odd_multipliers(count: int) -> Hashes:
    return np.uint64(0x9E3779B97F4A7C15) ** np.arange(1, count + 1, dtype=np.uint64)


def hash_rows(rows: Rows) -> Hashes:
    """The rows are rounded first, as filled and projected cells' last bits can differ."""
    bits = rows.astype(np.float32).view(np.uint32).astype(np.uint64)
    return np.asarray((bits * odd_multipliers(bits.shape[1])).sum(axis=1))
