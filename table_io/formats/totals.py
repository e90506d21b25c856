"""Finds a report's rows of totals by their arithmetic, whatever language labels them."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats, Indices
from uoms.table_io.base.cells import Cells, sample, strings, text_at
from uoms.table_io.formats.header import is_value
from uoms.table_io.types import numerals

_WORD = re.compile(r"(?i)\b(?:(?:sub|grand ?)?total[se]?|sum|summe|gesamt)\b")
_MOST_ROWS, _MOST_COLUMNS, _FIRST_WINDOW = 200_000, 8, 64
_MOST_BELOW, _MOST_NESTED = 5, 100
_ROUNDING = 1e-4
"""A report shows rounded values, and adds up the exact ones."""
_ENOUGH_BITS, _MOST_BITS = 20, 12
"""A chance match is less likely the more digits agree, and the more rows are added up. Each gives
up to so many bits of evidence; a word such as "total" is enough with any match."""


def find_totals(columns: list[Cells], rows: Indices) -> Indices:
    """List which of the `rows` are totals, subtotals, or statistics below a last total."""
    found = np.zeros(len(rows), np.bool_)
    if len(rows) > 2:
        first, last = columns[0], text_at(columns[0], int(rows[-1]))
        # A total of formulas that were never worked out has only its label.
        if _WORD.fullmatch(last.removesuffix(":")):
            found[-1] = pc.equal(strings(first), last).true_count == 1
    if 3 < len(rows) <= _MOST_ROWS and (numbers := dict(islice(_numbers(columns), _MOST_COLUMNS))):
        labels = [cells for place, cells in enumerate(columns[:3]) if place not in numbers]
        matrix = np.nan_to_num(np.column_stack([*numbers.values()])[rows]).clip(-1e150, 1e150)
        found |= _Report(matrix, lambda at: [text_at(c, int(rows[at])) for c in labels]).totals()
    return rows[found]


def _numbers(columns: list[Cells]) -> Iterator[tuple[int, Floats]]:
    for place, cells in enumerate(columns[: 4 * _MOST_COLUMNS]):
        if pa.types.is_floating(cells.values.type) or pa.types.is_integer(cells.values.type):
            yield place, np.asarray(cells.values, np.float64)
        elif (
            cells.is_text
            and 2
            * sum(map(numerals.is_number, map(str.strip, sample(cells.values, 5).to_pylist())))
            > 5
        ):
            text = strings(cells)
            mark = (
                "." if numerals.plain_numbers(text) is not None else numerals.evident_mark([text])
            )
            yield place, numerals.parse_numbers(text, mark or ".", forced=False).values


class _Report:
    def __init__(self, numbers: Floats, labels_at: Callable[[int], list[str]]) -> None:
        self._numbers, self._labels_at = numbers, labels_at
        self._found = np.zeros(len(numbers), np.bool_)

    def totals(self) -> Flags:
        count, found = len(self._numbers), self._found
        # With subtotals below it, a total on top is half of what follows.
        found[0] = any(self._adds_up(0, self._numbers[1:] / times) for times in (1, 2))
        starts, before = [int(found[0])], [np.zeros(self._numbers.shape[1])]
        while (row := self._next_subtotal(starts[-1])) is not None:
            found[row], so_far = True, before[-1] + self._numbers[starts[-1] : row].sum(axis=0)
            # Then the totals of wider groups, each from where some earlier group began.
            groups = [0, *range(len(starts))[-_MOST_NESTED:]]
            sums = so_far - np.array([before[each] for each in groups])
            while row + 1 < count and any(
                self._adds_up(row + 1, self._records(starts[groups[near]], row))
                for near in np.flatnonzero(_agree(self._numbers[row + 1], sums, 0).any(axis=1))
            ):
                found[row := row + 1] = True
            starts.append(row + 1)
            before.append(so_far)
        below = range(starts[-1], count)
        if len(starts) > 1 and len(below) <= _MOST_BELOW and all(map(self._is_statistic, below)):
            found[starts[-1] :] = True
        return found

    def _next_subtotal(self, start: int) -> int | None:
        """Look in growing windows, so that many short groups do not each read the whole table."""
        checked, size = 1, _FIRST_WINDOW
        while start + checked < len(self._numbers):
            block = self._numbers[start : start + size]
            sums, own = block.cumsum(axis=0)[checked - 1 : -1], block[checked:]
            largest = np.maximum.accumulate(np.abs(block))[checked - 1 : -1]
            for row in checked + np.flatnonzero(_agree(own, sums, largest).any(axis=1)):
                if self._adds_up(int(start + row), block[:row]):
                    return int(start + row)
            checked, size = len(block), 8 * size
        return None

    def _records(self, start: int, stop: int) -> Floats:
        return self._numbers[start:stop][~self._found[start:stop]]

    def _may_be_total(self, row: int) -> bool:
        """A record has a date or a number where a total has a word, or nothing."""
        return not any(map(is_value, self._labels_at(row)))

    def _adds_up(self, row: int, parts: Floats) -> bool:
        own, labels = self._numbers[row], self._labels_at(row)
        agree = _agree(own, parts.sum(axis=0), np.abs(parts).max(axis=0))
        if not agree.any() or not self._may_be_total(row):
            return False
        if any(map(_WORD.search, labels)):
            return True
        if not labels and (agree.sum() < 2 or (~agree & (own != 0)).any()):
            return False
        digits = np.log2(1 + np.abs(own) * np.where(own % 1, 100, 1))
        added = np.count_nonzero(parts[:, agree], axis=0).max()
        bits = np.minimum(digits, _MOST_BITS)[agree].sum() + min(added, _MOST_BITS)
        return bool(added > 2 and bits >= _ENOUGH_BITS)

    def _is_statistic(self, row: int) -> bool:
        """Whether it holds a mean, a median, an extreme or a count of some column's records."""
        own, records = self._numbers[row], self._records(0, np.flatnonzero(self._found)[-1])
        known = [each(records, axis=0) for each in (np.mean, np.median, np.min, np.max)]
        near = np.isclose(own, [*known, np.full(len(own), len(records))], rtol=0.05) | (own == 0)
        is_new = self._labels_at(row)[:1] not in (
            self._labels_at(at)[:1] for at in range(max(0, row - 9), row)
        )
        return bool(near.all(axis=1).any() and is_new and self._may_be_total(row))


def _agree(own: Floats, sums: Floats, largest: Floats | float) -> Flags:
    """A sum that is no larger than one of its parts proves nothing: signed noise has many."""
    return np.asarray((np.abs(own - sums) <= _ROUNDING * np.abs(own)) & (np.abs(own) > largest))
