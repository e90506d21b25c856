"""Columns as a source holds them, before their types are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats
from uoms.table_io.base.missing_values import MISSING, MISSING_VALUE
from uoms.table_io.base.schemas import Reading

_MISSING_SETS = {words: pa.array(sorted(words)) for words in (MISSING, MISSING_VALUE)}
_NULLABLE = {
    pa.int64(): pd.Int64Dtype(),
    pa.uint64(): pd.UInt64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
}
NULL = pa.scalar(None, pa.string())


class Cells(NamedTuple):
    """Strings, integers, float64, booleans or timestamps, which keep their zone.

    A column that mixes numbers with text is held as strings. `numbers` then keeps the cells that
    were numbers already, so that no guess at a decimal mark can change them; beside floats, it
    is the same memory as a writable array. `categorical` marks a pandas category, whose numbers
    are codes. `encoded` is the same strings with each distinct one held once, where the source had
    them so.
    """

    values: pa.Array
    numbers: Floats | None = None
    categorical: bool = False
    encoded: pa.DictionaryArray | None = None

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.values.type))


@dataclass(frozen=True)
class RawTable:
    """What every format is read into. `names` is None if the source has none.

    `spellings` holds the first rows as text if `columns` were parsed while they were read, as
    evidence of the decimal mark. `shows_percentages` marks a workbook with such a number format.
    """

    names: Sequence[str] | None
    columns: list[Cells]
    reading: Reading = field(default_factory=Reading)
    warnings: tuple[str, ...] = ()
    spellings: Sequence[Cells] = ()
    shows_percentages: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].values) if self.columns else 0, len(self.columns)

    def with_reading(self, **found: object) -> Self:
        return replace(self, reading=self.reading.model_copy(update=found))


def cell_text(value: object) -> str | None:
    """One spelling for a value, whichever format carried it."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, timedelta):
        return cell_text(value.total_seconds())
    return str(value)


def text_at(cells: Cells, row: int) -> str:
    return (cell_text(cells.values[row].as_py()) or "").strip()


def from_values(values: Sequence[Any]) -> Cells:
    """Convert Python objects of any mix of types to cells."""
    kinds = set(map(type, values)) - {type(None)}
    try:
        if kinds == {float} or kinds == {int, float}:
            return Cells(pa.array(values, pa.float64()))
        if kinds in ({int}, {bool}, {str}):
            return from_arrow(pa.array(values))
    except (pa.ArrowException, OverflowError, UnicodeError):
        pass  # Huge integers and broken strings take the general route.
    texts = [cell_text(value) for value in values]
    numbers = [
        float(text) if text and _is_number(value) else np.nan
        for value, text in zip(values, texts, strict=True)
    ]
    encoded = [None if text is None else text.encode(errors="replace") for text in texts]
    return Cells(pa.array(encoded, pa.string()), np.array(numbers, dtype=np.float64))


def _is_number(value: object) -> bool:
    kinds = int | float | np.integer | np.floating | Decimal | timedelta
    return isinstance(value, kinds) and not isinstance(value, bool | np.timedelta64)


def _without_views(values: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Polars holds text as string views, which few of Arrow's functions take."""
    if pa.types.is_string_view(kind := values.type):
        return values.cast(pa.string())
    if pa.types.is_dictionary(kind) and pa.types.is_string_view(kind.value_type):
        return values.cast(pa.dictionary(pa.int32(), pa.string()))
    return values


def as_series(values: pa.Array | pa.ChunkedArray) -> pd.Series:
    """Convert to pandas. Integers and booleans keep their type where some are missing."""
    return _without_views(values).to_pandas(
        types_mapper=_NULLABLE.get if values.null_count else None, date_as_object=False
    )


def from_arrow(values: pa.Array | pa.ChunkedArray) -> Cells:
    if pa.types.is_dictionary((values := _without_views(values)).type):
        values = values.cast(values.type.value_type)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    kind, types = values.type, pa.types
    if types.is_floating(kind):
        return Cells(values if kind == pa.float64() else values.cast(pa.float64()))
    if types.is_integer(kind) or types.is_boolean(kind) or types.is_string(kind):
        return Cells(values)
    if types.is_timestamp(kind) or types.is_date(kind):
        times = values.cast(pa.timestamp("us"), safe=False).to_numpy(zero_copy_only=False)
        # Python cannot write other years, which only ever stand for "no date".
        writable = (times >= np.datetime64("0001")) & (times < np.datetime64("10000"))
        zone = kind.tz if types.is_timestamp(kind) else None
        return Cells(pa.array(times, mask=~writable).view(pa.timestamp("us", zone)))
    if types.is_duration(kind):
        return Cells(pa.array(values.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")))
    if types.is_decimal(kind):
        text = values.cast(pa.string())
        numbers = text.cast(pa.float64())
        # A database's NUMERIC(20) is often an ID, which needs all its digits.
        is_long = kind.scale == 0 and (pc.max(pc.abs(numbers)).as_py() or 0) >= 2**53
        return Cells(text, np.array(numbers, np.float64)) if is_long else Cells(numbers)
    if types.is_large_string(kind) or types.is_time(kind) or types.is_null(kind):
        return Cells(values.cast(pa.string()))
    return from_values(values.to_pylist())


def strings(cells: Cells, missing: frozenset[str] = MISSING_VALUE) -> pa.Array:
    """The cells as trimmed strings, null where they hold a word for "no value"."""
    values = cells.values
    if pa.types.is_timestamp(values.type):
        values = values.cast(pa.timestamp("us"))
    if pa.types.is_floating(values.type) or pa.types.is_timestamp(values.type):
        values = pa.array(map(cell_text, values.to_pylist()), pa.string())
    elif not cells.is_text:
        values = values.cast(pa.string())
    values = pc.utf8_trim_whitespace(values)
    return pc.if_else(pc.is_in(pc.ascii_lower(values), _MISSING_SETS[missing]), NULL, values)


def filled(values: pa.Array) -> int:
    return int(len(values) - values.null_count)


def matches(values: pa.Array, pattern: str) -> Flags:
    """Which strings match the whole of `pattern`."""
    return np.asarray(pc.match_substring_regex(values, f"^(?:{pattern})$").fill_null(False))


def map_distinct(values: pa.Array, meaning: Callable[[str], float], default: float) -> Floats:
    """The `meaning` of each string, worked out once for each distinct one; `default` for null."""
    encoded = values.dictionary_encode()
    table = pa.array([float(meaning(word)) for word in encoded.dictionary.to_pylist()], "float64")
    return np.asarray(table.take(encoded.indices).fill_null(default))


def sample(values: pa.Array, size: int) -> pa.Array:
    """Up to `size` filled cells, spread over the column."""
    values = values.drop_null()
    if len(values) <= size:
        return values
    return values.take(np.linspace(0, len(values) - 1, size).astype(np.int64))
