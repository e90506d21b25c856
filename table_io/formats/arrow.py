"""Arrow tables: as raw columns, as a file, and from a source that fetches its own rows."""

from abc import ABC, abstractmethod
from typing import BinaryIO

import pandas as pd
import pyarrow as pa

from uoms.table_io.base.cells import RawTable, from_arrow
from uoms.table_io.base.schemas import Format, Reading
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.types.date_formats import holds_dates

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
    in_pandas = _pandas_types(table)
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if (dtype := in_pandas.get(name, "")).startswith("period["):
            column = _starts_of_periods(column, dtype)
        cells = from_arrow(column)
        if name.startswith(ROW_LABELS):
            # pandas' unnamed row labels are data only if they are times.
            if not holds_dates(cells) or "timestamp" in table.column_names:
                continue
            name = "timestamp"
        names.append(name)
        # A dictionary column is a category, as pandas reads it. Parquet keeps only those of text.
        categorical = pa.types.is_dictionary(column.type) or dtype == "category"
        columns.append(cells._replace(categorical=categorical))
    return RawTable(names, columns, Reading(format=kind))


def _pandas_types(table: pa.Table) -> dict[str, str]:
    """Read the dtypes that pandas notes in a file that it writes."""
    try:
        return {
            each["field_name"]: "category"
            if each["pandas_type"] == "categorical"
            else str(each["numpy_type"])
            for each in table.schema.pandas_metadata["columns"]
        }
    except (KeyError, TypeError, ValueError):
        return {}


def _starts_of_periods(column: pa.ChunkedArray, dtype: str) -> pa.Array:
    ordinals = column.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
    periods = pd.PeriodIndex.from_ordinals(ordinals, freq=dtype.removeprefix("period[")[:-1])
    return pa.array(periods.to_timestamp())
