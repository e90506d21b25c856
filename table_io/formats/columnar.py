"""Parquet and Arrow files, and the folders of parts that Spark and its like write."""

import io
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from urllib.parse import unquote

import pyarrow as pa

from uoms.core.errors import InputError
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.arrow import ROW_LABELS, write_arrow

_BATCH_ROWS = 1 << 16
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or data[4:5] == b"\x15")


def is_arrow(data: bytes) -> bool:
    return data.startswith((b"ARROW1\0", b"\xff\xff\xff\xff"))


def parquet_table(data: bytes, limits: SizeLimits) -> pa.Table:
    from pyarrow import parquet

    # In nanoseconds, the 9999-12-31 of a warehouse's old timestamps would wrap round to 1816.
    file = parquet.ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit="us")
    labels = sum(name.startswith(ROW_LABELS) for name in file.schema_arrow.names)
    limits.check_shape(file.metadata.num_rows, len(file.schema_arrow) - labels)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    limits.check_unpacked(sum(group.total_byte_size for group in groups))
    return _counted(file.iter_batches(_BATCH_ROWS), file.schema_arrow, limits)


def arrow_table(data: bytes, limits: SizeLimits) -> pa.Table:
    if not data.startswith(b"ARROW1"):
        stream = pa.ipc.open_stream(data)
        return _counted(stream, stream.schema, limits)
    file = pa.ipc.open_file(pa.BufferReader(data))
    return _counted(map(file.get_batch, range(file.num_record_batches)), file.schema, limits)


def _counted(batches: Iterable[pa.RecordBatch], schema: pa.Schema, limits: SizeLimits) -> pa.Table:
    """Count what is decoded, since the sizes that a file states are of its encoded values."""
    kept, size = [], 0
    for batch in batches:
        limits.check_unpacked(size := size + batch.get_total_buffer_size())
        kept.append(batch)
    return pa.Table.from_batches(kept, schema)


def are_parts(names: Iterable[str]) -> bool:
    return {PurePosixPath(name).suffix.lower() for name in names} == {".parquet"}


def without_bookkeeping(names: Iterable[str]) -> list[str]:
    """Leave out what macOS adds to an archive, and Spark to a folder."""
    return [
        name
        for name in sorted(names)
        if "__MACOSX" not in name
        and not (last := PurePosixPath(name).name).startswith((".", "_committed_", "_started_"))
        and last not in ("_SUCCESS", "_metadata", "_common_metadata")
    ]


def join_parts(parts: Mapping[str, bytes], limits: SizeLimits) -> bytes:
    """Make one Arrow file of Parquet files. A folder such as site=north is a column of its rows."""
    tables, size = list[pa.Table](), 0
    for name, content in parts.items():
        table = parquet_table(content, limits)
        limits.check_unpacked(size := size + table.get_total_buffer_size())
        table = with_partitions(table, name)
        if tables:
            require_same_columns(name, table.schema, next(iter(parts)), tables[0].schema)
        tables.append(table)
    joined = pa.concat_tables(tables, promote_options="permissive")
    write_arrow(joined.unify_dictionaries(), file := io.BytesIO())
    return file.getvalue()


def with_partitions(table: pa.Table, name: str) -> pa.Table:
    """Add a column for each folder such as site=north in a part's name."""
    for folder in PurePosixPath(name).parent.parts:
        column, equals, value = map(unquote, folder.partition("="))
        if equals and column not in table.column_names:
            cell = pa.scalar(None if value == _NO_PARTITION else value, pa.string())
            table = table.append_column(column, pa.repeat(cell, len(table)))
    return table


def require_same_columns(name: str, schema: pa.Schema, first: str, its_schema: pa.Schema) -> None:
    if set(schema.names) != set(its_schema.names):
        raise InputError(
            f'"{name}" has other columns than "{first}", so they are not parts of one table. Give '
            "one of them."
        )
