"""Splits the first lines of a text file, and finds the separator that splits them best."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import pyarrow as pa

from uoms.table_io.base.names import tidy_name
from uoms.table_io.base.table import Expected
from uoms.table_io.formats.rows import Row, is_value
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.numerals import is_number
from uoms.table_io.types.units import are_quantities, find_unit

# Stands for "one column": a control character that text does not hold.
NO_SEPARATOR = "\x1e"
# A comma comes late, as it is also a decimal mark.
_CANDIDATES = ("\t", ";", "|", ",", "\x1f")


def squeeze_spaces(text: bytes) -> bytes:
    """Aligned columns with one space between cells, and a date kept with its time."""
    text = re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]{2,}|\t", b" ", text))
    if b":" not in text:
        return text
    stamp = rb"(?<![^ \n])(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)"
    header = text.split(b"\n", 1)[0].lower()
    return text if re.search(rb"\bdate time\b", header) else re.sub(stamp, rb"\1T", text)


def head_rows(lines: Iterable[str], separator: str) -> list[Row]:
    """The rows that are not blank. Faults are left for the full read, which can name them."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    rows, line = [], 1
    with suppress(csv.Error):
        for cells in reader:
            if any(cells := [cell.strip(" \t\u00a0") for cell in cells]):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    return rows


def usual_width(rows: list[Row]) -> int:
    """The most common number of cells; the larger one in a tie."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_separator(lines: list[str], expected: Expected | None) -> str:
    """The separator that gives rows of equal width whose cells look like values."""
    if _is_one_column(head_rows(lines, NO_SEPARATOR), expected):
        return NO_SEPARATOR
    text = "".join(lines)
    merits = {sep: _merit(head_rows(lines, sep), expected) for sep in _CANDIDATES if sep in text}
    best = max(merits, key=merits.__getitem__, default=NO_SEPARATOR)
    if (merit := merits.get(best, 0)) < 1.25 and " " in text:
        spaced = head_rows(squeeze_spaces(text.encode()).decode().splitlines(keepends=True), " ")
        # Words in a column of text also split at spaces, so spaces must yield values.
        # Against a separator that splits every row alike, they must yield little else.
        if (
            _merit(spaced, expected) > (1.4 if merit >= 1 else max(merit + 0.1, 0.9))
            and _value_share(spaced) > 0
        ):
            return " "
    return best if merit else NO_SEPARATOR


def _is_one_column(rows: list[Row], expected: Expected | None) -> bool:
    """Whether one name stands above cells such as 1,5 or 12 %, which a separator would cut."""
    cells = [row.cells[0] for row in rows]
    if len(cells) < 2:
        return False
    if is_value(cells[0]):
        hint = expected.reading if expected and len(expected.types) == 1 else None
        return bool(hint and hint.decimal == "," and all(map(is_number, cells)))
    if _is_one_quantity(cells, expected):
        return True
    start = next((index for index, cell in enumerate(cells[:41]) if is_value(cell)), 1)
    above, cells = cells[:start], cells[start - 1 :]
    if any(separator in line for line in above for separator in _CANDIDATES):
        return bool(expected and list(expected.types) == [tidy_name(above[-1])])
    # "10:00:00,125" and "2024-03-01 12.50" end in a reading more often than in a time.
    if any(re.search(r":\d\d,| \d+\.\d+$", cell) and is_date(cell) for cell in cells[1:41]):
        return False
    if " " in cells[0] and any(re.fullmatch(r"\d+(?: \d+)+", cell) for cell in cells):
        return False
    return sum(map(is_value, cells[1:41])) >= 0.8 * len(cells[1:41])


def _is_one_quantity(lines: list[str], expected: Expected | None) -> bool:
    name, below = lines[0], pa.array(lines[1:41])
    if expected and tidy_name(name) not in expected.types:
        return False
    is_whole = not any(separator in name for separator in _CANDIDATES)
    return is_whole and are_quantities(below).mean() >= 0.8 and bool(find_unit(below))


def _merit(rows: list[Row], expected: Expected | None) -> float:
    rows = [row for row in rows if not row.cells[0].startswith("#")] or rows
    width = usual_width(rows[len(rows) // 4 :])
    if width < 2:
        return 0.0
    agreement = sum(len(row.cells) == width for row in rows) / len(rows)
    known = expected is not None and any(
        tidy_name(cell) in expected.types and not is_value(cell)
        for row in rows[:5]
        if len(row.cells) > 1
        for cell in row.cells[:20]
    )
    return agreement + _value_share(rows) / 2 + known


def _value_share(rows: list[Row]) -> float:
    cells = [cell for row in rows[-10:] for cell in row.cells[:20] if cell]
    return sum(map(is_value, cells)) / max(1, len(cells))
