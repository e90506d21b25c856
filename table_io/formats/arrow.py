"""Arrow tables: as raw columns, as a file, and from a source that fetches its own rows."""

from abc import ABC, abstractmethod
from typing import BinaryIO

import pyarrow as pa

from uoms.table_io.base.cells import RawTable, from_arrow
from uoms.table_io.base.schemas import Format, Reading
from uoms.table_io.base.size_limits import SizeLimits

ROW_LABELS = "__index_level_"


class ArrowSource(ABC):
    """Data that a higher layer fetches, such as the rows of a query."""

    @abstractmethod
    def _fetch(self, limits: SizeLimits) -> pa.Table:
        """Fetch the rows, and stop as soon as they pass a limit."""


def write_arrow(table: pa.Table, file: BinaryIO) -> None:
    packing = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_file(file, table.schema, options=packing) as writer:
        writer.write_table(table)


def read_arrow(table: pa.Table, kind: Format) -> RawTable:
    table.validate(full=True)
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.startswith(ROW_LABELS):
            # pandas' unnamed row labels are data only if they are times.
            if not pa.types.is_timestamp(column.type) or "timestamp" in table.column_names:
                continue
            name = "timestamp"
        names.append(name)
        # A dictionary column is a category, as pandas reads it.
        columns.append(from_arrow(column)._replace(categorical=pa.types.is_dictionary(column.type)))
    return RawTable(names, columns, Reading(format=kind))
