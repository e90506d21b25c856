"""What the columns of the prepared rows were in the file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats
from uoms.detectors.preprocessing.cells import CellColumn
from uoms.detectors.preprocessing.encoding import INDICATOR, Preprocessing


@dataclass(frozen=True)
class Columns:
    """One entry for each prepared column. A cell was `low` + `unit` × its prepared value."""

    names: list[str]
    low: Floats
    unit: Floats
    discrete: Flags
    """Booleans and categories, whose values cannot be averaged."""
    cells: Sequence[CellColumn] = ()
    """The columns of the cells that go with the rows."""

    @classmethod
    def unknown(cls, count: int) -> Self:
        names = [f"column {index}" for index in range(count)]
        return cls(names, np.zeros(count), np.ones(count), np.zeros(count, dtype=np.bool_))

    @classmethod
    def of(cls, preprocessing: Preprocessing) -> Self:
        found = [(c.name, c.low, c.high - c.low or 2.0, c.boolean) for c in preprocessing.numbers]
        for column in preprocessing.categories:
            if column.encoding == "one_hot":
                found += [(f"{column.name}={c}", 0, 1 / INDICATOR, True) for c in column.counts]
            else:
                found.append((column.name, 0, 1, True))
        names, low, unit, discrete = zip(*found, strict=True)
        return cls(
            list(names),
            np.array(low, float),
            np.array(unit, float),
            np.array(discrete),
            preprocessing.cells,
        )
