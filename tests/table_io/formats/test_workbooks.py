"""OpenDocument and Excel 97 files are built here by hand: no library that we use writes them."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import openpyxl
import pytest

from uoms.core.errors import InputError
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table

VALUES = {
    "when": [datetime(2024, 3, 1) + timedelta(minutes=50 * row) for row in range(4)],
    "débit": [1.234, 2.0, -3.5, 1e-7],
    "site": ["Köln", "Oslo"] * 2,
    "on": [True, False] * 2,
}
GRID = [["Pump report"], list(VALUES), *zip(*VALUES.values(), strict=True)]


def ods_cell(value):
    if isinstance(value, str):
        typed = f'"string" office:string-value="{value}"'
    elif isinstance(value, bool):
        typed = f'"boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, datetime):
        typed = f'"date" office:date-value="{value.isoformat()}"'
    else:
        typed = f'"float" office:value="{value}"'
    return f"<table:table-cell office:value-type={typed}/>"


def ods(grid):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    rows = "".join(f"<table:table-row>{''.join(map(ods_cell, r))}</table:table-row>" for r in grid)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Log">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def record(kind, data=b""):
    return struct.pack("<HH", kind, len(data)) + data


def xls_cell(row, column, value):
    place = struct.pack("<HHH", row, column, isinstance(value, datetime))
    if isinstance(value, str):
        return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
    if isinstance(value, bool):
        return record(0x205, place + bytes([value, 0]))
    if isinstance(value, datetime):
        value = (value - datetime(1899, 12, 30)) / timedelta(days=1)
    return record(0x203, place + struct.pack("<d", value))


def xls(grid):
    """A BIFF8 stream with two cell styles, general and date, in a compound file."""
    book, sheet = (record(0x809, struct.pack("<HH12x", 0x600, part)) for part in (5, 16))
    book += b"".join(record(0xE0, struct.pack("<HH16x", 0, style)) for style in (0, 22))
    name, end = b"\0\0\3\0Log", record(0x0A)
    book += record(0x85, struct.pack("<I", len(book) + 8 + len(name) + len(end)) + name) + end
    cells = (xls_cell(r, c, value) for r, row in enumerate(grid) for c, value in enumerate(row))
    return compound_file((book + sheet + b"".join(cells) + end).ljust(4096, b"\0"))


def compound_file(stream, name="Workbook"):
    """Sector 0 is the allocation table, sector 1 the directory, and 2 to 9 the stream."""
    free, last, table = -1, -2, -3

    def entry(name, kind, child, start, size):
        title = name.encode("utf-16-le")
        fields = (title, len(title) + 2, kind, 1, free, free, child, start, size)
        return struct.pack("<64sHBBiii36xiQ", *fields)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i109i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, last, 0, last, 0, 0, *[free] * 108
    )
    chains = struct.pack("<128i", table, last, *range(3, 10), last, *[free] * 118)
    directory = entry("Root Entry", 5, 1, last, 0) + entry(name, 2, free, 2, len(stream))
    return header + chains + directory.ljust(512, b"\0") + stream


def xlsx(grid, **stray_cells):
    book = openpyxl.Workbook()
    for row in grid:
        book.active.append(row)
    for place, value in stray_cells.items():
        book.active[place] = value
    book.create_sheet("Copy").append(["flow"])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("write", [ods, xls, xlsx])
def test_every_kind_of_workbook_gives_the_same_table(write):
    table = read_table(write(GRID))
    assert table.frame.to_dict("list") == VALUES
    assert list(table.types.values()) == ["datetime", "numeric", "categorical", "boolean"]
    model = Expected(table.types, ("débit", "site", "on"), table.reading)
    assert read_table(write(GRID[1:3]), expected=model).frame.equals(table.frame[:1])


@pytest.mark.parametrize("write", [ods, xls, xlsx])
def test_a_cut_off_workbook_is_refused(write):
    with pytest.raises(InputError, match="damaged or cut off"):
        read_table(write(GRID)[:1_000])


@pytest.mark.parametrize("place", ["A8", "H900"])
def test_a_remark_below_the_table_is_neither_a_row_nor_a_column(place):
    table = read_table(xlsx(GRID, **{place: "checked"}))
    assert table.frame.to_dict("list") == VALUES
    assert "notes below the table" in table.warnings[-1]


def test_a_sheet_that_spans_too_many_cells_is_refused_with_that_cause():
    data = xlsx(GRID, XFD1048576="x")
    with pytest.raises(InputError, match=r'Sheet "Sheet" spans 17,179,869,184 cells.*stray cells'):
        read_table(data)
    assert list(read_table(data, ReadOptions(sheet="Copy")).frame) == ["flow"]


def test_a_workbook_with_a_password_is_refused_with_that_cause():
    with pytest.raises(InputError, match="has a password"):
        read_table(compound_file(bytes(range(256)) * 16, "EncryptedPackage"))
