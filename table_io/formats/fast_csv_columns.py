"""How Arrow is to parse each column of a large CSV, judged by the first rows."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.cells import Cells, RawTable, from_arrow
from uoms.table_io.base.missing_values import MISSING
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.types import dates, numerals
from uoms.table_io.types.assembly import name_columns
from uoms.table_io.types.date_formats import is_date
from uoms.table_io.types.inference import ColumnReader
from uoms.table_io.types.overrides import ColumnOverrides

Mode = Literal["floats", "integers", "times", "zoned", "words", "text"]
ARROW_TYPES: dict[Mode, pa.DataType] = {
    "floats": pa.float64(),
    # Arrow would read the code 007 as the number 7.
    "integers": pa.string(),
    "times": pa.timestamp("us"),
    "zoned": pa.timestamp("us", "UTC"),
    "words": pa.dictionary(pa.int32(), pa.string()),
    "text": pa.string(),
}
NULLS = sorted({"NaN", *MISSING, *map(str.upper, MISSING)})


def choose_modes(
    head: RawTable, sample: list[Cells], context: ReadContext
) -> tuple[str, list[Mode]]:
    """Return the decimal mark, and how to parse each column of `sample`; `head` has those used."""
    options, expected = context.options, context.expected
    named = name_columns(head, expected, [])
    given = expected.types if expected else ColumnOverrides.of(options, named).types
    kinds = {id(cells): given.get(name) for name, cells in named.items()}
    hint = expected.reading if expected else None
    mark = ColumnReader(head, options, hint).known_mark
    # A pattern can make dates of any cell, and beside ";" a point may group digits.
    pattern = "%" in (options.date_format or "")
    plain_numbers = not pattern and (mark is not None or head.reading.separator != ";")
    plain_times = not pattern and "%" not in ((hint and hint.date_format) or "")

    modes: list[Mode] = []
    nulls = pa.array(NULLS)
    for cells in sample:
        kind, mode = kinds.get(id(cells)), None
        text = cells.values.filter(pc.invert(pc.is_in(cells.values, nulls))).drop_null()
        if len(text) and plain_numbers and kind in (None, "numeric"):
            mode = _as_numbers(text, mark or ".")
        if len(text) and plain_times and kind in (None, "datetime"):
            mode = mode or _as_times(text)
        modes.append(mode or ("words" if 10 * len(text.unique()) < len(text) else "text"))
    return mark or ".", modes


def _as_numbers(text: pa.Array, mark: str) -> Mode | None:
    def holds(character: str) -> bool:
        return bool(pc.any(pc.match_substring(text, character)).as_py())

    if not holds(mark):
        return None if numerals.plain_numbers(text) is None else "integers"
    if mark == "," and holds("."):
        return None
    pointed = pc.replace_substring(pc.ascii_trim(text, " \t"), mark, ".")
    return None if numerals.plain_numbers(pointed) is None else "floats"


def _as_times(text: pa.Array) -> Mode | None:
    if not is_date(text[0].as_py()) or (times := dates.parse_iso(text)) is None:
        return None
    if times.type.tz is None:
        return "times"
    # Arrow would drop an offset, which the local clock needs.
    return "zoned" if text[0].as_py().endswith("Z") else None


def finish(column: pa.ChunkedArray, mode: Mode) -> Cells:
    """Join a parsed column's chunks. Integers that turn out to be anything else stay text."""
    if mode == "words":
        encoded = column.combine_chunks()
        return Cells(encoded.dictionary.take(encoded.indices), encoded=encoded)
    if mode == "floats":
        return _floats(column)
    if mode == "integers" and not any(map(_has_leading_zero, column.chunks)):
        try:
            return _floats(column.cast(pa.int64()))
        except pa.ArrowInvalid:
            pass
    return from_arrow(column)


def _floats(column: pa.ChunkedArray) -> Cells:
    chunks = [chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks]
    numbers = np.concatenate(chunks, dtype=np.float64)
    return Cells(pa.array(numbers), numbers)


def _has_leading_zero(text: pa.StringArray) -> bool:
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    if starts[0] == starts[-1]:
        return False
    zero = np.frombuffer(data, np.uint8).take(starts[:-1], mode="clip") == ord("0")
    return bool((zero & (np.diff(starts) > 1)).any())
