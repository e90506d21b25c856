"""InfluxDB's CSV: several tables in a row, each with a header and annotations of its own."""

import csv
import io
import re

import numpy as np
import pyarrow as pa

from uoms.core.errors import InputError
from uoms.table_io.base.cells import Cells, RawTable
from uoms.table_io.base.schemas import Reading
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.data_rows import Body, apply_layout
from uoms.table_io.formats.header import HeaderLayout
from uoms.table_io.formats.rows import Row

_FIRST_NAMES = ["", "result", "table"]
_START = re.compile(rb"(?:#[a-z]+,.*\n){0,5},result,table,")


def starts_as_flux(text: bytes) -> bool:
    return _START.match(text) is not None


def has_flux_tables(text: bytes) -> bool:
    """Whether there are several. One alone is a CSV like any other."""
    first = _START.match(text)
    return first is not None and text.find(b"\n,result,table,", first.end()) > 0


def read_flux_tables(text: bytes, context: ReadContext) -> RawTable:
    """Join the tables by their columns' names, which differ where their tags do."""
    columns: dict[str, list[str | None]] = {}
    headers: list[Row] = []
    lines: list[int] = []
    reader = csv.reader(io.StringIO(text.decode()), strict=True)
    for cells in reader:
        if cells[:3] == _FIRST_NAMES:
            headers.append(Row(reader.line_num, cells))
            context.limits.check_shape(len(lines), len({*columns, *cells}))
            columns |= {name: [None] * len(lines) for name in cells if name not in columns}
        elif any(cells) and not cells[0].startswith("#"):
            if len(cells) != len(names := headers[-1].cells):
                raise InputError(
                    f"Line {reader.line_num} has {len(cells)} cells, but the header above it has "
                    f"{len(names)}. The file may be cut off. Complete or remove the line."
                )
            context.limits.check_shape(len(lines), len(columns))
            record = dict(zip(names, cells, strict=True))
            for name, column in columns.items():
                column.append(record.get(name) or None)
            lines.append(reader.line_num)
    layout = HeaderLayout(Row(headers[0].line, list(columns)), None, headers[0].line + 1)
    texts = [Cells(pa.array(column, pa.string())) for column in columns.values()]
    body = Body(texts, np.array(lines, np.intp))
    return apply_layout(layout, body, Reading(format="csv", separator=","), context.expected)
