"""Parquet files, folders of them, and Arrow files, in batches."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import pyarrow as pa

from uoms.table_io.base.cells import RawTable
from uoms.table_io.base.schemas import Format
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.formats.arrow import read_arrow
from uoms.table_io.formats.columnar import require_same_columns, with_partitions
from uoms.table_io.formats.files import reporting_damage
from uoms.table_io.pieces.sizes import CELL_BYTES
from uoms.table_io.pieces.streams import Content, size_of

if TYPE_CHECKING:
    from pyarrow import parquet

_BUFFER_BYTES = 1 << 16
_MOST_ROWS = 1 << 17


class ParquetPieces:
    """`parts` are the files by their names in a folder; a lone file's name is empty."""

    def __init__(self, parts: Mapping[str, Content], limits: SizeLimits, piece: int) -> None:
        self._parts, self._limits, self._piece = parts, limits, piece
        self.size, self._schemas = 0, dict[str, pa.Schema]()
        for name, content in parts.items():
            with _open_parquet(content) as file:
                self.size += _size(file)
                self._schemas[name] = with_partitions(file.schema_arrow.empty_table(), name).schema

    def __iter__(self) -> Iterator[RawTable]:
        is_lone = "" in self._parts
        what = "Parquet file" if is_lone else "Parquet folder"
        return _raw_pieces(self._tables(), "parquet" if is_lone else "arrow", what, self._limits)

    def _tables(self) -> Iterator[pa.Table]:
        first = next(iter(self._schemas.items()))
        for part in self._schemas.items():
            require_same_columns(*part, *first)
        schema = first[1]
        if len(self._parts) > 1:
            schema = pa.unify_schemas([*self._schemas.values()], promote_options="permissive")
        for name, content in self._parts.items():
            with _open_parquet(content) as file:
                rows = self._piece * file.metadata.num_rows // max(1, _size(file))
                for batch in file.iter_batches(max(1, min(rows, _MOST_ROWS)), use_threads=False):
                    table = with_partitions(pa.Table.from_batches([batch], file.schema_arrow), name)
                    yield (
                        table if table.schema == schema else table.select(schema.names).cast(schema)
                    )


class ArrowPieces:
    """A piece is part of one of the file's own batches, which is held whole."""

    def __init__(self, content: Content, limits: SizeLimits, piece: int) -> None:
        self._content, self._limits, self._piece = content, limits, piece
        self.size = size_of(content)

    def __iter__(self) -> Iterator[RawTable]:
        return _raw_pieces(self._tables(), "arrow", "Arrow file", self._limits)

    def _tables(self) -> Iterator[pa.Table]:
        with _native(self._content) as source:
            if source.read_at(6, 0) == b"ARROW1":
                file = pa.ipc.open_file(source)
                batches = map(file.get_batch, range(file.num_record_batches))
            else:
                source.seek(0)
                batches = pa.ipc.open_stream(source)
            for batch in batches:
                size = max(1, batch.nbytes, CELL_BYTES * len(batch) * batch.num_columns)
                step = max(1, self._piece * len(batch) // size)
                for start in range(0, len(batch), step):
                    yield pa.Table.from_batches([batch.slice(start, step)])


def _raw_pieces(
    tables: Iterator[pa.Table], kind: Format, what: str, limits: SizeLimits
) -> Iterator[RawTable]:
    total = 0
    while True:
        with reporting_damage(what):
            if (table := next(tables, None)) is None:
                return
            if limits is not LOCAL_LIMITS:
                limits.check_unpacked(total := total + table.nbytes)
            raw = read_arrow(table, kind)
        yield raw


def _native(content: Content) -> pa.NativeFile:
    if isinstance(content, bytes):
        return pa.BufferReader(content)
    # Arrow cannot open a name that is not Unicode.
    return pa.PythonFile(content.open("rb"), "r")


@contextmanager
def _open_parquet(content: Content) -> Iterator["parquet.ParquetFile"]:
    from pyarrow import parquet

    with closing(_native(content)) as source:
        # With a buffer, a row group is read page by page, however large it is.
        yield parquet.ParquetFile(
            source, coerce_int96_timestamp_unit="us", buffer_size=_BUFFER_BYTES, pre_buffer=False
        )


def _size(file: "parquet.ParquetFile") -> int:
    found = file.metadata
    stored = sum(found.row_group(i).total_byte_size for i in range(found.num_row_groups))
    return int(max(stored, CELL_BYTES * found.num_rows * found.num_columns))
