"""The rows below the header: which of them, and which columns, hold data."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.core.errors import InputError
from uoms.core.messages import Counted
from uoms.table_io.base.arrays import Flags, Indices
from uoms.table_io.base.cells import Cells, RawTable, text_at
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.table import Expected
from uoms.table_io.formats.closing_notes import closing_notes
from uoms.table_io.formats.header import HeaderLayout
from uoms.table_io.formats.rows import is_value
from uoms.table_io.formats.totals import find_totals

EMPTY_ROWS = "Rows with only empty cells were skipped, and are not counted: {count}."
TOTALS = "Rows of totals were skipped, and are not counted: {count:,}."
_REPEATED_HEADERS = "{count} repeated header rows were skipped."
MOST_RUNS = 1_000


class Body(NamedTuple):
    """The columns below the header, each row's line, and warnings about lines that were skipped."""

    columns: list[Cells]
    lines: Indices
    warnings: tuple[str, ...] = ()


def apply_layout(
    layout: HeaderLayout, body: Body, reading: Reading, expected: Expected | None
) -> RawTable:
    """Name the columns below the header, and drop the rows and columns that hold no data."""
    keep, warnings = find_records(layout, body)
    if len(totals := find_totals(body.columns, np.flatnonzero(keep))):
        keep[totals] = False
        warnings.append(Counted.of(TOTALS, len(totals)))
    used = used_columns(layout, body, keep, expected)
    return named_table(layout, body._replace(warnings=tuple(warnings)), keep, used, reading)


def find_records(layout: HeaderLayout, body: Body, *, ends: bool = True) -> tuple[Flags, list[str]]:
    """Mark the rows that are not empty, notes or headers, and give the warnings.

    Notes are looked for only in a body that `ends` the file.
    """
    columns, names = body.columns, _names(layout, body)
    warnings = [*layout.warnings, *body.warnings]
    # In a single column, an empty cell that was written out is a missing value.
    keep = ~_rows_of([""] * len(columns), columns) | (len(columns) == 1)
    if ends and (notes := closing_notes(columns, np.flatnonzero(keep), body.lines)):
        keep[notes] = False
        warnings.append(f"Rows of notes below the table were skipped: {len(notes)}.")
    if not keep.all() and (gaps := int((~np.trim_zeros(keep)).sum())):
        warnings.append(Counted.of(EMPTY_ROWS, gaps))

    if names and not all(map(is_value, filter(None, names))):
        repeated = keep & _rows_of(names, columns)
        if repeated.any() and (len(names) > 1 or repeated.mean() < 0.05):
            keep &= ~repeated
            warnings.append(Counted.of(_REPEATED_HEADERS, int(repeated.sum())))
            if layout.units:
                units = layout.units.padded(len(columns))
                keep &= ~(_rows_of(units, columns) & np.roll(repeated, 1))
        _require_one_order(names, columns, keep, body.lines)
    return keep, warnings


def used_columns(
    layout: HeaderLayout,
    body: Body,
    keep: Flags,
    expected: Expected | None,
    known: Collection[int] = (),
) -> list[int]:
    """List the columns that have a name or data, and those `known` to have data elsewhere."""
    names, width = _names(layout, body), len(body.columns)
    used = [
        index
        for index, cells in enumerate(body.columns)
        if (names and names[index]) or index in known or (keep & ~_equals(cells, "")).any()
    ]
    if names is None and used:
        fits = expected and expected.fits_by_position(width)
        return list(range(width) if fits else range(used[0], used[-1] + 1))
    return used


def named_table(
    layout: HeaderLayout, body: Body, keep: Flags, used: list[int], reading: Reading
) -> RawTable:
    names, whole = _names(layout, body), keep.all()
    columns = [body.columns[i] if whole else _filter(body.columns[i], keep) for i in used]
    update = {
        "header_line": layout.header.line if layout.header else 0,
        "units": tuple(layout.units.cells) if layout.units else None,
        "lines": _runs(body.lines if whole else body.lines[keep]),
    }
    names = None if names is None else [names[i] for i in used]
    return RawTable(names, columns, reading.model_copy(update=update), body.warnings)


def _names(layout: HeaderLayout, body: Body) -> list[str] | None:
    return layout.header.padded(len(body.columns)) if layout.header else None


def _require_one_order(names: list[str], columns: list[Cells], keep: Flags, lines: Indices) -> None:
    """Refuse exports that were joined with their columns in different orders."""
    if len(names) < 2 or not all(cells.is_text for cells in columns):
        return
    wanted = pa.array(names)
    for row in np.flatnonzero(keep & np.asarray(pc.is_in(columns[0].values, wanted)))[:100]:
        if sorted(text_at(cells, row) for cells in columns) == sorted(names):
            raise InputError(
                f"Line {lines[row]} repeats the header with the columns in another order. "
                "Give every part the same order."
            )


def _runs(lines: Indices) -> tuple[tuple[int, int], ...] | None:
    firsts = np.flatnonzero(np.diff(lines, prepend=-1) != 1)
    if len(firsts) > MOST_RUNS:
        return None
    return tuple(zip(firsts.tolist(), lines[firsts].tolist(), strict=True))


def _rows_of(texts: list[str], columns: list[Cells]) -> Flags:
    """Which rows hold exactly `texts`. Parsed columns rule rows out fastest, so they go first."""
    found = np.ones(len(columns[0].values), dtype=bool)
    for text, cells in sorted(zip(texts, columns, strict=True), key=lambda pair: pair[1].is_text):
        if found.any():
            found &= _equals(cells, text)
    return found


def _equals(cells: Cells, text: str) -> Flags:
    if not cells.is_text:
        return np.asarray(pc.and_(cells.values.is_null(), not text))
    return np.asarray(pc.equal(pc.ascii_trim_whitespace(cells.values), text).fill_null(not text))


def _filter(cells: Cells, keep: Flags) -> Cells:
    return Cells(cells.values.filter(keep), None if cells.numbers is None else cells.numbers[keep])
