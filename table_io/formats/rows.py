"""A row of a text file or a sheet, and what its cells look like."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from uoms.table_io.base.missing_values import MISSING_VALUE, STATUS
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.numerals import is_number

UNIT = re.compile(
    r"[\[(].*[\])]|.{0,5}[°%/µ²³$€£¥].{0,5}|[kmµ]?(?:m|g|s|l|v|a|w|wh|pa|hz|bar|n|j)|"
    r"deg ?[cf]?|[cfkh]|rpm|psi|ppm|min|sec|hpa|utc|eur|usd|units?|volts?|amps?|"
    r"float\d*|double|int\d*|string|datetime",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """A row that is not blank, with trimmed cells, and the line that it starts on."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    def padded(self, width: int) -> list[str]:
        """Give exactly so many cells."""
        return (self.cells + [""] * width)[:width]


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a boolean, which a column name seldom is."""
    return is_number(cell) or is_date(cell) or cell.lower() in ("true", "false")


def is_absent(cell: str) -> bool:
    """Whether a cell stands in for a value: a word for none, or a historian's status."""
    return cell.lower() in MISSING_VALUE or re.fullmatch(STATUS, cell) is not None


def count_units(cells: Iterable[str]) -> int:
    return sum(bool(UNIT.fullmatch(cell)) for cell in cells)
