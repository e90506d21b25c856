"""Gives each column its type: the expected one, or the one that its cells suggest."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from uoms.core.errors import InputError
from uoms.core.messages import Counted
from uoms.table_io.base.arrays import Datetimes, Floats
from uoms.table_io.base.cells import Cells, RawTable, filled, matches, sample, strings
from uoms.table_io.base.missing_values import STATUS
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.piecewise import EarlierPieces, NeedsWholeError, Unreadable
from uoms.table_io.base.schemas import ColumnType, Reading
from uoms.table_io.types import categories, dates, epochs, numerals, units
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.time_of_day import holds_clock

NOUNS = {"numeric": "a number", "boolean": "true or false", "datetime": "a date"}
_MOST_SHIFTS = 12
"""So few times of day are categories, such as the starts of shifts."""
_ONE_DAY_A_MONTH = (
    'Column "{}" has one day of each month. If it should be days in a row, the spreadsheet swapped '
    "the day and the month: give the file that was opened in it instead."
)
_EITHER_MARK = 'Column "{name}" has numbers such as "{cell}" that fit either decimal mark.'


class ColumnReader:
    """Converts the columns of one source, which share a decimal mark and a date format."""

    def __init__(
        self,
        raw: RawTable,
        options: ReadOptions,
        hint: Reading | None,
        earlier: EarlierPieces | None = None,
    ) -> None:
        self.earlier = earlier
        self._raw, self._options, self._hint = raw, options, hint or Reading()
        self._usual_mark = None if hint is None else _usual_mark(raw.reading, hint)
        self.warnings: list[str] = []
        self.decimal: str | None = None
        self.date_format: str | None = None
        self.units = dict(self._hint.column_units or {})
        self._learns_units = hint is None

    def infer(self, name: str, cells: Cells) -> tuple[ColumnType, Any]:
        """The type that the cells suggest, and their values as that type."""
        if pa.types.is_boolean(cells.values.type):
            return "boolean", self.convert(name, cells, "boolean")
        if pa.types.is_timestamp(cells.values.type):
            return "datetime", self.convert(name, cells, "datetime")
        if (times := self._by_given_pattern(cells)) is not None:
            return "datetime", self._checked(name, cells, "datetime", times)
        numbers = self._if_numbers(name, cells)
        may_be_times = numbers is None or (cells.is_text and np.isnan(numbers).any())
        if may_be_times and (times := self._if_times(name, cells)) is not None:
            return "datetime", self._checked(name, cells, "datetime", times)
        if numbers is not None:
            return "numeric", self._checked(name, cells, "numeric", numbers)
        kind, values = categories.infer(cells)
        if kind == "categorical" and holds_clock(cells) and len(values.unique()) > _MOST_SHIFTS:
            return "text", values
        return kind, self._checked(name, cells, kind, values) if kind == "boolean" else values

    def borrow_date_order(self) -> None:
        """Make later dates that fit either order follow the columns that were read before."""
        if self.date_format:
            self._hint = self._hint.model_copy(update={"date_format": self.date_format})

    def convert(self, name: str, cells: Cells, kind: ColumnType, *, required: bool = False) -> Any:
        """The values as `kind`. Cells that do not fit become missing, with a warning."""
        if kind in ("categorical", "text"):
            return categories.as_categories(cells)
        values: NDArray[Any]
        if kind == "numeric":
            values = self._numbers(name, cells)
            if cells.is_text and np.isnan(values).any():
                # A column of 0 and 1 may arrive as false and true.
                flags = matches(strings(cells), "(?i)true|false")
                values = np.where(flags, categories.as_booleans(cells), values)
        elif kind == "boolean":
            values = categories.as_booleans(cells)
        else:
            values = self._times(name, cells)
        return self._checked(name, cells, kind, values, required=required)

    def _checked(
        self, name: str, cells: Cells, kind: ColumnType, values: Any, *, required: bool = False
    ) -> Any:
        if self.earlier is not None:
            self.earlier.count(name, self._unreadable(name, cells, kind, values))
        elif (
            not _are_floats(cells, kind)
            and (found := self._unreadable(name, cells, kind, values)).cells
        ):
            self.warnings.append(found.warning(name, required=required))
        return values

    def _unreadable(self, name: str, cells: Cells, kind: ColumnType, values: Any) -> Unreadable:
        absent = np.isnan(values)
        if (count := int(np.count_nonzero(absent))) <= cells.values.null_count or _are_floats(
            cells, kind
        ):
            return Unreadable(0, len(values) - count)
        text = strings(cells)
        rows = np.flatnonzero(absent & np.asarray(text.is_valid()))
        if not len(rows):
            return Unreadable(0, filled(text))
        noun = f"a number in {self.units[name]}" if name in self.units else NOUNS[kind]
        first = int(rows[0])
        return Unreadable(len(rows), filled(text), noun, text[first].as_py()[:40], first)

    def _if_numbers(self, name: str, cells: Cells) -> Floats | None:
        if cells.categorical:
            return None
        if not cells.is_text:
            return self._numbers(name, cells)
        head = strings(Cells(sample(cells.values, 200))).drop_null()
        head = head.filter(~matches(head, STATUS))
        if len(head) and numerals.plain_numbers(head) is None:
            few = sample(head, 40)
            looks = units.are_quantities(few) | [*map(numerals.is_number, few.to_pylist())]
            if looks.mean() < 0.2:
                return None
        if categories.are_codes(cells.values, head):
            return None
        numbers = self._numbers(name, cells)
        absent = np.isnan(numbers)
        if not absent.any():
            return numbers
        unreadable = strings(cells).filter(absent).drop_null()
        if not absent.all():
            unreadable = unreadable.filter(~matches(unreadable, STATUS))
        share = (~absent).sum() / max(1, (~absent).sum() + len(unreadable))
        if not len(unreadable) or share >= 0.95 or (share >= 0.75 and len(unreadable) == 1):
            return numbers
        # Many values beside a few status words are a measurement; 1, 2, "3+" are categories.
        varied = len(np.unique(numbers[~absent])) >= max(10, 3 * len(unreadable.unique()))
        return numbers if varied and share >= 0.3 else None

    def _numbers(self, name: str, cells: Cells) -> Floats:
        if pa.types.is_timestamp(cells.values.type):
            return np.full(len(cells.values), np.nan)
        if not cells.is_text:
            if self._raw.spellings:
                self.decimal = self.decimal or self.known_mark
            floats = cells.values if cells.numbers is None else cells.numbers
            return numerals.finite(np.asarray(floats, np.float64))
        mark, separator = self.known_mark, self._raw.reading.separator
        self.decimal = self.decimal or mark
        if mark == "." and (plain := numerals.plain_numbers(cells.values)) is not None:
            return plain
        text = strings(Cells(_typed_as_text(cells)))
        if self._learns_units and (unit := units.find_unit(text)):
            self.units[name] = unit
        text, factors = units.in_unit(text, self.units.get(name, units.NO_UNIT))
        settled, forced = self._usual_mark is not None, bool(self._options.decimal)
        parsed = numerals.parse_numbers(text, mark or ".", forced=forced, settled=settled)
        values = parsed.values
        doubtful = parsed.doubtful or (numerals.doubtful_cell(text) if separator == ";" else None)
        if mark is None and doubtful:
            self.decimal = self._guess_mark(name, doubtful, text)
            values = numerals.parse_numbers(text, self.decimal, forced=False).values
        elif mark and settled and parsed.doubtful and self._is_contested(text, mark):
            self._warn_of_mark(name, parsed.doubtful, mark)
        with np.errstate(over="ignore"):
            values = values * factors
        if cells.numbers is not None:
            values = np.where(np.isnan(cells.numbers), values, cells.numbers)
        return numerals.finite(values)

    @cached_property
    def known_mark(self) -> str | None:
        """The decimal mark that was given, or that the source proves or inherits."""
        if self._options.decimal:
            return self._options.decimal
        columns = self._raw.spellings or self._raw.columns
        text = [_typed_as_text(cells) for cells in columns if cells.is_text]
        # One stray cell must not change how the rows beside it are scored.
        evident = numerals.evident_mark(text, beyond_doubt=self._usual_mark is not None)
        return evident or self._usual_mark

    def _is_contested(self, text: pa.Array, mark: str) -> bool:
        """Whether the column, or the change of format, casts doubt on the training file's mark."""
        changed = self._raw.reading.format != self._hint.format
        return changed or numerals.evident_mark([text]) not in (None, mark)

    def _guess_mark(self, name: str, cell: str, text: pa.Array) -> str:
        by_separator = {";": ",", ",": "."}.get(self._raw.reading.separator or "")
        is_decimal = "." in cell and not (by_separator == "," and numerals.groups_with_points(text))
        mark = "." if is_decimal else by_separator or self._hint.decimal
        if mark is None:
            problem = _EITHER_MARK.format(name=name, cell=cell)
            raise InputError(f'{problem} Set decimal to "." or ",".')
        self._warn_of_mark(name, cell, mark)
        return mark

    def _warn_of_mark(self, name: str, cell: str, mark: str) -> None:
        template = _EITHER_MARK + ' "{mark}" was taken; set decimal if that is wrong.'
        self.warnings.append(Counted.of(template, 1, name=name, cell=cell, mark=mark))

    def _by_given_pattern(self, cells: Cells) -> Datetimes | None:
        pattern = self._options.date_format
        if not pattern or "%" not in pattern:
            return None
        head = strings(Cells(sample(cells.values, 40))).drop_null()
        if not len(head) or np.isnat(dates.parse_pattern(head, pattern)).mean() > 0.2:
            return None
        self.date_format = pattern
        return dates.parse_pattern(strings(cells), pattern)

    def _clock(self) -> NDArray[np.timedelta64] | None:
        cells = next(filter(holds_clock, self._raw.columns), None)
        return None if cells is None else dates.parse_clock(strings(cells))

    def _if_times(self, name: str, cells: Cells) -> Datetimes | None:
        head = sample(strings(Cells(sample(cells.values, 1_000))), 40).to_pylist()
        others = [cell for cell in head if not numerals.is_number(cell)]
        if not (dated := sum(map(is_date, others))) or len(others) - dated > 0.3 * len(head):
            return None
        text = strings(cells)
        try:
            times = self._times(name, cells)
        except InputError:
            # One date on every row is ignored as constant, so its order is not worth a question.
            if filled(text.unique()) == 1 and self._clock() is None:
                return None
            raise
        if dated < 0.7 * len(head) and not epochs.are_one_period(times):
            return None  # The numbers are no dates that lost their format.
        return times if (~np.isnat(times)).sum() >= 0.8 * filled(text) else None

    def _parse_dates(self, name: str, text: pa.Array) -> dates.Dates:
        given, hint = self._options.date_format, self._hint.date_format
        if self.earlier is None:
            return dates.parse_dates(text, name, given, hint, self._clock)
        hint = self.earlier.date_order(name) or hint
        try:
            parsed = dates.parse_dates(text, name, given, hint, self._clock)
        except InputError:
            raise NeedsWholeError from None
        if dates.SWAPPED.matches(parsed.warning or ""):
            raise NeedsWholeError
        if parsed.format and "%" not in parsed.format:
            self.earlier.settle_date_order(name, parsed.format)
        return parsed

    def _times(self, name: str, cells: Cells) -> Datetimes:
        if pa.types.is_timestamp(cells.values.type):
            return np.asarray(cells.values)
        text = strings(cells)
        parsed = self._parse_dates(name, text)
        self.date_format = self.date_format or parsed.format
        if parsed.warning:
            self.warnings.append(f'Column "{name}": {parsed.warning}')
        elif self._raw.reading.format == "excel" and dates.seem_swapped(parsed.values):
            self.warnings.append(_ONE_DAY_A_MONTH.format(name))
        unread = np.isnat(parsed.values)
        if unread.sum() == text.null_count:
            return parsed.values
        numbers = numerals.parse_numbers(text, ".", forced=False).values
        return np.where(unread, epochs.numbers_as_times(numbers), parsed.values)


def _are_floats(cells: Cells, kind: ColumnType) -> bool:
    return kind == "numeric" and bool(pa.types.is_floating(cells.values.type))


def _usual_mark(reading: Reading, training: Reading) -> str | None:
    """The mark that rows to score are presumed to have; a CSV of another dialect has its own."""
    if reading.format != "csv":
        return training.decimal or "."
    return training.decimal if reading.separator == training.separator else None


def _typed_as_text(cells: Cells) -> pa.Array:
    if cells.numbers is None:
        return cells.values
    return pc.if_else(np.isnan(cells.numbers), cells.values, None)
