"""Columns that name a row. A table holds them as text, since a float would change a long number."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray

from uoms.table_io.base.cells import NULL, Cells, as_series, filled, strings
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.missing_values import MISSING
from uoms.table_io.base.schemas import Format, IdType

EXACT_IN_A_FLOAT = 2**53

_ARROW_TYPES: dict[IdType, tuple[pa.DataType, ...]] = {
    "integer": (pa.int64(), pa.uint64()),
    "float": (pa.float64(),),
    "boolean": (pa.bool_(),),
    "datetime": (pa.timestamp("us"),),
    "text": (),
}


def read_ids(cells: Cells, source: Format, presumed: IdType) -> tuple[IdType, ExtensionArray]:
    """Give the type that the source had, and the cells as text.

    A CSV has no types, so its cells are of the `presumed` one if they can be.
    """
    kind, text = _as_text(cells)
    if source in ("csv", "excel"):
        text = pc.if_else(strings(Cells(text), MISSING).is_null(), NULL, text)
    if source == "csv" or not filled(text):
        kind = presumed
    trimmed = pc.utf8_trim_whitespace(text)
    if _cast(trimmed, kind) is None:
        return "text", pd.array(text, dtype=TEXT)
    return kind, pd.array(trimmed, dtype=TEXT)


def restore_ids(column: pd.Series, kind: IdType) -> pd.Series:
    """Turn the text from `read_ids` back into the type that the source had."""
    if kind == "text" or (values := _cast(pa.array(column).cast(pa.string()), kind)) is None:
        return column
    return as_series(values).set_axis(column.index)


def _as_text(cells: Cells) -> tuple[IdType, pa.Array]:
    values = cells.values
    if pa.types.is_timestamp(values.type):
        text = values.cast(pa.timestamp("us")).cast(pa.string())
        return "datetime", pc.replace_substring(pc.replace_substring(text, ".000000", ""), " ", "T")
    if pa.types.is_floating(values.type):
        values = pa.array(numbers := np.asarray(values, np.float64), mask=np.isnan(numbers))
        known = np.asarray(values.drop_null())
        if not ((known == np.floor(known)) & (np.abs(known) <= EXACT_IN_A_FLOAT)).all():
            return "float", values.cast(pa.string())
        values = values.cast(pa.int64())
    if not pa.types.is_string(values.type):
        return "boolean" if pa.types.is_boolean(values.type) else "integer", values.cast("string")
    were_numbers = cells.numbers is not None and np.sum(~np.isnan(cells.numbers)) == filled(values)
    return "integer" if were_numbers else "text", values


def _cast(text: pa.Array, kind: IdType) -> pa.Array | None:
    for target in _ARROW_TYPES[kind]:
        try:
            values = text.cast(target)
        except pa.ArrowInvalid:
            continue
        # 007 and 0x1F would come back as other IDs.
        if kind != "integer" or values.cast(pa.string()).equals(text):
            return values
    return None
