"""A file that is read in passes, each of which holds one piece at a time.

The pieces together are the table that `read_table` gives. Where a late piece shows that the earlier
ones were misread, as by its encoding, the pass starts again; `settled` sees to that.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from uoms.core.errors import InputError
from uoms.core.messages import add_up
from uoms.core.paths import expanded
from uoms.table_io.base.cells import RawTable
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.piecewise import EarlierPieces, NeedsWholeError, RereadError
from uoms.table_io.base.schemas import IdType, Reading
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Expected, Table
from uoms.table_io.formats.columnar import is_arrow
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.data_rows import MOST_RUNS
from uoms.table_io.formats.decoding import plain_text
from uoms.table_io.formats.files import list_parts, reporting_damage, unsupported_format
from uoms.table_io.formats.flux_tables import starts_as_flux
from uoms.table_io.formats.json_text import looks_like_json
from uoms.table_io.pieces.columnar import ArrowPieces, ParquetPieces
from uoms.table_io.pieces.delimited import DelimitedPieces
from uoms.table_io.pieces.json_lines import JsonLinesPieces
from uoms.table_io.pieces.lines import LineBlocks
from uoms.table_io.pieces.sizes import CELL_BYTES, Sizes
from uoms.table_io.pieces.streams import Content, open_unpacked, size_of
from uoms.table_io.types.assembly import assemble

T = TypeVar("T")

_PROBED_BYTES, _HEAD_BYTES = 1 << 16, 1 << 22
_TIGHTEST_PACKING = 1000
_READ_WHOLE = (b"PAR1", b"ARROW1", b"\x93NUMPY", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"```")


def settled(one_pass: Callable[[], T]) -> T:
    """Run a pass over a file's pieces, as often as it takes to read them all alike."""
    while True:
        with suppress(RereadError):
            return one_pass()


class LargeFile:
    """After a whole pass, `rows`, `reading` and `warnings` are those of the whole file."""

    def __init__(
        self, pieces: Iterable[RawTable], context: ReadContext, compression: str | None = None
    ) -> None:
        self._pieces, self._context, self._compression = pieces, context, compression
        self._date_orders: dict[str, list[str]] = {}
        self._id_types: dict[str, IdType] = {}
        self.rows, self.reading, self.warnings = 0, Reading(), list[str]()

    def raw_pieces(self) -> Iterator[RawTable]:
        rows, runs, warnings = 0, _LineRuns(), list[str]()
        first: RawTable | None = None
        for raw in self._pieces:
            first = first or raw
            if raw.names != first.names:
                raise NeedsWholeError
            runs.add(raw, rows)
            rows += raw.shape[0]
            self._context.limits.check_shape(rows, raw.shape[1])
            warnings = add_up([*warnings, *raw.warnings])
            # The first rows are the evidence of the decimal mark.
            piece = replace(raw, warnings=(), spellings=first.columns)
            yield piece.with_reading(compression=self._compression)
        if first is None:
            raise NeedsWholeError
        found = {"lines": runs.found, "compression": self._compression}
        self.rows, self.reading = rows, first.reading.model_copy(update=found)
        self.warnings = add_up(warnings, rows=rows)

    def tables(self, expected: Expected, *, warn_of_all: bool = False) -> Iterator[Table]:
        """Yield typed pieces, indexed by their rows' numbers in the file.

        With `warn_of_all`, unreadable cells are reported in any column, and are never an error.
        """
        earlier, warnings, first = EarlierPieces(self._date_orders), list[str](), None
        for raw in self.raw_pieces():
            if not raw.shape[0]:
                continue
            table = assemble(raw, self._context.options, self._with_id_types(expected), earlier)
            first = first or table.reading
            if table.reading.clock_columns != first.clock_columns:
                raise NeedsWholeError
            self._widen_id_types(table)
            warnings = add_up([*warnings, *table.warnings])
            table.frame.index = pd.RangeIndex(earlier.rows, earlier.rows + len(table.frame))
            earlier.rows += len(table.frame)
            yield replace(table, warnings=())
        if first is None:
            raise NeedsWholeError
        unreadable = [
            found.warning(name, required=name in expected.required and not warn_of_all)
            for name, found in earlier.unreadable.items()
            if found.cells
            and (warn_of_all or name in expected.required or expected.types[name] == "datetime")
        ]
        ids = {**(first.id_types or {}), **self._id_types} or None
        self.reading = first.model_copy(update={"lines": self.reading.lines, "id_types": ids})
        self.warnings = [*self.warnings, *unreadable, *warnings]

    def _with_id_types(self, expected: Expected) -> Expected:
        if expected.reading is None or not self._id_types:
            return expected
        ids = {**(expected.reading.id_types or {}), **self._id_types}
        return replace(expected, reading=expected.reading.model_copy(update={"id_types": ids}))

    def _widen_id_types(self, table: Table) -> None:
        for name, kind in (table.reading.id_types or {}).items():
            if name in table.frame and table.frame[name].notna().any():
                kinds = {kind, self._id_types.get(name, kind)}
                mixed: IdType = "float" if kinds == {"integer", "float"} else "text"
                self._id_types[name] = kind if len(kinds) == 1 else mixed


class _LineRuns:
    def __init__(self) -> None:
        self._runs: list[tuple[int, int]] | None = []

    def add(self, raw: RawTable, first_row: int) -> None:
        if (runs := self._runs) is None or raw.reading.lines is None:
            self._runs = None
            return
        for row, line in raw.reading.lines:
            if not runs or runs[-1][1] - runs[-1][0] != line - row - first_row:
                runs.append((first_row + row, line))
        self._runs = runs if len(runs) <= MOST_RUNS else None

    @property
    def found(self) -> tuple[tuple[int, int], ...] | None:
        return None if self._runs is None else tuple(self._runs)


def open_large(
    source: object,
    options: ReadOptions | None,
    expected: Expected | None,
    limits: SizeLimits,
    least: int,
) -> LargeFile | None:
    """Open a path or a file's bytes if the table's size is over `least`, and it can be cut.

    Anything else gives None, and so does a fault in the opening, which `read_table` will name.
    """
    if not isinstance(source, str | os.PathLike | bytes):
        return None
    context = ReadContext(options or ReadOptions(), expected, limits)
    piece = Sizes.from_environment().piece
    with suppress(InputError), reporting_damage("file"):
        content = source if isinstance(source, bytes) else expanded(Path(os.fsdecode(source)))
        if isinstance(content, Path) and content.is_dir():
            parts = {name: content / name for name in list_parts(content) or ()}
            folder = ParquetPieces(parts, limits, piece)
            return LargeFile(folder, context) if folder.size > least else None
        # Opening a pipe would take its first bytes from the reader.
        if isinstance(content, bytes) or content.is_file():
            return _open_file(content, context, least, piece)
    return None


def _open_file(content: Content, context: ReadContext, least: int, piece: int) -> LargeFile | None:
    if (size := size_of(content)) * _TIGHTEST_PACKING <= least:
        return None
    with open_unpacked(content) as (stream, compression, packed):
        head = stream.read(_HEAD_BYTES if compression else _PROBED_BYTES)
        if compression:
            is_all = len(head) < _HEAD_BYTES
            size = len(head) if is_all else size * len(head) // packed.tell()
        elif head.startswith(b"PAR1") or is_arrow(head):
            columnar = (
                ArrowPieces(content, context.limits, piece)
                if is_arrow(head)
                else ParquetPieces({"": content}, context.limits, piece)
            )
            return LargeFile(columnar, context) if columnar.size > least else None
        cells = sum(head.count(mark, 0, _PROBED_BYTES) for mark in b",;\t|\n")
        swelling = max(1, CELL_BYTES * cells / max(1, min(len(head), _PROBED_BYTES)))
        if size * swelling <= least or not _is_text(head):
            return None
        head += stream.read(_HEAD_BYTES - len(head))
    blocks = LineBlocks(content, context, head, max(1, int(piece / swelling)))
    start = head[:_PROBED_BYTES].decode(blocks.encoding, "ignore").encode().replace(b"\0", b"")
    if starts_as_flux(start := plain_text(start, blocks.encoding)):
        return None
    is_json = looks_like_json(start) and context.options.separator is None
    pieces = JsonLinesPieces(blocks, context) if is_json else DelimitedPieces(blocks, context)
    return LargeFile(pieces, context, compression)


def _is_text(head: bytes) -> bool:
    is_tar = head[257:262] == b"ustar"
    return not (head.startswith(_READ_WHOLE) or is_tar or unsupported_format(head[:512]))
