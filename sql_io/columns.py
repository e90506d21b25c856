"""A driver's values as Arrow columns, whose types do not depend on where a chunk ends."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import pyarrow as pa

from uoms.core.json_values import to_json
from uoms.table_io.base.cells import cell_text

_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    date: pa.date32(),
    datetime: pa.timestamp("us"),
}
_MIXED = (str, int, float)
_NUMBERS = {pa.int64(), pa.float64()}


def to_array(values: Sequence[Any]) -> pa.Array:
    """Convert one chunk of a column."""
    kinds = set(map(type, values)) - {type(None)}
    if not kinds:
        return pa.nulls(len(values))
    if kinds == {datetime} and next(filter(None, values)).tzinfo is not None:
        # Not the session's zone, or the same rows would score differently for another login.
        return pa.array(values, pa.timestamp("us", "UTC"))
    if not kinds <= _TYPES.keys():
        return to_array([v if v is None or type(v) in _TYPES else _simplified(v) for v in values])
    with suppress(OverflowError, pa.ArrowInvalid):
        if len(kinds) == 1:
            return pa.array(values, _TYPES[kinds.pop()])
        if kinds == {int, float}:
            return pa.array(values, pa.float64())
    return _mixed(values)


def _simplified(value: object) -> int | float | str | None:
    if isinstance(value, Decimal):
        # Whole ones stay whole, since a float would round a long ID.
        number = float(value)
        return int(value) if number.is_integer() and value == int(value) else number
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, bytes | bytearray | memoryview):
        return value.hex()
    return to_json(value) if isinstance(value, dict | list | tuple) else str(cell_text(value))


def _mixed(values: Sequence[Any]) -> pa.Array:
    """Keep numbers beside text as numbers, so that no guess at a decimal mark can change them."""
    cells = [v if type(v) is float or _is_int64(v) else cell_text(v) for v in values]
    codes = [0 if cell is None else _MIXED.index(type(cell)) for cell in cells]
    parts = [
        pa.array([c if type(c) is kind else None for c in cells], _TYPES[kind]) for kind in _MIXED
    ]
    return pa.UnionArray.from_sparse(pa.array(codes, pa.int8()), parts)


def _is_int64(value: object) -> bool:
    return type(value) is int and -(2**63) <= value < 2**63


def to_column(chunks: Sequence[pa.Array]) -> pa.ChunkedArray:
    """Join a column's chunks under the type that holds them all."""
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) <= 1 or kinds == _NUMBERS:
        kind = pa.float64() if kinds == _NUMBERS else next(iter(kinds), pa.null())
        with suppress(pa.ArrowInvalid):
            return pa.chunked_array([_as_type(chunk, kind) for chunk in chunks], kind)
    return pa.chunked_array([_mixed(chunk.to_pylist()) for chunk in chunks])


def _as_type(chunk: pa.Array, kind: pa.DataType) -> pa.Array:
    return pa.nulls(len(chunk), kind) if chunk.type == pa.null() else chunk.cast(kind)
