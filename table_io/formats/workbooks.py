"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from uoms.core.errors import InputError
from uoms.table_io.base.cells import RawTable, cell_text, from_values
from uoms.table_io.base.names import listing
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.table import Expected, training_reading
from uoms.table_io.formats.context import HEAD_ROWS, ReadContext
from uoms.table_io.formats.data_rows import Body, apply_layout
from uoms.table_io.formats.header import find_layout
from uoms.table_io.formats.rows import Row

_COVER_SHEET_ROWS = 20
_PER_CENT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]{0,40}%|value-type="percentage"')
_STYLE_BYTES = 1 << 20
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def read_workbook(data: bytes, context: ReadContext) -> RawTable:
    options, expected = context.options, context.expected
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        if not isinstance(error, PasswordError) and _ENCRYPTED not in data:
            raise
        raise InputError("The workbook has a password. Save a copy without one.") from None
    if options.sheet is None:
        sheet, notes = _likely_sheet(workbook, expected)
    else:
        sheet, notes = _given_sheet(workbook, options.sheet), ()
    context.limits.check_shape(sheet.height - HEAD_ROWS, sheet.width)
    grid = sheet.to_python()
    first_line = (sheet.start or (0, 0))[0] + 1
    texts = (
        Row(line, [(cell_text(cell) or "").strip() for cell in cells])
        for line, cells in enumerate(grid, first_line)
    )
    rows = list(islice((row for row in texts if row.filled), context.head_rows))
    layout = find_layout(rows, options.header_line, expected)
    start = layout.data_line - first_line
    if layout.header and not layout.units:
        # A line break inside a cell takes a line of a text file, but no row of a sheet.
        start = layout.header.line + 1 - first_line
    _fill_merged_cells(sheet, grid, start)
    columns = [
        from_values([None if row[index] == "" else row[index] for row in grid[start:]])
        for index in range(len(grid[0]))
    ]
    layout = replace(layout, warnings=(*notes, *layout.warnings))
    body = Body(columns, first_line + np.arange(start, len(grid)))
    raw = apply_layout(layout, body, Reading(format="excel", sheet=sheet.name), expected)
    return replace(raw, shows_percentages=expected is not None and _shows_percentages(data))


def _shows_percentages(data: bytes) -> bool:
    """Look for the format in the styles, since calamine does not say which cells have it."""
    if not zipfile.is_zipfile(file := io.BytesIO(data)):
        return False
    with zipfile.ZipFile(file) as parts:
        styled = (name for name in parts.namelist() if name.endswith(("styles.xml", "content.xml")))
        return any(_PER_CENT.search(parts.open(name).read(_STYLE_BYTES)) for name in styled)


def _fill_merged_cells(sheet: CalamineSheet, grid: list[list[Any]], first_data_row: int) -> None:
    """A cell that is merged downwards shows its value for each of those rows."""
    top, left = sheet.start or (0, 0)
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if first_data_row <= first - top < len(grid) and 0 <= column - left < len(grid[0]):
            for row in grid[first - top + 1 : last - top + 1]:
                # A record may be two rows high all across.
                if any(cell != "" for cell in row):
                    row[column - left] = grid[first - top][column - left]


def _is_prose(sheet: CalamineSheet) -> bool:
    if sheet.width > 1:
        return False
    cells = [cell for (cell,) in sheet.to_python(nrows=_COVER_SHEET_ROWS) if cell != ""]
    return 2 * sum(isinstance(cell, str) and cell.count(" ") > 2 for cell in cells) > len(cells)


def _sheet(workbook: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return workbook.get_sheet_by_name(name)
    except CalamineError as error:
        if not (limit := re.search(r"Cell limit exceeded \((\d+)\D+(\d+)", str(error))):
            raise
        raise InputError(
            f'Sheet "{name}" spans {int(limit[1]):,} cells from its first filled cell to its last, '
            f"and the limit is {int(limit[2]):,}. Clear any stray cells far from the table "
            "(Ctrl+End finds the last), save the table as CSV, or set sheet to another."
        ) from None


def _given_sheet(workbook: CalamineWorkbook, wanted: str) -> CalamineSheet:
    names = workbook.sheet_names
    if wanted in names:
        return _sheet(workbook, wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return _sheet(workbook, names[int(wanted) - 1])
    raise InputError(
        f'The workbook has no sheet "{wanted}". Set sheet to one of: {listing(names)}.'
    )


def _likely_sheet(
    workbook: CalamineWorkbook, expected: Expected | None
) -> tuple[CalamineSheet, tuple[str, ...]]:
    shown = (s for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible)
    visible = [s.name for s in shown if s.typ == SheetTypeEnum.WorkSheet]
    sheets = [sheet for name in visible if (sheet := _sheet(workbook, name)).height]
    if not sheets:
        raise InputError("The workbook is empty. Give a sheet with one record a row.")
    trained_on = training_reading(expected).sheet
    sheet = max(
        sheets,
        key=lambda s: (s.name == trained_on, not _is_prose(s), min(s.height, _COVER_SHEET_ROWS)),
    )
    if len(sheets) == 1:
        return sheet, ()
    others = listing([other.name for other in sheets if other is not sheet])
    return sheet, (f'Sheet "{sheet.name}" was read. Set sheet to read another: {others}.',)
