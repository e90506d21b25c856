"""Finds a report's rows of totals by their arithmetic, whatever language labels them."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats, Indices
from uoms.table_io.base.cells import Cells, sample, strings, text_at
from uoms.table_io.formats.rows import is_value
from uoms.table_io.types import numerals

_WORD = re.compile(r"(?i)\b(?:(?:sub|grand ?)?total[se]?|sum|summe|gesamt)\b")
MOST_ROWS, PROBED_COLUMNS = 200_000, 32
"""A longer table is no report, and later columns are not looked at."""
_MOST_COLUMNS, _FIRST_WINDOW = 8, 64
_MOST_BELOW, _MOST_NESTED, _FEWEST_AVERAGED = 5, 100, 20
_ROUNDING = 1e-4
"""A report shows rounded values, and adds up the exact ones."""
_EXACT_MEAN = 1e-3
"""In standard deviations. About one record in a thousand is so near to one column's mean."""
_ENOUGH_BITS, _MOST_BITS = 20, 12
"""A chance match is less likely the more digits agree, and the more rows are added up. Each gives
up to so many bits of evidence; a word such as "total" is enough with any match."""


def find_totals(columns: list[Cells], rows: Indices) -> Indices:
    """List which of the `rows` are totals, subtotals, or statistics at the end."""
    found = np.zeros(len(rows), np.bool_)
    found[-1:] = ends_in_a_total(columns, rows)
    if 3 < len(rows) <= MOST_ROWS and (numbers := dict(islice(_numbers(columns), _MOST_COLUMNS))):
        labels = [cells for place, cells in enumerate(columns[:3]) if place not in numbers]
        matrix = np.nan_to_num(np.column_stack([*numbers.values()])[rows]).clip(-1e150, 1e150)
        found |= _totals_either_way(matrix, rows, labels)
    return rows[found]


def ends_in_a_total(columns: list[Cells], rows: Indices) -> bool:
    """A total of formulas that were never worked out has only its label."""
    last = text_at(columns[0], int(rows[-1])) if len(rows) > 2 else ""
    is_label = _WORD.fullmatch(last.removesuffix(":"))
    return bool(is_label and pc.equal(strings(columns[0]), last).true_count == 1)


def _totals_either_way(numbers: Floats, rows: Indices, labels: list[Cells]) -> Flags:
    """A pivot table puts each subtotal above its group, which is a report read from the bottom."""

    def totals(way: int) -> Flags:
        report = _Report(
            numbers[::way], lambda at: [text_at(c, int(rows[::way][at])) for c in labels]
        )
        return report.totals()[::way]

    below = numbers[1:].cumsum(axis=0)[2:]
    starts_with_a_sum = _agree(numbers[0], below, np.abs(numbers[1:4]).max(axis=0)).any()
    return max(map(totals, (1, -1) if starts_with_a_sum else (1,)), key=np.count_nonzero)


def _numbers(columns: list[Cells]) -> Iterator[tuple[int, Floats]]:
    for place, cells in enumerate(columns[:PROBED_COLUMNS]):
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
        for first in range(max(starts[-1], count - _MOST_BELOW, 3), count):
            if self._is_summary(first, after_total=len(starts) > 1 and first == starts[-1]):
                found[first:] = True
                break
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

    def _is_summary(self, first: int, *, after_total: bool) -> bool:
        """Whether the rows from `first` on each hold a statistic of the records, by a new label.

        Unless they follow a total, one of them must be the exact mean of two columns.
        """
        rows, above = range(first, len(self._numbers)), range(max(0, first - 9), first)
        if not all(map(self._may_be_total, rows)):
            return False
        known = [self._labels_at(row)[:1] for row in above]
        if any(self._labels_at(row)[:1] in known for row in rows):
            return False
        own, records = self._numbers[first:], self._records(0, first)
        if not len(records):
            return False
        errors = np.abs(own - records.mean(axis=0))
        is_mean = (errors < _EXACT_MEAN * records.std(axis=0)) & (own != 0)
        is_proof = (is_mean | (own == 0)).all(axis=1) & (is_mean.sum(axis=1) > 1)
        if not (after_total or (is_proof.any() and len(records) >= _FEWEST_AVERAGED)):
            return False
        kinds = [each(records, axis=0) for each in (np.mean, np.median, np.min, np.max, np.sum)]
        kinds += [records.std(axis=0), np.full(own.shape[1], len(records))]
        near = np.isclose(own[:, None], kinds, rtol=0.05) | (own[:, None] == 0)
        return bool(near.all(axis=2).any(axis=1).all())


def _agree(own: Floats, sums: Floats, largest: Floats | float) -> Flags:
    """A sum that is no larger than one of its parts proves nothing: signed noise has many."""
    return np.asarray((np.abs(own - sums) <= _ROUNDING * np.abs(own)) & (np.abs(own) > largest))
