"""The offsets from UTC that a column's times were written with."""

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.table_io.base.arrays import Datetimes, Floats, Indices
from uoms.table_io.base.cells import Cells, strings
from uoms.table_io.base.table import Offsets
from uoms.table_io.types import zones
from uoms.table_io.types.date_formats import date_fields

_PROBES = 400
_MOST_CHANGES = 200


def find_offsets(cells: Cells, times: Datetimes) -> Offsets:
    """Return none for times in UTC, or if so many alternate that they cannot be of one place.

    Offsets change twice a year at most, so only some rows are read, and all round each change.
    """
    rows = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnat(times))]
    seconds = times[rows].astype("datetime64[us]").astype(np.int64) / 1e6
    if not len(rows):
        return ()
    even = np.linspace(seconds[0], seconds[-1], _PROBES)
    read = np.unique(np.searchsorted(seconds, even).clip(max=len(rows) - 1))
    offsets = _offsets_at(cells, times, rows[read])
    if not offsets.any() or len(changes := np.flatnonzero(np.diff(offsets))) > _MOST_CHANGES:
        return ()
    if len(changes):
        read = np.concatenate([[0], *(np.arange(read[i], read[i + 1] + 1) for i in changes)])
        offsets = _offsets_at(cells, times, rows[read])
    firsts = np.flatnonzero(np.diff(offsets, prepend=np.inf))
    found = tuple(zip(seconds[read[firsts]].tolist(), offsets[firsts].tolist(), strict=True))
    return found if len(found) <= _MOST_CHANGES else ()


def _offsets_at(cells: Cells, times: Datetimes, rows: Indices) -> Floats:
    values = cells.values.take(rows)
    if pa.types.is_timestamp(values.type):
        local = pd.DatetimeIndex(values.to_pandas()).tz_localize(None)
        return np.asarray((local - pd.DatetimeIndex(times[rows])).total_seconds())
    if not cells.is_text:
        return np.zeros(len(rows))
    fields = date_fields(strings(Cells(values)))
    by_place = times[rows] - zones.from_places(times[rows], fields)
    return np.asarray(zones.offset_seconds(fields) + by_place / np.timedelta64(1, "s"))
