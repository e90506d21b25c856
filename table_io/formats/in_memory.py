"""Data frames, arrays, lists and dictionaries as raw columns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from uoms.core.errors import InputError
from uoms.core.messages import Counted
from uoms.table_io.base.cells import Cells, RawTable, cell_text, from_arrow, from_values
from uoms.table_io.base.missing_values import MISSING_VALUE
from uoms.table_io.base.names import tidy_name
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Expected
from uoms.table_io.formats.arrow import ArrowSource, read_arrow
from uoms.table_io.formats.arrow_objects import import_arrow
from uoms.table_io.formats.rows import is_value
from uoms.table_io.types.date_formats import holds_dates
from uoms.table_io.types.epochs import holds_times
from uoms.table_io.types.matching import restore_case

ABSENT_KEY = 'Column "{name}" is absent from {count} of {rows} rows, and counts as missing.'
_SEQUENCES = (list, tuple, np.ndarray, pd.Series)


def read_object(
    source: object, expected: Expected | None, limits: SizeLimits = LOCAL_LIMITS
) -> RawTable:
    """Read raw columns from a Python object, which is left unchanged."""
    if isinstance(source, ArrowSource):
        return read_arrow(source._fetch(limits), "arrow")
    if isinstance(source := import_arrow(source), pa.Table):
        return read_arrow(source, "memory")
    if isinstance(source, pd.Series):
        return _read_series(source, expected)
    if isinstance(source, pd.DataFrame):
        return _read_frame(source, expected)
    if isinstance(source, np.ndarray):
        return read_array(source, expected)
    if isinstance(source, Mapping):
        return _read_mapping(source, expected)
    if isinstance(source, list | tuple):
        return _read_rows(source, expected)
    raise InputError(
        f"Data of type {type(source).__name__} cannot be read. "
        "Give a path, bytes, a pandas or Polars DataFrame, an Arrow table, a NumPy array, a list "
        "of rows or a uoms.Query."
    )


def read_array(array: NDArray[Any], expected: Expected | None) -> RawTable:
    """Read a matrix, a vector or a structured array."""
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(array), np.array(None), array.data)
    array = np.asarray(array)
    if array.dtype.kind == "c":
        raise InputError("Complex numbers cannot be read. Split them into two real columns.")
    if array.dtype.names and array.ndim == 1:
        return RawTable(array.dtype.names, [_vector(array[name]) for name in array.dtype.names])
    if array.ndim == 1:
        if array.dtype == object or not len(array):
            return _read_rows(array.tolist(), expected)
        array = array[None, :] if _is_one_row(len(array), expected) else array[:, None]
    if array.ndim != 2:
        raise InputError(
            f"The array has {array.ndim} dimensions. Reshape it to one row a record and one "
            "column a measurement."
        )
    if not len(array) and array.shape[1] > 100_000:
        raise InputError("The array has no rows. Give one row a record.")
    return RawTable(None, [_vector(column) for column in array.T])


def _is_one_row(length: int, expected: Expected | None) -> bool:
    return bool(expected and len(expected.required) != 1 and expected.fits_by_position(length))


def _vector(values: NDArray[Any]) -> Cells:
    if values.ndim > 1 or values.dtype.kind not in "fiubMm":
        return from_values(values.tolist())
    kind = {"f": "float64", "M": "datetime64[us]", "m": "timedelta64[us]"}.get(values.dtype.kind)
    return from_arrow(pa.array(values.astype(kind or values.dtype.newbyteorder("="), copy=False)))


def _pandas_cells(column: pd.Series | pd.Index) -> Cells:
    if isinstance(column.dtype, np.dtype):
        return _vector(column.to_numpy())
    if isinstance(column.dtype, pd.PeriodDtype):
        return _vector(column.array.to_timestamp().to_numpy())
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.array.codes
        categories = _pandas_cells(column.dtype.categories).values
        return Cells(categories.take(pa.array(codes, mask=codes < 0)), categorical=True)
    if isinstance(column.dtype, pd.IntervalDtype | pd.SparseDtype):
        return from_values(column.tolist())
    return from_arrow(pa.array(column.array))


def _label(label: object) -> str:
    if isinstance(label, tuple):
        return ".".join(filter(None, map(_label, label)))
    return cell_text(label) or ""


def _read_frame(frame: pd.DataFrame, expected: Expected | None) -> RawTable:
    names = [_label(label) for label in frame.columns]
    columns = [_pandas_cells(column) for _, column in frame.items()]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        is_time = _is_time(index, expected)
        name = _label(index.name) or (_time_name(expected) if is_time else "")
        if name not in names and (is_time or (expected and name in expected.types)):
            names.insert(0, name)
            columns.insert(0, _pandas_cells(index))
    return RawTable(names, columns)


def _is_time(index: pd.Index, expected: Expected | None) -> bool:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    # To a model without times, one more column would only spoil a match by position.
    if isinstance(index, pd.MultiIndex) or (expected and "datetime" not in expected.types.values()):
        return False
    if index.dtype.kind in "iuf":
        return index.name is not None and holds_times(_label(index.name), np.asarray(index, float))
    return holds_dates(_pandas_cells(index[:100]))


def _time_name(expected: Expected | None) -> str:
    types = expected.types if expected else {}
    times = [name for name, kind in types.items() if kind == "datetime"]
    return times[0] if len(times) == 1 else "timestamp"


def _read_series(series: pd.Series, expected: Expected | None) -> RawTable:
    # frame.iloc[0] is one row, with the column names as its index.
    required, index = expected.required if expected else (), series.index
    if required and index.inferred_type == "string" and any(name in index for name in required):
        return _read_records([series.to_dict()], expected)
    if series.name is not None:
        return _read_frame(series.to_frame(), expected)
    if _is_time(index, expected):
        name = required[0] if len(required) == 1 else "value"
        return _read_frame(series.to_frame(name), expected)
    return read_array(series.to_numpy(), expected)


def _read_mapping(source: Mapping[Any, Any], expected: Expected | None) -> RawTable:
    source = {key: import_arrow(value) for key, value in source.items()}
    if not source or not all(isinstance(value, _SEQUENCES) for value in source.values()):
        return _read_records([source], expected)
    names = [_label(key) for key in source]
    columns = [from_values(list(values)) for values in source.values()]
    for name, cells in zip(names, columns, strict=True):
        if len(cells.values) != len(columns[0].values):
            raise InputError(
                f'Column "{name}" has {len(cells.values)} values, but "{names[0]}" has '
                f"{len(columns[0].values)}. Give every column one value a row."
            )
    return RawTable(names, columns)


def _read_rows(rows: Sequence[Any], expected: Expected | None) -> RawTable:
    if not rows:
        return RawTable(None, [])
    if all(isinstance(row, Mapping) for row in rows):
        return _read_records(rows, expected)
    if not any(isinstance(row, (*_SEQUENCES, Mapping)) for row in rows):
        if not _is_one_row(len(rows), expected):
            return RawTable(None, [from_values(rows)])
        rows = [rows]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, _SEQUENCES) or (isinstance(row, np.ndarray) and row.ndim != 1):
            raise InputError(
                f"Row {number} is not a list of values. Make every row a list, or every row an "
                "object of column names and values."
            )
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {number} has {len(row)} values, but row 1 has {len(rows[0])}. "
                "Give every row one value a column."
            )
    columns = list(zip(*rows, strict=True))
    if _starts_with_names(columns, expected):
        return RawTable([c[0] for c in columns], [from_values(c[1:]) for c in columns])
    return RawTable(None, [from_values(column) for column in columns])


def _starts_with_names(columns: list[tuple[Any, ...]], expected: Expected | None) -> bool:
    """Whether the first row is a header, as in the output of csv.reader or a spreadsheet API."""
    first = [column[0] for column in columns]
    if not all(isinstance(cell, str) and cell.lower() not in MISSING_VALUE for cell in first):
        return False
    if expected:
        return any(name in first for name in expected.required)
    second = [cell_text(cell) or "" for column in columns for cell in column[1:2]]
    return not any(map(is_value, first)) and any(map(is_value, second))


def _read_records(records: Sequence[Mapping[Any, Any]], expected: Expected | None) -> RawTable:
    if any(dict in map(type, record.values()) for record in records):
        records = [dict(_flatten(record)) for record in records]
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > 1_000 and len(keys) * len(records) > 1_000 * sum(map(len, records)):
        raise InputError("The rows share almost no keys. Use the same column names in every row.")
    warnings: tuple[str, ...] = ()
    if expected and any(len(record) < len(keys) for record in records):
        records = [_with_model_names(record, expected) for record in records]
        keys = list(dict.fromkeys(key for record in records for key in record))
        warnings = tuple(
            Counted.of(ABSENT_KEY, count, name=name, rows=len(records))
            for name in expected.required
            if (count := sum(name not in record for record in records))
        )
    columns = [from_values([record.get(key) for record in records]) for key in keys]
    return RawTable([_label(key) for key in keys], columns, warnings=warnings)


def _with_model_names(record: Mapping[Any, Any], expected: Expected) -> dict[str, Any]:
    """Match one row's keys to the model's columns, as they would be if it came alone."""
    return restore_case({tidy_name(_label(key)): cell for key, cell in record.items()}, expected)


def _flatten(record: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{_label(key)}.")
        else:
            yield prefix + _label(key), value
