"""A CSV in pieces. They are cut between two records, and read as the whole file would be."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa

from uoms.core.messages import Counted
from uoms.table_io.base.arrays import Flags, Indices
from uoms.table_io.base.cells import Cells, RawTable
from uoms.table_io.base.piecewise import NeedsWholeError, RereadError
from uoms.table_io.formats import totals
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.data_rows import TOTALS, Body, find_records, named_table, used_columns
from uoms.table_io.formats.delimited import Dialect, find_dialect, read_body
from uoms.table_io.formats.files import reporting_damage
from uoms.table_io.formats.separators import squeeze_spaces
from uoms.table_io.pieces.lines import LONGEST_RECORD, LineBlocks

_LINES_TRIED, _LEAST_LINES = 100, 50
_REPORT_BYTES = 1 << 27
_FILLED = re.compile(rb"[0-9A-Za-z\x80-\xff]")


class DelimitedPieces:
    def __init__(self, blocks: LineBlocks, context: ReadContext) -> None:
        self._blocks, self._context = blocks, context
        self._used: list[int] = []
        self._totals: Indices | None = None
        """The lines of a report's totals, once a pass has looked for them."""

    def __iter__(self) -> Iterator[RawTable]:
        context, report = self._context, _Report() if self._totals is None else None
        dialect, texts = self._texts()
        line = dialect.layout.data_line
        for number, (text, ends) in enumerate(_pieces(texts, dialect)):
            layout = replace(dialect.layout, data_line=line)
            line += text.count(b"\n")
            with reporting_damage("text file"):
                body = read_body(text, replace(dialect, layout=layout), context.limits, ends=ends)
                keep, warnings = find_records(layout, body, ends=ends)
            if report is not None:
                report.add(body, keep)
            if len(found := self._find_totals(body, keep, ends=ends)):
                keep[found] = False
                warnings.append(Counted.of(TOTALS, len(found)))
            before = self._used
            self._used = used_columns(layout, body, keep, context.expected, before)
            if number and self._used != before:
                raise RereadError
            body = body._replace(warnings=(*self._blocks.warnings, *warnings))
            raw = named_table(layout, body, keep, self._used, dialect.reading)
            yield raw.with_reading(encoding=self._blocks.encoding)
        if report is not None:
            self._totals = report.totals()
            if len(self._totals):
                raise RereadError

    def _find_totals(self, body: Body, keep: Flags, *, ends: bool) -> Indices:
        if self._totals is not None and len(self._totals):
            return np.flatnonzero(np.isin(body.lines, self._totals))
        rows = np.flatnonzero(keep)
        return rows[-1:] if ends and totals.ends_in_a_total(body.columns, rows) else rows[:0]

    def _texts(self) -> tuple[Dialect, Iterator[bytes]]:
        """Give the dialect, and the text from the first data row on."""
        blocks, head = iter(self._blocks), b""
        for block in blocks:
            if len(head := head + block) > LONGEST_RECORD:
                raise NeedsWholeError
            if head.count(b"\n") - 2 * head.count(b"\n\n") > 2 * self._context.head_rows:
                break
        with reporting_damage("text file"):
            dialect, body = find_dialect(head, self._context)
        if dialect.separator == " ":
            header = head[: head.find(b"\n") + 1]
            blocks = (squeeze_spaces(header + each).partition(b"\n")[2] for each in blocks)
        return dialect, chain([body], blocks)


class _Report:
    """The first columns of a table that is short enough to have its sums checked."""

    def __init__(self) -> None:
        self._bodies: list[Body] = []
        self._rows = self._bytes = 0

    def add(self, body: Body, keep: Flags) -> None:
        probed = body.columns[: totals.PROBED_COLUMNS]
        self._rows += int(keep.sum())
        self._bytes += sum(cells.values.nbytes for cells in probed)
        if self._rows > totals.MOST_ROWS or self._bytes > _REPORT_BYTES:
            self._bodies.clear()
        else:
            columns = [Cells(cells.values.filter(keep)) for cells in probed]
            self._bodies.append(Body(columns, body.lines[keep]))

    def totals(self) -> Indices:
        if not self._bodies:
            return np.empty(0, np.intp)
        lines = np.concatenate([body.lines for body in self._bodies])
        parts = zip(*(body.columns for body in self._bodies), strict=True)
        columns = [Cells(pa.concat_arrays([cells.values for cells in each])) for each in parts]
        return lines[totals.find_totals(columns, np.arange(len(lines)))]


def _pieces(texts: Iterator[bytes], dialect: Dialect) -> Iterator[tuple[bytes, bool]]:
    """Yield whole records, and whether they end the file. The last piece is never a short one."""
    ready, rest = b"", b""
    for text in texts:
        rest += text
        if (end := _cut(rest, dialect)) and rest.count(b"\n", 0, end) >= _LEAST_LINES:
            if ready:
                yield ready, False
            ready, rest = rest[:end], rest[end:]
        elif len(rest) > LONGEST_RECORD:
            # A quote that is never closed, which the reader will name.
            yield from [(ready, False)] if ready else ()
            ready, rest = rest[: end or None], rest[end or len(rest) :]
    yield ready + rest, True


def _cut(text: bytes, dialect: Dialect) -> int:
    """Find the end of a record. Notes, empty rows and headers need the lines around them."""
    separator, layout = dialect.separator.encode(), dialect.layout
    headers = [row.cells[0].encode() for row in (layout.header, layout.units) if row]

    def is_plain(line: bytes) -> bool:
        first = line.partition(separator)[0].strip(b' "')
        is_full = line.count(separator) >= dialect.width - 1 and _FILLED.search(line)
        return bool(is_full and first not in headers and not first.startswith((b"#", b"$")))

    end = last = text.rfind(b"\n") + 1
    follows = False
    for _ in range(_LINES_TRIED):
        start = text.rfind(b"\n", 0, max(end - 1, 0)) + 1
        if (plain := is_plain(text[start:end])) and follows:
            break
        end, follows = start, plain
    else:
        end = last
    if b'"' not in text:
        return end
    field = rb' *+(?:"(?:[^"]++|"")*+"|(?!"))[^%s\n]*+' % re.escape(separator)
    records = rb'(?:[^"\n]*+\n|%s(?:%s%s)*+\n)*+' % (field, re.escape(separator), field)
    return found.end() if (found := re.compile(records).match(text, 0, end)) else 0
