"""Reads the rows that a stream is fed. Plain records skip the reader, which takes milliseconds."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uoms.analyses.events.time_axis import SECOND, as_ticks
from uoms.core.errors import TooLargeError
from uoms.detectors.arrays import Flags
from uoms.serving.body_formats import checked_rows
from uoms.serving.streams.layout import TEXT_TYPES, Layout
from uoms.serving.streams.rows import StreamRows, Texts
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Offsets, Table
from uoms.table_io.formats.json_text import json_object
from uoms.table_io.profile.groups import in_group
from uoms.table_io.read import read_table

_ISO = re.compile(
    r"(19|20)\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?(Z|[+-]\d\d:\d\d)?)?", re.ASCII
)
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_NUMBERS = {float, int, type(None)}
_MOST_PLAIN = 1000


class NewRows(NamedTuple):
    """The rows of one request, in its order, with every column that it has."""

    rows: StreamRows
    own: Flags
    """False for a row that names another machine than the model's."""
    offsets: Offsets
    warnings: tuple[str, ...]


def read_rows(
    source: object,
    layout: Layout,
    options: ReadOptions | None = None,
    limits: SizeLimits = LOCAL_LIMITS,
) -> NewRows:
    if options is None and (plain := _read_plain(source, layout)) is not None:
        return plain
    return from_table(read_table(source, options, layout.expected, limits), layout)


def read_body(
    body: bytes, layout: Layout, options: ReadOptions | None, limits: SizeLimits, most_rows: int
) -> NewRows:
    """Read a file, or {"rows": […]}."""
    request = json_object(body, limits) or {}
    source = (
        checked_rows(request["rows"], layout.model, limits) if request.keys() == {"rows"} else body
    )
    if isinstance(source, list):
        _require_few(len(source), most_rows)
    found = read_rows(source, layout, options, limits)
    _require_few(len(found.rows), most_rows)
    return found


def _require_few(count: int, most: int) -> None:
    if count > most:
        raise TooLargeError(
            f"The request has {count:,} rows, and the limit is {most:,}. Send them in several, "
            "oldest first."
        )


def from_table(table: Table, layout: Layout) -> NewRows:
    frame, time, group = table.frame, layout.time_column, layout.model.manifest.group
    ticks = as_ticks(frame[time].to_numpy()) if time in frame else np.full(len(frame), np.nan)
    kinds = {name: kind for name, kind in table.types.items() if name != time}
    names = tuple(name for name, kind in kinds.items() if kind not in TEXT_TYPES)
    columns = [as_ticks(frame[name].to_numpy()) for name in names]
    numbers = np.reshape(columns, (len(names), len(frame))).T
    texts = {name: _as_texts(frame[name]) for name in kinds if kinds[name] in TEXT_TYPES}
    own = in_group(frame, group) if group else np.ones(len(frame), np.bool_)
    offsets = table.offsets.get(str(time), ())
    return NewRows(StreamRows(ticks, names, numbers, texts), own, offsets, table.warnings)


def _as_texts(column: pd.Series) -> Texts:
    return list(column.to_numpy(object, na_value=None))


def _read_plain(source: object, layout: Layout) -> NewRows | None:
    """Return None for whatever could need a guess, a warning or an error."""
    records: Any = [source] if type(source) is dict else source
    if type(records) is not list or not 0 < len(records) <= _MOST_PLAIN or not _suits(layout):
        return None
    if not all(type(each) is dict and each.keys() == records[0].keys() for each in records):
        return None
    columns = {name: [each[name] for each in records] for name in records[0]}
    rated = any(name in columns for name in layout.model.manifest.reading.qualities)
    if rated or not all(name in columns for name in layout.required):
        return None
    numbers, texts = {}, {}
    try:
        ticks, offsets = _plain_times(columns, layout)
        for name, cells in columns.items():
            kind, found = layout.types.get(name), set(map(type, cells))
            if type(name) is not str or (kind is None and _may_be_renamed(name, layout)):
                return None
            if (kind in ("numeric", None) and found <= _NUMBERS) or (
                kind in ("boolean", None) and found == {bool}
            ):
                numbers[name] = cells
            elif found == {str} and _are_plain_texts(name, cells, layout):
                texts[name] = cells
            else:
                return None
        matrix = np.array([*numbers.values()], np.float64).reshape(len(numbers), len(records)).T
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    if np.isinf(matrix).any():
        return None
    rows = StreamRows(np.array(ticks, np.float64), tuple(numbers), matrix, texts)
    return NewRows(rows, np.ones(len(rows), np.bool_), offsets, ())


def _suits(layout: Layout) -> bool:
    reading = layout.model.manifest.reading
    patterned = "%" in (reading.date_format or "")
    return not (patterned or reading.clock_columns or layout.model.optional_cells)


def _may_be_renamed(name: str, layout: Layout) -> bool:
    """The reader tidies names, and matches them in any letter case."""
    folded = name.casefold()
    tidy = name.isprintable() and name == " ".join(name.split()) != ""
    return not tidy or any(folded == known.casefold() for known in layout.types)


def _plain_times(columns: dict[str, list[Any]], layout: Layout) -> tuple[list[float], Offsets]:
    """Take the time column out of `columns`. Raise KeyError or ValueError unless it is plain."""
    if layout.time_column is None:
        return [np.nan] * len(next(iter(columns.values()), ())), ()
    cells = columns.pop(layout.time_column)
    if layout.axis == "numbers":
        if not all(type(cell) in (int, float) and abs(cell) < np.inf for cell in cells):
            raise ValueError
        return cells, ()
    times = [_plain_time(cell) for cell in cells]
    (offset,) = {time.utcoffset() for time in times}
    aware = [time.replace(tzinfo=UTC) if offset is None else time for time in times]
    ticks = [float((time - _EPOCH) // _MICROSECOND) for time in aware]
    if not (offset and layout.model.expected.local_clock):
        return ticks, ()
    return ticks, ((min(ticks) / SECOND, offset.total_seconds()),)


def _plain_time(cell: object) -> datetime:
    if isinstance(cell, datetime) and getattr(cell, "nanosecond", 0) == 0:
        return cell
    if type(cell) is not str or not _ISO.fullmatch(cell):
        raise ValueError
    return datetime.fromisoformat(cell)


def _are_plain_texts(name: str, cells: list[str], layout: Layout) -> bool:
    """Any text will do in a column that the model does not read."""
    manifest = layout.model.manifest
    known: Collection[str] | None = None
    if manifest.group and name == manifest.group.column:
        known = [manifest.group.value]
    elif layout.timeline and layout.grid and name == layout.grid.sensor_column:
        known = layout.timeline.sensors
    elif layout.grid and name == layout.grid.quality_column:
        known = ("Good", "good", "GOOD")
    elif name in layout.required:
        counts = (c.counts for c in manifest.preprocessing.categories if c.name == name)
        known = next(counts, ())
    is_text = layout.types.get(name, "text") in TEXT_TYPES
    return is_text and (known is None or all(cell in known for cell in cells))
