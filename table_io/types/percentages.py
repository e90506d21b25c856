"""Puts percentages on one scale. A workbook holds 40.8% as 0.408, and text is read as 40.8.

A model keeps the scale of its training file, and later rows are brought to that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats
from uoms.table_io.base.cells import Cells, RawTable
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.table import Expected, training_reading

_LARGEST_FRACTION, _LARGEST_IN_A_WORKBOOK = 1, 3
_APART = 10
"""Two sizes differ in scale if one is so many times the other: halfway to a hundred."""


def unify_percentages(
    columns: Mapping[str, Cells],
    values: dict[str, Any],
    raw: RawTable,
    expected: Expected | None,
) -> tuple[tuple[str, ...], list[str]]:
    """Rescale the `values` of these number columns.

    Return the names of those that are now in per cent, and the warnings.
    """
    training, warnings = training_reading(expected), []
    in_per_cent = dict.fromkeys(training.percent_columns or ())
    for name, cells in columns.items():
        size = expected.sizes.get(name) if expected else None
        if raw.shows_percentages and _may_be_in_per_cent(values[name], size, training):
            in_per_cent[name] = None
        if not cells.is_text and name not in in_per_cent:
            continue
        numbers, signed = values[name], _with_a_sign(cells)
        bare = ~signed & ~np.isnan(numbers) & (raw.reading.format == "excel")
        if name in in_per_cent:
            if size and bare.any() and _APART * _size(numbers[bare]) < size:
                values[name] = _times(numbers, bare, 100)
        elif not signed.any():
            continue
        elif _are_fractions(size, training) or (
            bare.any() and _APART * _size(numbers[bare]) < _size(numbers[signed])
        ):
            values[name] = _times(numbers, signed, 0.01)
        else:
            in_per_cent[name] = None
        if expected and values[name] is not numbers:
            how = "50% as 50" if name in in_per_cent else "50% as 0.5"
            warnings.append(f'Column "{name}" was taken as percentages, and the model reads {how}.')
    return tuple(in_per_cent), warnings


def _with_a_sign(cells: Cells) -> Flags:
    # One search of a column's bytes is many times quicker than one of each cell.
    if not cells.is_text or b"%" not in bytes(cells.values.buffers()[2] or b""):
        return np.zeros(len(cells.values), np.bool_)
    return np.asarray(pc.match_substring(cells.values, "%").fill_null(False))


def _are_fractions(size: float | None, training: Reading) -> bool:
    """uoms 0.1.0 did not note which columns had signs, and any text might have had them."""
    if size is None or training.format == "excel":
        return size is not None and size <= _LARGEST_IN_A_WORKBOOK
    return training.percent_columns is not None and size <= _LARGEST_FRACTION


def _may_be_in_per_cent(numbers: Floats, size: float | None, training: Reading) -> bool:
    """Whether a column of a CSV that uoms 0.1.0 read was a hundred times these fractions."""
    if size is None or training.format == "excel" or training.percent_columns is not None:
        return False
    return size / _APART < 100 * _size(numbers) < min(_APART * size, 100 * _LARGEST_IN_A_WORKBOOK)


def _size(numbers: Floats) -> float:
    known = np.abs(numbers[~np.isnan(numbers)])
    return float(np.quantile(known, 0.9, method="lower")) if len(known) else 0


def _times(numbers: Floats, which: Flags, factor: float) -> Floats:
    """Round away the last bit, so that both ways give the number that was written."""
    scaled = np.array(numbers)
    scaled[which] = [float(f"{each * factor:.15g}") for each in numbers[which].tolist()]
    return scaled
