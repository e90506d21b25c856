"""Whether times were written with a zone, which their values in UTC no longer show."""

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.table_io.base.arrays import Flags
from uoms.table_io.base.cells import Cells, strings
from uoms.table_io.types.date_formats import clock_fields, date_fields
from uoms.table_io.types.epochs import LEAST_UNIX_TIME

_PROBED_ROWS = 100


def first_cell(cells: Cells) -> str:
    """Return the first filled cell as text, or "" if there is none."""
    text = strings(Cells(cells.values.drop_null()[:50])).drop_null()
    return str(text[0].as_py()) if len(text) else ""


def first_number(cells: Cells) -> float | None:
    """The first filled cell, if that is a number."""
    first = pd.to_numeric(first_cell(cells).replace(",", "."), "coerce")
    return float(first) if np.isfinite(first) else None


def with_zone(dates: Cells, clock: Cells | None = None) -> Flags:
    """Mark the rows whose date or time of day has a zone. Unix time counts as having one."""
    values = dates.values
    if pa.types.is_timestamp(values.type):
        marks = [np.full(len(values), values.type.tz is not None)]
    elif (number := first_number(dates)) is not None:
        digits = str(int(number))
        is_compact = len(digits) in (12, 14) and digits[:2] in ("19", "20")
        marks = [np.full(len(values), number >= LEAST_UNIX_TIME and not is_compact)]
    else:
        fields = date_fields(strings(dates))
        marks = [np.asarray(fields[part].is_valid()) for part in ("zone", "sign", "place")]
    if clock is not None:
        marks.append(np.asarray(clock_fields(strings(clock))["zone"].is_valid()))
    return np.asarray(np.any(marks, axis=0))


def has_zone(dates: Cells, clock: Cells | None = None) -> bool:
    """Whether a column's times have a zone, judged by rows from all over it."""
    count = len(dates.values)
    rows = np.linspace(0, count - 1, min(count, _PROBED_ROWS)).astype(np.int64)
    hours = None if clock is None else Cells(clock.values.take(rows))
    return bool(with_zone(Cells(dates.values.take(rows)), hours).any())
