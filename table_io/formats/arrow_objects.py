"""Frames and columns of Polars, PyArrow, DuckDB and others with Arrow's PyCapsule interface."""

import sys
from typing import Any

import pandas as pd
import pyarrow as pa

from uoms.core.errors import InputError
from uoms.table_io.base.cells import as_series, from_values

_NOT_IN_ARROW = ("Object", "Int128", "UInt128")


def import_arrow(source: Any) -> Any:
    """Make a pyarrow Table of such a frame, and a pandas Series of such a column.

    Anything else is returned as it is. A lazy frame is computed, and a reader is used up.
    """
    polars = sys.modules.get("polars")
    if polars and isinstance(source, polars.LazyFrame):
        source = source.collect()
    if polars and isinstance(source, polars.DataFrame | polars.Series):
        source = _exportable(source, polars)
    kind = type(source)
    is_stream = hasattr(kind, "__arrow_c_stream__")
    if isinstance(source, pa.Table | pd.DataFrame | pd.Series):
        return source
    if not (is_stream or hasattr(kind, "__arrow_c_array__")):
        return source
    try:
        # Only this way keeps the metadata, in which pandas notes its index and periods.
        if isinstance(source, pa.RecordBatch | pa.RecordBatchReader):
            return pa.table(source)
        values = pa.chunked_array(source if is_stream else [pa.array(source)])
    except pa.ArrowException as error:
        raise InputError(f"The {kind.__name__} cannot be read as Arrow data: {error}") from None
    if pa.types.is_struct(values.type):
        return pa.Table.from_arrays(values.flatten(), [field.name for field in values.type])
    return as_series(values).rename(getattr(source, "name", None) or None)


def as_pandas(source: Any) -> Any:
    """Make a pandas object of such a frame or column. Anything else is returned as it is."""
    if not isinstance(source := import_arrow(source), pa.Table):
        return source
    return pd.DataFrame(dict(enumerate(map(as_series, source.columns)))).set_axis(
        source.column_names, axis=1
    )


def _exportable(source: Any, polars: Any) -> Any:
    """Recast what Arrow has no type for. Of a Python object, Polars would export the address."""
    if isinstance(source, polars.DataFrame):
        odd = [name for name, kind in source.schema.items() if str(kind) in _NOT_IN_ARROW]
        recast = [_exportable(source[name], polars) for name in odd]
        return source.with_columns(recast) if recast else source
    if str(source.dtype) not in _NOT_IN_ARROW:
        return source
    return polars.Series(source.name, from_values(source.to_list()).values)
