"""Where the header and the data are in a grid of cells, from a text file or a sheet."""

import re
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from statistics import median_high

from uoms.core.errors import InputError
from uoms.table_io.base.names import tidy_name
from uoms.table_io.base.table import Expected, training_reading
from uoms.table_io.formats.header_groups import join_header_rows
from uoms.table_io.formats.rows import UNIT, Row, count_units, is_absent, is_value
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.epochs import names_time
from uoms.table_io.types.numerals import is_number

_PROBED_COLUMNS = 40
_MOST_NOTES = 5


@dataclass(frozen=True)
class HeaderLayout:
    """A table's header and units. `data_line` is the first line after them."""

    header: Row | None
    units: Row | None
    data_line: int
    warnings: tuple[str, ...] = ()


def find_layout(
    rows: list[Row], header_line: int | None, expected: Expected | None
) -> HeaderLayout:
    """Find the header among a source's first rows, or take it from `header_line`."""
    if not rows:
        raise InputError("The file is empty. Give a table with one record a row.")
    if header_line == 0:
        return HeaderLayout(None, None, rows[0].line)
    body = [row for row in rows[len(rows) // 2 :][-20:] if not row.cells[0].startswith("#")]
    valued = _value_columns(body or rows)
    if header_line is not None:
        header = next((row for row in rows if row.line == header_line), None)
        if header is None:
            raise InputError(
                f"header_line is {header_line}, but that line is empty or absent. Give the line "
                "of the column names, from 1, or 0 if there are none."
            )
    else:
        header = _expected_header(rows, expected) or _likely_header(rows, valued, expected)
        if joined := join_header_rows(rows, rows.index(header) if header else 0, expected):
            rows, header = joined

    if header is None:
        first = next((row for row in rows if _is_data(row, valued)), rows[0])
        note = "No header was found, so line {} is data. Set header_line if that is wrong."
        warnings = [] if expected else [note.format(first.line)]
        return HeaderLayout(None, None, first.line, (*_skipped(rows, first), *warnings))
    below = [row for row in rows if row.line > header.line]
    warnings = _skipped(rows, header) if header_line is None else []
    if header_line is None and not expected and all(map(is_value, filter(None, header.cells))):
        warnings.append(
            f"Line {header.line} was taken as names. Set header_line to 0 if it is data."
        )
    end = header.line + sum(cell.count("\n") for cell in header.cells) + 1
    if notes := _rows_about_columns(below, valued, expected):
        units = max(notes, key=lambda row: count_units(row.cells))
        first_line, last_line = notes[0].line, notes[-1].line
        warnings.append(
            f"Line {first_line} was taken as units, not as data."
            if len(notes) == 1
            else f"Lines {first_line} to {last_line} were taken as units and notes, not as data."
        )
        return HeaderLayout(header, units, last_line + 1, tuple(warnings))
    return HeaderLayout(header, None, end, tuple(warnings))


def _skipped(rows: list[Row], first: Row) -> list[str]:
    if first is rows[0]:
        return []
    return [f"The text above line {first.line} was skipped. Set header_line if that is wrong."]


def _is_directive(row: Row) -> bool:
    """Whether a line is like #datatype,long,double, whose cells may pass for values."""
    return re.match("#[a-z]", row.cells[0]) is not None and not is_absent(row.cells[0])


def _date_columns(row: Row) -> list[int]:
    head = enumerate(row.cells[:_PROBED_COLUMNS])
    return [index for index, cell in head if is_date(cell) and not is_number(cell)]


def _at(row: Row, columns: list[int]) -> list[str]:
    """The row's cells in `columns`, without those that are missing."""
    return [row.cells[i] for i in columns if i < len(row.cells) and not is_absent(row.cells[i])]


def _value_columns(body: list[Row]) -> list[int]:
    def holds_values(index: int) -> bool:
        cells = [cell for row in body for cell in _at(row, [index])]
        return sum(map(is_value, cells)) * 2 > len(cells)

    width = median_high(len(row.cells) for row in body)
    return list(islice(filter(holds_values, range(width)), _PROBED_COLUMNS))


def _is_data(row: Row, valued: list[int]) -> bool:
    if not valued:
        return True
    # A title fills the first cell only; a record of missing values still spans the table.
    if row.cells[0].startswith("# ") or (len(row.cells) == 1 and valued != [0]):
        return False
    cells = _at(row, valued)
    if not cells:
        return row.filled > 1 or is_absent(row.cells[0])
    return sum(map(is_value, cells)) * 2 >= len(cells)


def _expected_header(rows: list[Row], expected: Expected | None) -> Row | None:
    if expected is None:
        return None
    # A header such as 0,1,2 must be there in full: any data row could hold one of its names.
    wanted = {name.casefold() for name in expected.types if not is_value(name)}
    enough = 1 if wanted else len(expected.required)
    wanted = wanted or set(expected.required)
    best, most = None, enough - 1
    for row in rows[:50] if enough == 1 else rows[:1]:
        count = len(wanted.intersection(tidy_name(cell).casefold() for cell in row.cells))
        if count > most:
            best, most = row, count
        if most == len(wanted):
            break
    return best


def _likely_header(rows: list[Row], valued: list[int], expected: Expected | None) -> Row | None:
    typical = median_high(row.filled for row in rows[len(rows) // 2 :])
    wide = [row for row in rows if row.filled * 2 > typical or row.filled > 2]
    if not valued:
        return None if training_reading(expected).header_line == 0 else wide[0]
    candidates = []
    for row in rows:
        cells = _at(row, valued)
        values = sum(map(is_value, cells))
        if 0 < values == len(cells) and row.filled >= min(typical, 3) and not _is_directive(row):
            break
        if row in wide and cells and values * 2 < len(cells) + (not is_value(cells[0])):
            candidates.append(row)
    if not candidates:
        # Rows to score are few and may hold anything, so only pandas' own labels count there.
        if expected and wide[0].cells[:3] not in (["0", "1", "2"], ["", "0", "1"]):
            return None
        return wide[0] if _is_numeric_header(wide[0], wide[1:], valued) else None
    return _best_header(candidates, typical, _date_columns(rows[-1]))


def _best_header(candidates: list[Row], typical: int, dated: list[int]) -> Row:
    """Choose among the rows of words above the data: titles, settings, names and units."""

    def merit(index: int) -> tuple[int, ...]:
        row = candidates[index]
        names = set(filter(None, row.cells))
        is_units = index > 0 and count_units(names) * 2 >= len(names)
        is_note = row.cells[0].startswith("#") or row.cells[0].endswith(":")
        return (
            min(row.filled + (not row.cells[0]), typical),
            not is_note and not is_units,
            len(names) > 1 and not any(map(is_value, names)),
            candidates[-1].line - row.line == len(candidates) - 1 - index,
            # A row that groups the columns repeats its words, and seldom calls the dates a time.
            any(map(names_time, _at(row, dated))),
            len(names) == row.filled,
        )

    merits = [merit(index) for index in range(len(candidates))]
    best = max(merits)
    tied = [row for row, value in zip(candidates, merits, strict=True) if value == best]
    # A title is as wide as a table of one column, and a setting as wide as one of two.
    has_preamble = " " in tied[0].cells[0] if typical == 1 else typical == 2 and len(tied) > 2
    return tied[-1] if has_preamble else tied[0]


def _is_numeric_header(row: Row, below: list[Row], valued: list[int]) -> bool:
    """Whether a row is names that rise unlike the data: 0, 1, 2, years, wavelengths or dates."""
    cells = _at(row, valued)
    if below and len(cells) > 1 and all(map(is_date, cells)):
        return all(map(is_number, _at(below[0], valued) or [""]))
    numbers = [float(cell) for cell in cells if re.fullmatch(r"\d+(?:\.\d+)?", cell)]
    steps = {b - a for a, b in pairwise(numbers)}
    if not numbers or not below or len(row.cells) == 1 or min(steps, default=1) <= 0:
        return False
    if not is_value(cells[0]) or (len(numbers) > 2 and not is_value(cells[-1])):
        return len(numbers) == len(cells) - 1
    if len(numbers) < len(cells) or not all(cell.isdigit() for cell in cells):
        return False
    whole_below = all(cell.isdigit() for other in below[:20] for cell in _at(other, valued))
    if numbers[0] == 0 and steps <= {1}:
        return len(numbers) >= 4 or not whole_below or not row.cells[0]
    if len(steps) > 1:
        # Uneven steps are common in a record, so nothing below may look the same.
        are_years = numbers[0] > 1900 and numbers[-1] < 2100
        whole = [cell.isdigit() for other in below[:20] for cell in _at(other, valued)]
        return len(numbers) >= 3 and 20 * sum(whole) < len(whole) * (5 if are_years else 1)
    return len(numbers) >= 3 and (not whole_below or 1900 < numbers[0] < 2100)


def _rows_about_columns(
    below: list[Row], valued: list[int], expected: Expected | None
) -> list[Row]:
    """The units under the header, with what loggers put beside them: descriptions, or Avg, Max."""
    known = training_reading(expected).units
    head = [tuple(row.cells) for row in below[:_MOST_NOTES]]
    if known and known in head and not any(map(is_value, chain(*head[: head.index(known)]))):
        # A short batch has more of these rows than records, so `valued` may be empty.
        count, valued = head.index(known) + 1, valued or _value_columns(below[-1:])
    elif below and _is_units(below, valued, expected):
        count = 1
    else:
        return []
    # Where records have a date, a row of words without one is no record.
    dated = bool(_date_columns(below[-1]))
    for row in below[count:_MOST_NOTES]:
        cells = _at(row, valued)
        only_words = cells and not any(map(is_value, cells))
        if not (only_words and (dated or all(map(UNIT.fullmatch, cells)))):
            break
        count += 1
    return below[:count]


def _is_units(below: list[Row], valued: list[int], expected: Expected | None) -> bool:
    row = below[0]
    if not "".join(row.cells).strip("-:") and len(row.cells) > 1 and len(below) > 1:
        if expected and set(row.cells) <= {"-", ""} and not _date_columns(below[1]):
            return False
        # A dash is "no unit" unless the records use it for "no value".
        return not any("-" in other.cells for other in below[1:])
    cells = _at(row, valued)
    if len(below) < 2 or not cells or any(is_value(cell) for cell in cells if cell != "1"):
        return False
    known = count_units(cells)
    # A record whose sensors all say "Bad Input" repeats one word; units are recognised or differ.
    if expected:
        return known * 2 > len(cells)
    shares_a_cell = any(set(other.cells) & set(row.cells) - {"", "1"} for other in below[1:])
    return known * 2 >= len(cells) or (len(set(cells) - {"1"}) > 1 and not shares_a_cell)
