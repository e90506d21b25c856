"""CSV and its relatives. Arrow reads a regular file; Python's csv reads or explains the rest."""

import csv
import io
import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from uoms.core.errors import InputError
from uoms.core.messages import Counted
from uoms.table_io.base.cells import Cells, RawTable, from_arrow
from uoms.table_io.base.missing_values import MISSING
from uoms.table_io.base.schemas import Reading
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.closing_notes import MOST_NOTES
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.data_rows import EMPTY_ROWS, Body, apply_layout
from uoms.table_io.formats.header import HeaderLayout, find_layout
from uoms.table_io.formats.rows import Row, is_value
from uoms.table_io.formats.separators import (
    NO_SEPARATOR,
    find_separator,
    head_rows,
    squeeze_spaces,
    usual_width,
)

_NOTES = "{count} lines of notes were skipped, from line {line}."
_DECLARATION = re.compile(rb'"?sep=([ -~\t])"?[;,\t]*(?=\n|$)', re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """What a text file's first lines say about the rest."""

    separator: str
    width: int
    layout: HeaderLayout

    @property
    def reading(self) -> Reading:
        separator = None if self.separator == NO_SEPARATOR else self.separator
        return Reading(format="csv", separator=separator)


def read_delimited(text: bytes, context: ReadContext) -> RawTable:
    """Read raw columns from UTF-8 text with plain line ends."""
    dialect, rest = find_dialect(text, context)
    body = read_body(rest, dialect, context.limits)
    return apply_layout(dialect.layout, body, dialect.reading, context.expected)


def find_dialect(text: bytes, context: ReadContext) -> tuple[Dialect, bytes]:
    """The dialect, and the text from the first data row on."""
    separator, expected, count = context.options.separator, context.expected, context.head_rows
    if declared := _DECLARATION.match(text):
        separator = separator or declared[1].decode()
        text = text[declared.end() :]
    separator = separator or find_separator(_first_lines(text, count), expected)
    if separator == " ":
        text = squeeze_spaces(text)
    lines = _first_lines(text, count)
    rows = head_rows(lines, separator)
    layout = _uncomment(find_layout(rows, context.options.header_line, expected), separator)
    width = _width(layout, [row for row in rows if row.line >= layout.data_line])
    body = text[len("".join(lines[: layout.data_line - 1]).encode()) :]
    return Dialect(separator, width, layout), body


def read_body(body: bytes, dialect: Dialect, limits: SizeLimits, *, ends: bool = True) -> Body:
    """Read the text below the header into columns of text. Unless it `ends`, records follow."""
    _check_size(body, dialect.width, limits)
    if (columns := _read_regular(body, dialect.separator, dialect.width)) is None:
        return _read_irregular(body, dialect, ends=ends)
    lines = np.arange(len(columns[0].values))
    if body.startswith(b"\n") or b"\n\n" in body:
        lines = np.flatnonzero([line != b"\n" for line in io.BytesIO(body)])
    return Body(columns, dialect.layout.data_line + lines)


def _first_lines(text: bytes, count: int) -> list[str]:
    """The first `count` lines that are not blank, and the blank ones among them."""
    lines = []
    for line in islice(io.BytesIO(text), 1_000_000):
        lines.append(line.decode())
        count -= not line.isspace()
        if count <= 0:
            break
    return lines


def _uncomment(layout: HeaderLayout, separator: str) -> HeaderLayout:
    """Strip the comment mark from a header, as NumPy writes one."""
    if layout.header is None:
        return layout
    first, *rest = layout.header.cells
    if first == "#" and separator == " ":
        return replace(layout, header=Row(layout.header.line, rest))
    return replace(layout, header=Row(layout.header.line, [first.removeprefix("# "), *rest]))


def _width(layout: HeaderLayout, data: list[Row]) -> int:
    width = usual_width(data)
    if layout.header is None:
        return width
    names = layout.header.cells
    named = max((index + 1 for index, name in enumerate(names) if name), default=1)
    # The header or the rows may end in a separator that the other lacks.
    if width > len(names) and any(any(row.cells[len(names) :]) for row in data):
        return len(names)
    return max(width, named)


def _check_size(body: bytes, width: int, limits: SizeLimits) -> None:
    """Refuse what is far too large before parsing it.

    Empty rows and columns will be dropped, so the exact check has to follow the parse.
    """
    if limits.columns is not None and width > 2 * limits.columns:
        limits.check_shape(0, width)
    if limits.cells is None or len(body) < limits.cells:
        return
    rows = body.count(b"\n")
    # A quoted cell may hold line breaks.
    if rows * width > 2 * limits.cells and b'"' not in body and b"\n\n" not in body:
        limits.check_shape(rows, width)


def _read_regular(body: bytes, separator: str, width: int) -> list[Cells] | None:
    quoted = b'"' in body
    if quoted and (
        body.count(b'"') % 2 or (separator != " " and f'{separator} "'.encode() in body)
    ):
        return None
    if body.startswith(b"#") or b"\n#" in body:
        return None
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, block_size=16 << 20),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                strings_can_be_null=True,
                null_values=[""],
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets a stray quote swallow the lines after it without complaint.
    if quoted and table.num_rows != body.rstrip(b"\n").count(b"\n") + 1:
        return None
    return [from_arrow(column) for column in table.columns]


def _read_irregular(body: bytes, dialect: Dialect, *, ends: bool) -> Body:
    separator, width, layout = dialect.separator, dialect.width, dialect.layout
    text = body.decode()
    if separator != " ":
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=True
    )
    records: list[list[str]] = []
    lines: list[int] = []
    notes: list[Row] = []
    emptied_at: list[int] = []
    footer: Row | None = None
    line = layout.data_line
    # LabVIEW always names a last column for comments, and writes its cell only if there is one.
    names = layout.header.cells if layout.header else [""]
    has_remarks = (names[0], names[-1]) == ("X_Value", "Comment")
    try:
        for cells in reader:
            row, line = Row(line, cells), layout.data_line + reader.line_num
            if not "".join(cells).strip() and (width > 1 or cells != [""]):
                emptied_at += [len(records)] * (len(cells) > 1)
                continue
            if has_remarks and len(cells) == width - 1:
                cells.append("")
            if _is_comment(cells, width, records):
                notes.append(row)
            elif len(cells) >= width and not "".join(cells[width:]).strip():
                if footer:
                    raise _ragged(footer, width, layout)
                records.append(cells[:width])
                lines.append(row.line)
            elif records and (
                _is_footer(row, records[-1])
                or (len(notes) < MOST_NOTES and (footer or _is_apart(row, lines)))
            ):
                footer = footer or row
                notes.append(row)
            else:
                raise _ragged(row, width, layout)
    except csv.Error as error:
        raise InputError(
            f"Line {line} has a quote that is not closed properly ({error}). The file may be cut "
            'off. Close the quote, and write a quote inside a cell as "".'
        ) from None
    if footer and not ends:
        raise _ragged(footer, width, layout)
    columns = list(zip(*records, strict=True)) or [()] * width
    warnings = [Counted.of(_NOTES, len(notes), line=row.line) for row in notes[:1]]
    if gaps := sum(0 < place < len(records) for place in emptied_at):
        warnings.append(Counted.of(EMPTY_ROWS, gaps))
    texts = [Cells(pa.array([cell or None for cell in column], pa.string())) for column in columns]
    return Body(texts, np.array(lines, np.intp), tuple(warnings))


def _is_comment(cells: list[str], width: int, records: list[list[str]]) -> bool:
    """Whether a line is a comment. A record can start with # too, as #N/A and ticket #12 do."""
    if cells[0].startswith("# ") and records and is_value(records[-1][0]):
        return True
    # WinCC ends a log with a short line that starts with $RT_COUNT$.
    is_marked = cells[0].startswith(("#", "$RT_"))
    return is_marked and len(cells) != width and cells[0].lower() not in MISSING


def _is_footer(row: Row, record: list[str]) -> bool:
    """Whether a row is a sentence under the table, and not a record cut off in its first cell."""
    first = row.cells[0].strip()
    if row.filled > 1 or is_value(first) or not re.search(r"[^\W\d]{3}", first):
        return False
    return is_value(record[0].strip()) or first.count(" ") > record[0].strip().count(" ") + 1


def _is_apart(row: Row, lines: list[int]) -> bool:
    """Whether a row that starts with a word is the first to follow a blank line."""
    are_adjacent = len(lines) > 1 and lines[-1] - lines[0] == len(lines) - 1
    return are_adjacent and row.line > lines[-1] + 1 and not is_value(row.cells[0].strip())


def _ragged(row: Row, width: int, layout: HeaderLayout) -> InputError:
    count = "1 cell" if len(row.cells) == 1 else f"{len(row.cells)} cells"
    others = "the header has" if layout.header else "the other lines have"
    advice = (
        "The file may be cut off. Complete or remove the line"
        if len(row.cells) < width
        else "Put quotes round cells that hold the separator"
    )
    return InputError(
        f"Line {row.line} has {count}, but {others} {width}. "
        f"{advice}, or set separator or header_line."
    )
