"""JSON Lines in pieces: one object a line."""

from collections.abc import Iterator

from uoms.core.errors import InputError
from uoms.core.messages import Counted
from uoms.table_io.base.cells import RawTable, from_values
from uoms.table_io.base.names import tidy_name
from uoms.table_io.base.piecewise import NeedsWholeError, RereadError
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.files import reporting_damage
from uoms.table_io.formats.in_memory import ABSENT_KEY, read_object
from uoms.table_io.formats.json_series import read_series
from uoms.table_io.formats.json_text import read_documents
from uoms.table_io.pieces.lines import LineBlocks


class JsonLinesPieces:
    def __init__(self, blocks: LineBlocks, context: ReadContext) -> None:
        self._blocks, self._context = blocks, context
        self._names: dict[str, None] = {}

    def __iter__(self) -> Iterator[RawTable]:
        line, expected = 1, self._context.expected
        for text in self._blocks:
            if not (records := self._records(text, line)):
                line += text.count(b"\n")
                continue
            with reporting_damage("text file"):
                raw = read_object(records, expected)
            own = dict(zip(map(tidy_name, raw.names or ()), raw.columns, strict=True))
            if len(own) < len(raw.columns):
                raise NeedsWholeError
            known, self._names = len(self._names), self._names | dict.fromkeys(own)
            if line > 1 and len(self._names) > known:
                raise RereadError
            lacking = [n for n in (expected.required if expected else ()) if n not in own]
            if line == 1 and not self._names.keys() >= set(lacking):
                raise NeedsWholeError
            absent = [Counted.of(ABSENT_KEY, len(records), name=n, rows=0) for n in lacking]
            empty = from_values([None] * len(records))
            raw = RawTable(
                list(self._names),
                [own.get(name, empty) for name in self._names],
                warnings=(*self._blocks.warnings, *raw.warnings, *absent),
            )
            line += text.count(b"\n")
            yield raw.with_reading(format="jsonl", encoding=self._blocks.encoding)

    def _records(self, text: bytes, line: int) -> list[object]:
        """One document that spans the lines, or a monitoring system's series, is read whole."""
        self._context.limits.check_nesting(text)
        try:
            with reporting_damage("text file"):
                records = read_documents(text.decode(), line)
        except InputError:
            if line == 1:
                raise NeedsWholeError from None
            raise
        if not all(isinstance(each, dict) for each in records):
            raise NeedsWholeError
        if line == 1 and (len(records) < 2 or read_series(records)):
            raise NeedsWholeError
        return records
