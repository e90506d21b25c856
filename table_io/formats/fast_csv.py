"""The fast path through a large, regular CSV.

The general reader takes the first lines, which settle the dialect and show what each column holds.
Arrow then parses numbers and ISO times straight from the file, with no copy of it in memory.
Whatever the general reader would treat specially makes this one give up, so both give one table.
"""

import codecs
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from uoms.core.errors import InputError
from uoms.table_io.base.arrays import Flags
from uoms.table_io.base.cells import Cells, RawTable
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.data_rows import Body, apply_layout
from uoms.table_io.formats.decoding import decode
from uoms.table_io.formats.delimited import Dialect, find_dialect, read_body
from uoms.table_io.formats.fast_csv_columns import ARROW_TYPES, NULLS, Mode, choose_modes, finish
from uoms.table_io.formats.json_text import looks_like_json

HEAD_BYTES = 1 << 18
_LONGEST_HEAD = 1 << 26
_BLOCK_BYTES = 1 << 20
# In a parsed cell, these are signs of a stray quote, another line end, or damage.
_SUSPECT = b'"\n\r\0\x1a'


def try_fast_csv(stream: pa.NativeFile, context: ReadContext) -> RawTable | None:
    """Read raw columns from UTF-8 text, or return None if it needs the general reader."""
    try:
        return _read(stream, context)
    except (InputError, pa.ArrowInvalid):
        return None  # The general reader names the fault, or gets round it.


def _read(stream: pa.NativeFile, context: ReadContext) -> RawTable | None:
    if not (lines := _first_lines(stream, context.head_rows)):
        return None
    data = b"".join(lines)
    text = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    if decode(data).text != text or looks_like_json(text):
        return None
    dialect, body = find_dialect(text, context)
    if dialect.separator == " " or _may_be_too_large(stream, dialect.width, context.limits):
        return None
    sample = read_body(body, dialect, context.limits)
    head = apply_layout(dialect.layout, sample, dialect.reading, context.expected)
    block = max(_BLOCK_BYTES, 500 * len(data) // len(lines))
    if head.warnings != dialect.layout.warnings or _ends_inside_quotes(stream, block):
        return None

    mark, modes = choose_modes(head, sample.columns, context)
    stream.seek(start := sum(map(len, lines[: dialect.layout.data_line - 1])))
    parsed = _parse(stream, dialect, modes, mark, block)
    if (empty := _empty_rows(list(parsed.values()))).any():
        # A blank line is skipped and a row of NA is kept, but by now they look alike.
        if empty.sum() != _count_blank_lines(stream, start):
            return None
        parsed = {index: parsed.pop(index).filter(~empty) for index in list(parsed)}
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        # Popping frees each parsed column as soon as its copy is made.
        columns = list(pool.map(lambda i: finish(parsed.pop(i), modes[i]), range(len(modes))))
    if any(map(_is_suspect, columns)) or _has_comments(columns[0]):
        return None
    whole = Body(columns, dialect.layout.data_line + np.flatnonzero(~empty))
    raw = apply_layout(dialect.layout, whole, dialect.reading, context.expected)
    return replace(raw, spellings=head.columns)


def _first_lines(stream: pa.NativeFile, count: int) -> list[bytes]:
    """At least `count` lines that are not blank; none if they are the whole file, or not text."""
    size = HEAD_BYTES
    while size < min(stream.size(), _LONGEST_HEAD):
        if b"\0" in (data := stream.read_at(size, 0)):
            break
        lines = [line + b"\n" for line in data.split(b"\n")[:-1]]
        if sum(not line.isspace() for line in lines) >= count:
            return lines
        size *= 2
    return []


def _may_be_too_large(stream: pa.NativeFile, width: int, limits: SizeLimits) -> bool:
    if limits.cells is None or stream.size() < 2 * limits.cells:
        return False
    stream.seek(0)
    lines = sum(block.count(b"\n") for block in iter(lambda: stream.read(_BLOCK_BYTES), b""))
    return bool(lines * width > 2 * limits.cells)


def _ends_inside_quotes(stream: pa.NativeFile, reach: int) -> bool:
    """Whether the end of the file cuts a quote off, which Arrow would take as closed."""
    stream.seek(max(0, stream.size() - reach))
    return bool(stream.read().rstrip().rpartition(b"\n")[2].count(b'"') % 2)


def _parse(
    stream: pa.NativeFile, dialect: Dialect, modes: list[Mode], mark: str, block: int
) -> dict[int, pa.ChunkedArray]:
    types = {str(index): ARROW_TYPES[mode] for index, mode in enumerate(modes)}
    table = arrow_csv.read_csv(
        stream,
        arrow_csv.ReadOptions(column_names=list(types), block_size=block),
        arrow_csv.ParseOptions(delimiter=dialect.separator, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(
            column_types=types, strings_can_be_null=True, null_values=NULLS, decimal_point=mark
        ),
    )
    return dict(enumerate(table.columns))


def _count_blank_lines(stream: pa.NativeFile, start: int) -> int:
    stream.seek(start)
    count, rest = 0, b""
    while block := stream.read(_BLOCK_BYTES):
        *lines, rest = (rest + block).split(b"\n")
        count += lines.count(b"") + lines.count(b"\r")
    return count


def _empty_rows(columns: list[pa.ChunkedArray]) -> Flags:
    textual = (ARROW_TYPES["text"], ARROW_TYPES["words"])
    empty = np.ones(len(columns[0]), dtype=bool)
    for column in sorted(columns, key=lambda column: (column.type in textual, column.null_count)):
        if column.type in textual:
            blank = pc.ascii_is_space(column.cast(pa.string())).fill_null(True)
        else:
            blank = column.is_null()
        empty &= blank.to_numpy()
        if not empty.any():
            break
    return empty


def _distinct_text(cells: Cells) -> pa.Array:
    return cells.values if cells.encoded is None else cells.encoded.dictionary


def _is_suspect(cells: Cells) -> bool:
    if not cells.is_text:
        return False
    data = _distinct_text(cells).buffers()[2].to_pybytes()
    return any(byte in data for byte in _SUSPECT)


def _has_comments(first: Cells) -> bool:
    return first.is_text and bool(pc.any(pc.starts_with(_distinct_text(first), "#")).as_py())
