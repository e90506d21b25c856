"""Draws rows from all over a large file, before their types are known."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats, Indices
from uoms.table_io.base.cells import Cells, RawTable, from_values
from uoms.table_io.pieces.large_file import LargeFile

MOST_ROWS = 500_000
FEW_VALUES = 32
_LEAST_CELL_BYTES = 16
"""A selection holds a sampled number several times over, however short it was in the file."""
_SLACK = 1.25
"""The rows are thinned whenever they are this much too many."""


class _Rows(NamedTuple):
    numbers: Indices
    keys: Floats
    """Random. The sample is the rows with the lowest."""
    columns: list[Cells]

    def where(self, kept: Flags) -> Self:
        columns = [
            Cells(
                c.values.filter(kept), None if c.numbers is None else c.numbers[kept], c.categorical
            )
            for c in self.columns
        ]
        return type(self)(self.numbers[kept], self.keys[kept], columns)

    @property
    def size(self) -> int:
        return sum(max(c.values.nbytes, _LEAST_CELL_BYTES * len(c.values)) for c in self.columns)


def draw_sample(file: LargeFile, size: int, seed: int) -> tuple[RawTable, Indices]:
    """Give a uniform sample of about `size` bytes in the file's order, and its rows' numbers.

    A column of which it shows few values also gets a row for each other one, up to a few. So a rare
    category is known, and a column that is seldom filled or seldom varies is not taken for empty
    or constant.
    """
    rng, parts, firsts = np.random.default_rng(seed), list[_Rows](), list[_Rows]()
    seen: dict[int, dict[object, int]] = {}
    count, highest, held_rows, held_size = 0, 1.0, 0, 0
    for raw in file.raw_pieces():
        numbers = np.arange(count, count := count + raw.shape[0])
        piece = _Rows(numbers, rng.random(len(numbers)), raw.columns)
        if new := _first_rows(piece, seen):
            firsts.append(piece.where(np.isin(numbers, new)))
        parts.append(piece.where(piece.keys <= highest))
        held_rows, held_size = held_rows + len(parts[-1].keys), held_size + parts[-1].size
        if held_rows > _SLACK * MOST_ROWS or held_size > _SLACK * size:
            highest = _thin(parts, size)
            held_rows, held_size = sum(len(p.keys) for p in parts), sum(p.size for p in parts)
    _thin(parts, size)
    sample = _joined(parts)
    parts.clear()
    if lacking := _lacking(sample, seen):
        sample = _joined([sample, *(each.where(np.isin(each.numbers, lacking)) for each in firsts)])
    return replace(raw, columns=sample.columns, spellings=()), sample.numbers


def _thin(parts: list[_Rows], size: int) -> float:
    """Keep as many rows as fit, and give the highest key among them."""
    keys = np.sort(np.concatenate([each.keys for each in parts]))
    fitting = len(keys) * size // max(1, sum(each.size for each in parts))
    highest = float(keys[: max(1, min(fitting, MOST_ROWS))].max(initial=0))
    for place, each in enumerate(parts):
        parts[place] = each.where(each.keys <= highest)
    return highest


def _first_rows(piece: _Rows, seen: dict[int, dict[object, int]]) -> list[int]:
    """Note in `seen` the row of each column's first few values, and list those of this piece."""
    rows = []
    for place, cells in enumerate(piece.columns):
        if len(known := seen.setdefault(place, {})) < FEW_VALUES:
            for value in _few_values(cells):
                if value.as_py() not in known and len(known) < FEW_VALUES:
                    known[value.as_py()] = int(piece.numbers[pc.index(cells.values, value).as_py()])
                    rows.append(known[value.as_py()])
    return rows


def _few_values(cells: Cells) -> pa.Array:
    distinct = cells.values.unique()
    return distinct.filter(pc.invert(distinct.is_null(nan_is_null=True)))[: 2 * FEW_VALUES]


def _lacking(sample: _Rows, seen: dict[int, dict[object, int]]) -> list[int]:
    rows = set[int]()
    for place, cells in enumerate(sample.columns):
        if len(shown := _few_values(cells).to_pylist()) < FEW_VALUES:
            rows.update(row for value, row in seen[place].items() if value not in shown)
    return sorted(rows - set(sample.numbers.tolist()))


def _joined(parts: Sequence[_Rows]) -> _Rows:
    """Put the rows in the file's order."""
    numbers = np.concatenate([each.numbers for each in parts])
    order, keys = np.argsort(numbers), np.concatenate([each.keys for each in parts])
    by_column = zip(*(each.columns for each in parts), strict=True)
    return _Rows(numbers[order], keys[order], [_one_column(each, order) for each in by_column])


def _one_column(parts: Sequence[Cells], order: Indices) -> Cells:
    """In JSON, one piece may hold integers where another holds floats or text."""
    if len({(cells.values.type, cells.numbers is None) for cells in parts}) > 1:
        values = [value for cells in parts for value in _as_given(cells)]
        return from_values([values[place] for place in order])
    numbers = [cells.numbers for cells in parts if cells.numbers is not None]
    return Cells(
        pa.concat_arrays([cells.values for cells in parts]).take(order),
        np.concatenate(numbers)[order] if numbers else None,
        parts[0].categorical,
    )


def _as_given(cells: Cells) -> list[object]:
    values: list[object] = cells.values.to_pylist()
    if cells.numbers is None:
        return values
    return [v if np.isnan(n) else n for v, n in zip(values, cells.numbers.tolist(), strict=True)]
